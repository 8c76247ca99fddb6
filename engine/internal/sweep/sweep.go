// Package sweep decides which keys go into each segment, and which segments are still needed. It knows nothing of their format.
//
// Beside the changed keys, a segment repeats one other for each saved key that it outdates. Those are taken
// in a sweep over the table, and a large key is made up for byte by byte.
// A sweep saves every key once, so when it ends, the segments before its start can go.
package sweep

import (
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
)

const (
	// MinKeys moves the sweep on even when few keys change.
	MinKeys = 64
	// maxBytes keeps a segment small when many keys go at once.
	maxBytes = 4 << 20
	// largeKey is a size that few keys reach. Without it, one busy key of a megabyte would be in a thousand needed segments.
	largeKey = 4 << 10
)

// A slot's Sweep says which sweep last saved its key. Sweeps are odd and even
// by turns. Two names are enough, since each sweep saves every key.
const (
	neverSaved uint8 = iota
	odd
	even
)

// Saver follows the changes to a table. For each segment, call Plan, Removals and then Take.
type Saver struct {
	table *keys.Table
	// sizeOf is about what a key takes in a segment.
	sizeOf func(keys.ID) int
	// isStarted is set once there is a segment to amend. Until then no change is marked, since the first has every key.
	isStarted bool
	// name is that of the present sweep.
	name uint8
	// Keys with an ID above top have been saved in this sweep, or are about to be.
	top int
	// needed has the segments that are needed, and swept those since the sweep began. That is none between two sweeps.
	needed, swept span
	// These are the saved keys that have gone since the last segment. Each name comes after its length.
	removedNames []byte
	removals     int
}

// span counts some segments, and the keys in them.
type span struct{ segments, copies int }

// New returns a saver whose first segment will have every key.
func New(table *keys.Table, sizeOf func(keys.ID) int) Saver {
	return Saver{table: table, sizeOf: sizeOf}
}

// Reset makes the next segment have every key.
func (s *Saver) Reset() { *s = New(s.table, s.sizeOf) }

// Changed says that a key must be saved again.
func (s *Saver) Changed(id keys.ID) {
	if s.isStarted {
		s.table.MarkChanged(id)
	}
}

// WillSave reports whether the next segment has the key in any case.
func (s *Saver) WillSave(id keys.ID) bool { return !s.isStarted || s.table.IsChanged(id) }

// Removing comes before a key leaves the table.
func (s *Saver) Removing(id keys.ID) {
	if s.table.Slot(id).Sweep != neverSaved {
		s.noteRemoval(s.table.Key(id))
	}
}

func (s *Saver) noteRemoval(name []byte) {
	s.removedNames = codec.AppendBytes(s.removedNames, name)
	s.removals++
}

// Removals returns the keys that the next segment must remove, each after its length.
func (s *Saver) Removals() (count int, names []byte) { return s.removals, s.removedNames }

// Plan chooses the keys for the next segment. It reports whether they are all, so that it amends no other.
func (s *Saver) Plan() (isWhole bool) {
	outdated, largeBytes := s.outdated()
	quota := outdated + MinKeys
	isWhole = !s.isStarted || s.table.Len() <= quota && s.table.Bytes() <= maxBytes
	if s.IsWasteful() {
		quota = s.table.Len()
	}
	if isWhole || s.swept.segments == 0 {
		s.beginSweep()
	}
	if !isWhole {
		s.markSome(quota, largeBytes)
		return false
	}
	for ; s.top > 0; s.top-- {
		s.table.MarkChanged(keys.ID(s.top))
	}
	s.removedNames, s.removals = nil, 0
	return true
}

// outdated counts the keys in earlier segments that have changed or gone since. New keys leave no waste, so they need no sweeping.
// It also returns the size of the large ones among them.
func (s *Saver) outdated() (count, largeBytes int) {
	count = s.removals
	for _, id := range s.table.Changed() {
		if s.table.Slot(id).Sweep == neverSaved {
			continue
		}
		count++
		if size := s.sizeOf(id); size > largeKey {
			largeBytes += size
		}
	}
	return count, largeBytes
}

func (s *Saver) beginSweep() {
	s.top = s.table.Len()
	s.swept = span{}
	if s.name == odd {
		s.name = even
	} else {
		s.name = odd
	}
}

// markSome marks so many keys or maxBytes of them, but at least leastBytes. It runs downwards, because
// a removal moves only the highest key, and only down: that may be looked at twice, but is never skipped.
func (s *Saver) markSome(count, leastBytes int) {
	marked := 0
	wantsMore := func() bool { return count > 0 && marked < maxBytes || marked < leastBytes }
	for s.top = min(s.top, s.table.Len()); s.top > 0 && wantsMore(); s.top-- {
		id := keys.ID(s.top)
		if s.table.Slot(id).Sweep == s.name || s.table.IsChanged(id) {
			continue
		}
		s.table.MarkChanged(id)
		count--
		marked += s.sizeOf(id)
	}
}

// PlannedBytes estimates, from a few of its keys, what the planned segment takes.
func (s *Saver) PlannedBytes() int {
	const stride = 16
	sum := len(s.removedNames)
	for ids := range slices.Chunk(s.table.Changed(), stride) {
		size := s.sizeOf(ids[0])
		sum += size + min(size, largeKey)*(len(ids)-1)
	}
	return sum
}

// Take visits the planned segment's keys. It returns how many segments are needed, that one included.
func (s *Saver) Take(write func(keys.ID)) (needed int) {
	s.needed.segments++
	s.swept.segments++
	s.table.TakeChanged(func(id keys.ID) {
		s.Saved(id)
		write(id)
	})
	s.isStarted = true
	s.removedNames, s.removals = nil, 0
	if s.top == 0 {
		s.needed, s.swept = s.swept, span{}
	}
	return s.needed.segments
}

// Saved says that the present segment has a key.
func (s *Saver) Saved(id keys.ID) {
	s.table.Slot(id).Sweep = s.name
	s.needed.copies++
	if s.swept.segments > 0 {
		s.swept.copies++
	}
}

// IsWasteful reports whether the needed segments are mostly of keys that have changed or gone.
func (s *Saver) IsWasteful() bool {
	// Two idle sweeps leave one copy of each key, so this never stays true.
	const copiesOfAKey, few = 3, 4096
	return s.needed.copies > copiesOfAKey*s.table.Len()+few
}

// Cursor is the number of needed segments from before the sweep. Unlike an ID, that outlives the process.
func (s *Saver) Cursor() int { return s.needed.segments - s.swept.segments }

// Loading comes before each segment of a load. Those before the cursor count as an odd
// sweep's, and the others as an even one's. The cursor is 0 if it is not known.
func (s *Saver) Loading(cursor int) {
	s.name = odd
	s.needed.segments++
	if cursor > 0 && s.needed.segments > cursor {
		s.name = even
		s.swept.segments++
	}
}

// Unsaved says that a loaded segment removes a key, so that the next need not.
func (s *Saver) Unsaved(id keys.ID) { s.table.Slot(id).Sweep = neverSaved }

// Resume ends a load, so that later segments continue its own.
func (s *Saver) Resume() {
	s.isStarted = true
	s.top = s.table.Len()
	// A key that was evicted during the load may have been brought back by a later segment.
	names := codec.Reader{Rest: s.removedNames}
	s.removedNames, s.removals = nil, 0
	for len(names.Rest) > 0 {
		name := names.Bytes()
		if id, _ := s.table.Find(name); id == 0 {
			s.noteRemoval(name)
		}
	}
}
