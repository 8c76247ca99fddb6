package daemon

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// tuneCollector lets garbage grow to 12 MiB or to a tenth of the live heap, and
// calls itself after each collection. The default would let a million keys take
// twice their size, and since keys hold no pointers, collecting often is cheap.
func tuneCollector() {
	const slack, least, most = 12 << 20, 10, 300
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*slack/(live[0].Value.Uint64()+1), least), most)))
	runtime.AddCleanup(new([64]byte), func(struct{}) { tuneCollector() }, struct{}{})
}
