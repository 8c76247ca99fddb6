package engine

import (
	"slices"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/prefetch"
)

// forecast has the keys of the events that are about to be judged.
type forecast struct {
	hashes []uint32
	// ids has each key's likely ID, and then 2×lead zeros. It is empty if the table fits the processor's cache.
	ids []keys.ID
}

// lead is by how many events each stage of fetching comes before the next.
const lead = 4

// foresee follows the filling in of the hashes, and fetches what the first few keys need.
func (f *forecast) foresee(table *keys.Table) {
	f.ids = f.ids[:0]
	if table.FitsCache() {
		return
	}
	f.ids = append(f.ids, make([]keys.ID, len(f.hashes)+2*lead)...)
	table.Guess(f.ids, f.hashes)
	for i := range lead {
		table.Fetch(0, f.ids[i])
	}
	for i := range lead {
		table.Fetch(f.ids[i], f.ids[i+lead])
	}
}

// fetchAfter fetches for the keys that follow one.
func (f *forecast) fetchAfter(table *keys.Table, i int) {
	if i+2*lead < len(f.ids) {
		table.Fetch(f.ids[i+lead], f.ids[i+2*lead])
	}
}

// Warm is a hint that these keys are about to be observed. It changes nothing but speed.
func (m *Monitors) Warm(keys [][]byte) {
	if m.keys.FitsCache() {
		return
	}
	f := &m.forecast
	f.hashes = f.hashes[:0]
	for _, key := range keys {
		f.hashes = append(f.hashes, m.keys.Hash(key))
	}
	f.foresee(m.keys)
	for i := range keys {
		f.fetchAfter(m.keys, i)
	}
}

// ObserveRun is ObserveOn for each of some events in turn, and is faster. They must have
// one Source, and each a time of its own. It looks at their clock only once, and
// has the memory that each one needs fetched while it judges those before.
func (m *Monitors) ObserveRun(events []Event, c *LogClock) {
	if len(events) == 0 || m.areHostsApart || c.Detached {
		for i := range events {
			m.ObserveOn(&events[i], c)
		}
		return
	}
	f := &m.forecast
	f.hashes = slices.Grow(f.hashes[:0], len(events))[:len(events)]
	for i := range events {
		f.hashes[i] = m.keys.Hash(events[i].Key)
	}
	f.foresee(m.keys)

	// After this the monitors have a time, the clock has its number and its skew, and no warmup is waiting to begin.
	m.ObserveOn(&events[0], c)
	clock := m.clocks.recent
	for i := 1; i < len(events); i++ {
		f.fetchAfter(m.keys, i-1)
		if i+2*lead < len(events) {
			prefetch.Head(prefetch.Start(events[i+2*lead].Text))
		}
		e := &events[i]
		o := observation{Event: e, clock: clock, moment: e.At.Add(c.Skew)}
		if m.hasWorkBefore(o.moment) {
			m.Advance(o.moment)
		}
		m.ownTime = max(m.ownTime, o.moment)
		m.deliver(o, f.hashes[i])
		m.keepToMaxKeys()
	}
}
