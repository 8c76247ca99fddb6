package keys

import "riffle/engine/internal/prefetch"

// A key's place in the index leads to its slot, and that to its cell, its neighbours and its deadline. In a
// large table each of those is likely to miss the processor's cache. The methods here fetch them ahead
// of their use, one stage after another. They take any ID, even one that is zero or out of date.

// FitsCache reports whether the table is so small that fetching ahead would only cost time.
func (t *Table) FitsCache() bool { return t.Len() < 512 }

// Guess sets the likely ID for each of some hashes, or zero. It looks only at a hash's first two places
// in the index. So its loop has no branch that depends on a load, and the cache misses overlap.
func (t *Table) Guess(ids []ID, hashes []uint32) {
	entries, mask := t.index.entries, t.index.mask
	for i, hash := range hashes {
		first, second := entries[hash&mask], entries[(hash+1)&mask]
		var id ID
		if second.hash == hash {
			id = second.id
		}
		if first.hash == hash {
			id = first.id
		}
		ids[i] = id
	}
}

// Fetch fetches the slot of a key that is to be used later, and all that the slot of a sooner one leads to.
func (t *Table) Fetch(soon, later ID) {
	slot := prefetch.Of(t.Slot(min(later, t.last))) // slot 0 exists, and is no key's
	if soon == 0 || soon > t.last {
		prefetch.Lines(slot, slot, slot, slot)
		return
	}
	s := t.Slot(soon)
	deadline := slot
	if s.heapAt > 0 {
		deadline = prefetch.Of(t.deadlineOf(s))
	}
	cell := prefetch.Start(t.cells.whole(s.class, s.cell))
	prefetch.Lines(slot, deadline, prefetch.Of(t.Slot(s.prev)), prefetch.Of(t.Slot(s.next)))
	prefetch.Head(cell)
}
