package engine

import (
	"hash/fnv"
	"slices"
	"time"

	"riffle/engine/internal/keys"
)

// tally has one event's recent times for one key.
type tally struct {
	event int
	// isReported lasts until the rate's period passes without the event. Only the last time is kept meanwhile.
	isReported bool
	// times count from the first event, by what passed between each and the next.
	// So they never go back, whichever clocks dated the events. There is at least one.
	times []byte
	// These are the last event's. clock is a hash of its clock's name.
	clock              uint64
	lastAt, lastMoment Time
}

const timeBytes = 8

func (t *tally) time(i int) time.Duration { return time.Duration(little.Uint64(t.times[i*timeBytes:])) }
func (t *tally) count() int               { return len(t.times) / timeBytes }

// add counts an event, and reports whether it is the one that exceeds the rate.
func (t *tally) add(o observation, clock uint64, rate Rate) bool {
	// One clock's own readings go on after it was set back, while the monitors' time stands still.
	from, to := t.lastMoment, o.moment
	if clock == t.clock {
		from, to = t.lastAt, o.At
	}
	var now time.Duration
	isFirst := t.count() == 0 || to > from.Add(rate.Per) || to < from.Add(-rate.Per)
	if isFirst {
		t.times = nil
		t.isReported = false
	} else {
		// One that is out of order counts as if it came with the one before.
		now = t.time(t.count()-1) + time.Duration(max(0, to-from))
	}
	if isFirst || to >= from {
		t.clock = clock
		t.lastAt = o.At
		t.lastMoment = o.moment
	}
	for t.count() > 0 && (t.isReported || now-t.time(0) > rate.Per) {
		t.times = t.times[timeBytes:]
	}
	t.times = little.AppendUint64(t.times, uint64(now))
	if t.isReported || t.count() <= rate.Max {
		return false
	}
	t.isReported = true
	t.times = t.times[len(t.times)-timeBytes:]
	return true
}

// applyRate returns the key's ID, for which it may have added the key.
func (m *Monitors) applyRate(id keys.ID, hash uint32, o observation, rate Rate) keys.ID {
	if o.At == NoTime {
		return id
	}
	if id == 0 {
		id = m.add(o.Key, hash, historyHeader)
		m.setStatus(id, counting)
	}
	mo := m.memoOf(id)
	at := slices.IndexFunc(mo.tallies, func(t tally) bool { return t.event == o.Number })
	if at < 0 {
		at = len(mo.tallies)
		mo.tallies = append(mo.tallies, tally{event: o.Number})
	}
	name := fnv.New64a()
	_, _ = name.Write([]byte(m.clocks.names[o.clock].encode()))
	isExceeded := mo.tallies[at].add(o, name.Sum64(), rate)
	m.setMemo(id, &mo)
	if isExceeded {
		v := m.violationBy(id, o, Exceeded, m.standingOf(id, o).frontier)
		v.Limit = rate.Per
		m.report(v)
	}
	return id
}

// talliesEnd is the last moment at which a key's tallies can matter, or NoTime.
func (m *Monitors) talliesEnd(id keys.ID) Time {
	end := NoTime
	if !m.hasMemo(id) {
		return end
	}
	for _, t := range m.memoOf(id).tallies {
		end = max(end, t.lastMoment.Add(m.rules.roles[t.event].Rate.Per))
	}
	return end
}
