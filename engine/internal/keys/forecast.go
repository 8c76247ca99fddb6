package keys

import (
	"slices"

	"riffle/engine/internal/prefetch"
)

// Forecast fetches what some keys need into the processor's cache, shortly before each is used.
//
// A key's place in the index leads to its slot, and that to its cell, its neighbours and its deadline. In a large
// table each of those is likely to miss the cache. So they are fetched in three stages, each a few keys
// before the next needs it. The table may change meanwhile: a wrong guess only wastes a fetch.
type Forecast struct {
	table *Table
	// keys has those that are to come, and then enough that are zero for the first stage to run ahead.
	keys []foreseen
}

type foreseen struct {
	hash uint32
	// likely is set by the second stage.
	likely ID
}

// lead is by how many keys each stage comes before the next.
const lead = 4

const stages = 3

// FitsCache reports whether the table is so small that a forecast would only cost time.
func (t *Table) FitsCache() bool { return t.Len() < 512 }

// Begin is for so many keys of a table, and takes the first ones through their stages.
func (f *Forecast) Begin(t *Table, count int, key func(i int) []byte) {
	f.table = t
	f.keys = slices.Grow(f.keys[:0], count+2*stages*lead)[:count+2*stages*lead]
	clear(f.keys)
	for i := range count {
		f.keys[i+stages*lead].hash = t.Hash(key(i))
	}
	for i := -stages * lead; i < 0; i++ {
		f.Reach(i)
	}
}

// Reach says that key number i is about to be used, and returns its hash. It fetches for the keys that follow.
func (f *Forecast) Reach(i int) uint32 {
	coming := (*[stages*lead + 1]foreseen)(f.keys[i+stages*lead:])
	if !f.table.FitsCache() {
		f.table.fetch(coming)
	}
	return coming[0].hash
}

func (t *Table) fetch(coming *[stages*lead + 1]foreseen) {
	entries, mask := t.index.entries, t.index.mask
	place := prefetch.Of(&entries[coming[3*lead].hash&mask])

	// Two places are nearly always enough, and looking at both needs no branch.
	hash := coming[2*lead].hash
	first, second := entries[hash&mask], entries[(hash+1)&mask]
	var likely ID
	if second.hash == hash {
		likely = second.id
	}
	if first.hash == hash {
		likely = first.id
	}
	coming[2*lead].likely = likely
	slot := prefetch.Of(t.Slot(likely)) // slot 0 exists, and is no key's

	id := coming[lead].likely
	if id == 0 || id > t.last {
		prefetch.Lines(place, slot, slot, slot, slot)
		return
	}
	s := t.Slot(id)
	deadline := slot
	if s.heapAt > 0 {
		deadline = prefetch.Of(t.deadlineOf(s))
	}
	prefetch.Lines(place, slot, deadline, prefetch.Of(t.Slot(s.prev)), prefetch.Of(t.Slot(s.next)))
	prefetch.Head(t.cells.whole(s.class, s.cell))
}
