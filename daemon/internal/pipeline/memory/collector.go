package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// leastHeap is the size below which the heap is not collected. It is zero unless the collector is tuned.
var leastHeap atomic.Uint64

// TuneCollector is for a process of Riffle's own. It does nothing if GOGC is set.
func TuneCollector() {
	if os.Getenv("GOGC") == "" {
		leastHeap.Store(leastSlack)
		keepTuning()
	}
}

// keepTuning calls itself after each collection.
func keepTuning() {
	tuneCollector()
	runtime.AddCleanup(new([64]byte), func(struct{}) { keepTuning() }, struct{}{})
}

const leastSlack = 12 << 20

// tuneCollector lets garbage grow to leastSlack or to a tenth of the live heap. The default would let
// a million keys take twice their size, and since keys hold no pointers, collecting often is cheap.
//
// Thousands of streams do have pointers and stacks, which each collection has to
// scan. Garbage may grow by as much as those, or their cost would be quadratic.
func tuneCollector() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(samples)
	live := samples[0].Value.Uint64()
	scanned := samples[1].Value.Uint64()
	least := leastHeap.Load()
	slack := max(leastSlack, scanned, least-min(live, least))

	// However little is live, the runtime waits for 4 MiB for each 100 percent.
	const leastPercent, bytesPerHundred = 10, 4 << 20
	mostPercent := 100 * least / bytesPerHundred
	debug.SetGCPercent(int(min(max(100*slack/(live+1), leastPercent), mostPercent)))
}

// longLogBytes is about what the batches in flight and some tens of thousands of keys take.
const longLogBytes = 32 << 20

// PrepareForLongLog spends some megabytes on speed, unless the limit is tight. The heap gets its first longLogBytes in huge
// pages, and without a collection. On a virtual machine those make check about 6% and 3% faster.
func (l Limit) PrepareForLongLog() {
	isTight := l != 0 && l < 16*longLogBytes
	if isTight || leastHeap.Load() == 0 {
		return
	}
	leastHeap.Store(longLogBytes)
	debug.SetGCPercent(-1) // a collection before useHugePages' own would take its memory for live
	useHugePages(longLogBytes)
	tuneCollector()
}
