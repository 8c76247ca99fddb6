package judge

import (
	"cmp"
	"slices"

	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/shortcut"
)

// Budget keeps all the judges of a process within their share of its memory. When they
// have too much, first every key's detail goes, then the timeouts that may yet recover, then the lines
// that dedupe remembers, and only then do keys. All are taken from the judge that has the most, so that one spec's flood evicts no small spec's keys.
//
// The zero value has no limit. A budget and its judges belong to one goroutine.
type Budget struct {
	limit memory.Limit
	// planned is the most judges that there will be.
	planned int
	judges  []*Judge
	// keyBytes is the sum of the judges' own. The budget is enforced when that passes ceiling, however it got there.
	keyBytes, ceiling int
	// uncheckedHeld is what the held events have changed by since the budget was last enforced.
	uncheckedHeld int
}

const (
	// checkEvery is how far the judges may outgrow their share before the budget is enforced, and the most that one gives up in its turn.
	checkEvery = 256 << 10
	// leastCache fits the transitions of any usual protocol, and mostCache is the engine's default.
	leastCache, mostCache = 64 << 10, 16 << 20
)

// SetLimit takes effect at once, except that caches keep their sizes. judges is the most that there will be.
func (b *Budget) SetLimit(limit memory.Limit, judges int) {
	b.limit = limit
	b.planned = judges
	b.enforce()
}

func (b *Budget) join(j *Judge) { b.judges = append(b.judges, j) }

func (b *Budget) leave(j *Judge) {
	b.judges = slices.DeleteFunc(b.judges, func(other *Judge) bool { return other == j })
	b.keyBytes -= j.keyBytes
}

// cacheBytes is for one judge's cache of transitions.
func (b *Budget) cacheBytes() int {
	if !shortcut.Cache {
		return 1
	}
	if b.limit == 0 {
		return mostCache
	}
	return min(max(b.limit.Caches()/max(b.planned, 1), leastCache), mostCache)
}

// noteKeys says by how much a judge's keys have grown or shrunk.
func (b *Budget) noteKeys(change int) {
	b.keyBytes += change
	if b.limit != 0 && b.keyBytes > b.ceiling {
		b.enforce()
	}
}

// noteHeld says by how much a judge's held events have changed, either way.
func (b *Budget) noteHeld(change int) {
	b.uncheckedHeld += change
	if b.uncheckedHeld >= checkEvery {
		b.enforce()
	}
}

// isTight reports whether the keys have over half of their room. The other half is megabytes, and a run
// seldom adds more than a batch's bytes. If one does, the budget is enforced at that run's end.
func (b *Budget) isTight() bool { return b.limit != 0 && b.keyBytes > b.ceiling/2 }

func (b *Budget) enforce() {
	b.uncheckedHeld = 0
	room := b.limit.Judges() - b.shareHeld()
	b.measure()
	if b.limit == 0 {
		return
	}
	excess := b.keyBytes - room
	excess = b.reclaim(excess, (*Judge).shed)
	excess = b.reclaim(excess, (*Judge).dropTimeouts)
	excess = b.reclaim(excess, (*Judge).dropLines)
	b.reclaim(excess, (*Judge).evict)
	b.measure()
	b.ceiling = max(room, b.keyBytes) + checkEvery
}

func (b *Budget) measure() {
	b.keyBytes = 0
	for _, j := range b.judges {
		j.keyBytes = j.memory()
		b.keyBytes += j.keyBytes
	}
}

// shareHeld lets each judge hold events in the room that the others leave, and returns how much the keys must leave for them.
// A worker may overrun its share for a moment. Keys that were evicted for that would change verdicts for good.
func (b *Budget) shareHeld() int {
	held := 0
	mayOverrun := false
	for _, j := range b.judges {
		held += j.Input.HeldBytes()
		mayOverrun = mayOverrun || j.Input.WhenFull == order.HoldOn
	}
	share := b.limit.Held()
	for _, j := range b.judges {
		others := held - j.Input.HeldBytes()
		j.Input.Share = max(share-others, share/len(b.judges))
	}
	if mayOverrun {
		return min(held, share)
	}
	return held
}

// reclaim has the largest judge free memory, again and again. It returns the excess that is left.
func (b *Budget) reclaim(excess int, free func(j *Judge, bytes int) (freed int)) int {
	if excess <= 0 {
		return excess
	}
	able := slices.Clone(b.judges)
	for excess > 0 && len(able) > 0 {
		largest := slices.MaxFunc(able, func(x, y *Judge) int { return cmp.Compare(x.memory(), y.memory()) })
		asked := min(excess, checkEvery)
		freed := free(largest, asked)
		excess -= freed
		if freed < asked {
			able = slices.DeleteFunc(able, func(j *Judge) bool { return j == largest })
		}
	}
	return excess
}

func (j *Judge) shed(bytes int) (freed int) {
	defer j.countLosses()
	return j.monitors.Shed(bytes)
}

func (j *Judge) evict(bytes int) (freed int) {
	defer j.countLosses()
	freed = j.monitors.Evict(bytes)
	j.changed = j.changed || freed > 0
	return freed
}
