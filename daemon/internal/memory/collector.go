package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// collectorSlack is the least garbage that tuneCollector allows. It is zero unless the collector is tuned.
var collectorSlack atomic.Uint64

// TuneCollector is for a process of Riffle's own. It does nothing if GOGC is set.
func TuneCollector() {
	if os.Getenv("GOGC") == "" {
		collectorSlack.Store(12 << 20)
		keepTuning()
	}
}

func keepTuning() {
	tuneCollector()
	runtime.AddCleanup(new([64]byte), func(struct{}) { keepTuning() }, struct{}{})
}

// tuneCollector lets garbage grow to collectorSlack or to a tenth of the live heap, and follows
// each collection. The default would let a million keys take
// twice their size, and since keys hold no pointers, collecting often is cheap.
//
// Thousands of streams do have pointers and stacks, which each collection has to
// scan. Garbage may grow by as much as those, or their cost would be quadratic.
func tuneCollector() {
	const leastPercent = 10
	// A small heap is collected at 4 MiB for each 100 percent.
	leastSlack := collectorSlack.Load()
	mostPercent := 100 * leastSlack / (4 << 20)
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(samples)
	live := samples[0].Value.Uint64()
	scanned := samples[1].Value.Uint64()
	slack := max(leastSlack, scanned)
	debug.SetGCPercent(int(min(max(100*slack/(live+1), leastPercent), mostPercent)))
}

// longLogBytes is about what the batches in flight and some tens of thousands of keys take.
const longLogBytes = 32 << 20

// PrepareForLongLog spends some megabytes on speed, unless the limit is tight. The heap gets its first longLogBytes in huge
// pages, and without a collection. On a virtual machine those make check about 6% and 3% faster.
func (l Limit) PrepareForLongLog() {
	isTight := l != 0 && l < 16*longLogBytes
	if isTight || collectorSlack.Load() == 0 {
		return
	}
	collectorSlack.Store(longLogBytes)
	debug.SetGCPercent(-1) // a collection before useHugePages' own would take its memory for live
	useHugePages(longLogBytes)
	tuneCollector()
}
