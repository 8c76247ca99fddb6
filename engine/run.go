package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/prefetch"
)

// Warm is a hint that these keys are about to be observed. It changes nothing but speed.
func (m *Monitors) Warm(keys [][]byte) {
	if m.keys.FitsCache() {
		return
	}
	f := &m.forecast
	f.Begin(len(keys))
	for i, key := range keys {
		f.Set(i, m.keys.Hash(key))
	}
	f.Prepare(m.keys)
	for i := range keys {
		f.Reach(m.keys, i)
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
	f.Begin(len(events))
	for i := range events {
		f.Set(i, m.keys.Hash(events[i].Key))
	}
	fetchesKeys := !m.keys.FitsCache()
	if fetchesKeys {
		f.Prepare(m.keys)
		f.Reach(m.keys, 0)
	}

	// After this the monitors have a time, the clock has its number and its skew, and no warmup is waiting to begin.
	m.ObserveOn(&events[0], c)
	clock := m.clocks.recent
	for i := 1; i < len(events); i++ {
		if fetchesKeys {
			f.Reach(m.keys, i)
		}
		if later := i + 2*keys.Lead; later < len(events) {
			prefetch.Head(prefetch.Start(events[later].Text))
		}
		e := &events[i]
		o := observation{Event: e, clock: clock, moment: e.At.Add(c.Skew), catchUpTo: NoTime}
		if m.hasWorkBefore(o.moment) {
			m.Advance(o.moment)
		}
		m.ownTime = max(m.ownTime, o.moment)
		m.deliver(o, f.Hash(i))
		m.keepToMaxKeys()
	}
}
