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
	// keys has those that are to come, and then enough that are zero for the first stage to run ahead.
	keys []foreseen
}

type foreseen struct {
	hash uint32
	// likely is set by the second stage.
	likely ID
}

// Lead is by how many keys each stage comes before the next.
const Lead = 4

const stages = 3

// FitsCache reports whether the table is so small that a forecast would only cost time.
func (t *Table) FitsCache() bool { return t.Len() < 512 }

// Begin is for so many keys. Set each, and then call Prepare.
func (f *Forecast) Begin(count int) {
	f.keys = slices.Grow(f.keys[:0], count+2*stages*Lead)[:count+2*stages*Lead]
	clear(f.keys)
}

// Set gives the hash of key number i.
func (f *Forecast) Set(i int, hash uint32) { f.keys[i+stages*Lead].hash = hash }

// Hash returns what Set was given.
func (f *Forecast) Hash(i int) uint32 { return f.keys[i+stages*Lead].hash }

// Prepare takes the first keys through their stages.
func (f *Forecast) Prepare(t *Table) {
	for i := -stages * Lead; i < 0; i++ {
		f.Reach(t, i)
	}
}

// Reach says that key number i is about to be used, and fetches for those that follow it.
func (f *Forecast) Reach(t *Table, i int) {
	coming := (*[stages*Lead + 1]foreseen)(f.keys[i+stages*Lead:])
	entries, mask := t.index.entries, t.index.mask
	place := prefetch.Of(&entries[coming[3*Lead].hash&mask])

	// Two places are nearly always enough, and looking at both needs no branch.
	hash := coming[2*Lead].hash
	first, second := entries[hash&mask], entries[(hash+1)&mask]
	var likely ID
	if second.hash == hash {
		likely = second.id
	}
	if first.hash == hash {
		likely = first.id
	}
	coming[2*Lead].likely = likely
	slot := prefetch.Of(t.Slot(likely)) // slot 0 exists, and is no key's

	id := coming[Lead].likely
	if id == 0 || id > t.last {
		prefetch.Lines(place, slot, slot, slot, slot)
		return
	}
	s := t.Slot(id)
	deadline := slot
	if s.heapAt > 0 {
		deadline = prefetch.Of(t.deadlineOf(s))
	}
	cell := prefetch.Start(t.cells.whole(s.class, s.cell))
	prefetch.Lines(place, slot, deadline, prefetch.Of(t.Slot(s.prev)), prefetch.Of(t.Slot(s.next)))
	prefetch.Head(cell)
}
