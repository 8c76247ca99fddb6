package engine

import (
	"bytes"
	"slices"

	"riffle/engine/internal/keys"
)

const (
	// maxShortBytes is the most times that a key keeps in its history, which is written anew at each event.
	maxShortBytes = 64 * timeBytes
	// tallyBytes is what a tally takes beside its times, rounded up.
	tallyBytes = 64
)

// longTallies are one key's tallies, kept outside the table so that an event changes them in place.
// A segment has them in the same form as short ones.
type longTallies struct {
	tallies tallies
	// bytes is the size of their times, and peak the greatest that it has been since they were copied.
	bytes, peak int
	indexBytes  int
}

// memory allows for the room in which the times grow. It depends on them alone, so it is the same after a restart.
func (l *longTallies) memory() int {
	return l.bytes + l.bytes/2 + l.indexBytes + len(l.tallies)*tallyBytes
}

// bytes is the size of the times.
func (ts tallies) bytes() int {
	sum := 0
	for i := range ts {
		sum += len(ts[i].times) + len(ts[i].distinct.spans)
	}
	return sum
}

// indexBytes is about what the indexes of distinct values take.
func (ts tallies) indexBytes() int {
	sum := 0
	for i := range ts {
		sum += ts[i].distinct.count() * indexedSpanBytes
	}
	return sum
}

func (ts tallies) clone() tallies {
	ts = slices.Clone(ts)
	for i := range ts {
		ts[i].times = bytes.Clone(ts[i].times)
		ts[i].distinct.field = bytes.Clone(ts[i].distinct.field)
		ts[i].distinct.spans = bytes.Clone(ts[i].distinct.spans)
	}
	return ts
}

// longOf returns nil for a key whose tallies are short.
func (e *extras) longOf(id keys.ID) *longTallies {
	if len(e.long) == 0 {
		return nil
	}
	return e.long[string(e.table.Key(id))]
}

// keepLong copies tallies only if they are new here, or have shrunk so far that most of their room is unused.
func (e *extras) keepLong(id keys.ID, x *extra) {
	size := x.tallies.bytes()
	long := x.long
	if long == nil || size < long.peak/2 {
		e.dropLong(id)
		long = &longTallies{tallies: x.tallies.clone(), bytes: size, peak: size, indexBytes: x.tallies.indexBytes()}
		e.long[string(e.table.Key(id))] = long
		e.table.Charge(long.memory())
		x.long, x.tallies = long, long.tallies
		return
	}
	before := long.memory()
	*long = longTallies{tallies: x.tallies, bytes: size, peak: max(long.peak, size), indexBytes: x.tallies.indexBytes()}
	e.table.Charge(long.memory() - before)
}

func (e *extras) dropLong(id keys.ID) {
	if long := e.longOf(id); long != nil {
		e.table.Charge(-long.memory())
		delete(e.long, string(e.table.Key(id)))
	}
}
