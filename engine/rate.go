package engine

import (
	"hash/fnv"
	"slices"
	"sort"
	"time"

	"riffle/engine/internal/keys"
)

const (
	// longestStepBack is as late as an event can be. One that is further back shows that the clock was set.
	longestStepBack = 15 * time.Minute
	// maxSpareTimes bounds the times that a tally keeps beyond Rate.Max, for the sake of late events.
	maxSpareTimes = 1000
)

// tally has one event's recent times for one key.
type tally struct {
	event int
	// isReported lasts until the rate's period passes without the event. Only the latest time is kept meanwhile.
	isReported bool
	// times are sorted, and there is at least one. Each is placed by how far its event was from the
	// latest before it, so they can be compared whichever clocks dated the events.
	times []byte
	// These are the latest event's. clock is a hash of its clock's name.
	clock              uint64
	lastAt, lastMoment Time
}

const timeBytes = 8

func (t *tally) time(i int) time.Duration { return time.Duration(little.Uint64(t.times[i*timeBytes:])) }
func (t *tally) count() int               { return len(t.times) / timeBytes }

// add counts an event at its own time, and reports whether it is the one that exceeds the rate.
func (t *tally) add(o observation, clock uint64, rate Rate) bool {
	// One clock's own readings go on after it was set back, while the monitors' time stands still.
	from, to := t.lastMoment, o.moment
	if clock == t.clock {
		from, to = t.lastAt, o.At
	}
	// An event that is still to come may be counted with those this far before the present one.
	reach := rate.Per + min(o.margin, longestStepBack)
	if t.isReported {
		reach = rate.Per
	}
	var now time.Duration
	isFirst := t.count() == 0 || to > from.Add(reach) || to < from.Add(-rate.Per).Add(-longestStepBack)
	if isFirst {
		t.times = nil
		t.isReported = false
	} else {
		now = t.time(t.count()-1) + time.Duration(to-from)
	}
	if isFirst || to >= from {
		t.clock = clock
		t.lastAt = o.At
		t.lastMoment = o.moment
	}
	for t.count() > 0 && (now-t.time(0) > reach || t.count() > rate.Max+maxSpareTimes) {
		t.times = t.times[timeBytes:]
	}
	index := t.insert(now)
	isExceeded := !t.isReported && t.isCrowdedAt(index, rate)
	t.isReported = t.isReported || isExceeded
	if t.isReported {
		t.times = t.times[len(t.times)-timeBytes:]
	}
	return isExceeded
}

// insert returns the index that a time has got.
func (t *tally) insert(at time.Duration) int {
	index := sort.Search(t.count(), func(i int) bool { return t.time(i) > at })
	t.times = slices.Insert(t.times, index*timeBytes, little.AppendUint64(nil, uint64(at))...)
	return index
}

// isCrowdedAt reports whether the time at an index is one of too many within the rate's period.
func (t *tally) isCrowdedAt(index int, rate Rate) bool {
	for first := max(0, index-rate.Max); first <= index && first+rate.Max < t.count(); first++ {
		if t.time(first+rate.Max)-t.time(first) <= rate.Per {
			return true
		}
	}
	return false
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
	x := m.extraOf(id)
	at := slices.IndexFunc(x.tallies, func(t tally) bool { return t.event == o.Number })
	if at < 0 {
		at = len(x.tallies)
		x.tallies = append(x.tallies, tally{event: o.Number})
	}
	name := fnv.New64a()
	_, _ = name.Write([]byte(m.clocks.names[o.clock].encode()))
	isExceeded := x.tallies[at].add(o, name.Sum64(), rate)
	m.setExtra(id, &x)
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
	if !m.hasExtra(id) {
		return end
	}
	for _, t := range m.extraOf(id).tallies {
		end = max(end, t.lastMoment.Add(m.rules.roles[t.event].Rate.Per))
	}
	return end
}
