// Package memory finds the limit on the process's memory, and divides it into shares.
package memory

import (
	"cmp"
	"math"
	"os"
	"runtime/debug"
	"sync"
)

// Limit is the most bytes that the process may take. Zero is no limit.
type Limit int

const (
	// Least is the lowest limit that can be configured.
	Least Limit = 64 << 20
	// programBytes is for what the Go runtime does not count: the binary, and pages of the state that are being read.
	programBytes = 34 << 20
	// fixedBytes is for the program, the runtime, the batches in flight and the smallest checkpoints.
	fixedBytes = 50 << 20
)

// startingLimit is GOMEMLIMIT, as it was before Apply changed it.
var startingLimit = sync.OnceValue(func() int64 { return debug.SetMemoryLimit(-1) })

// OfCollector is the garbage collector's limit, from GOMEMLIMIT or debug.SetMemoryLimit. It is
// for code that runs within another program, whose settings must stay as they are.
func OfCollector() Limit { return limitOf(debug.SetMemoryLimit(-1)) }

func limitOf(collectorLimit int64) Limit {
	if collectorLimit == math.MaxInt64 {
		return 0
	}
	return Limit(min(collectorLimit, math.MaxInt))
}

// Apply returns the limit in force, and has the garbage collector keep to it. Without a
// configured one, that is GOMEMLIMIT, or else most of the cgroup's limit.
func Apply(configured Limit) Limit {
	collectorLimit := startingLimit()
	inherited := limitOf(collectorLimit)
	if inherited == 0 {
		// The rest is for the kernel, and for children such as journalctl.
		const percent = 85
		inherited = cgroupLimit(os.DirFS("/")) / 100 * percent
	}
	limit := cmp.Or(configured, inherited)
	if limit != 0 {
		collectorLimit = min(collectorLimit, int64(max(limit-programBytes, limit/2)))
	}
	debug.SetMemoryLimit(collectorLimit)
	return limit
}

// share is some percent of what the fixed costs leave. What no share has is for
// checkpoints and garbage. Every share is zero if there is no limit.
func (l Limit) share(percent int) int { return int(max(l-fixedBytes, l/4)) / 100 * percent }

// Judges is for all specs' keys, caches and held events together.
func (l Limit) Judges() int { return l.share(70) }

// Held is the most of Judges that held events may take.
func (l Limit) Held() int { return l.share(30) }

// Caches is the most of Judges that caches of transitions may take.
func (l Limit) Caches() int { return l.share(10) }

// Batches is for lines that are read ahead after a leap in a log's time.
func (l Limit) Batches() int { return l.share(10) }

// Outbox is for all receivers' undelivered messages.
func (l Limit) Outbox() int { return l.share(5) }

// Checkpoints is for those that a worker is reading from its fleet.
func (l Limit) Checkpoints() int { return l.share(5) }
