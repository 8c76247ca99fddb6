package engine

import (
	"encoding/binary"
	"hash/fnv"
	"slices"
	"sort"
	"time"

	"riffle/engine/internal/history"
)

// maxSpareTimes bounds the times that a tally keeps beyond Rate.Max, for the sake of late events.
const maxSpareTimes = 1000

// countsForRate is for an event that has a rate.
func (o *observation) countsForRate() bool {
	return o.At != NoTime && (o.role.Rate.Distinct == "" || o.links().Distinct != 0)
}

// tallies are one key's, for each event with a rate that it has had.
type tallies []tally

// add counts an event that a clock dated, and reports whether it is the one that exceeds the rate.
func (ts *tallies) add(o *observation, clock clockID) bool {
	at := slices.IndexFunc(*ts, func(t tally) bool { return t.event == o.Number })
	if at < 0 {
		at = len(*ts)
		*ts = append(*ts, tally{event: o.Number})
	}
	if field := o.role.Rate.Distinct; string((*ts)[at].distinct.field) != field { // the tally is new, or the rules are
		(*ts)[at] = tally{event: o.Number, distinct: distinctValues{field: []byte(field)}}
	}
	name := fnv.New64a()
	_, _ = name.Write([]byte(clock.encode()))
	return (*ts)[at].add(o, name.Sum64(), o.role.Rate)
}

// end is the last moment at which the tallies can matter, or NoTime.
func (ts tallies) end(rules *ruleTable) Time {
	end := NoTime
	for _, t := range ts {
		end = max(end, t.lastMoment.Add(rules.roles[t.event].Rate.Per))
	}
	return end
}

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
	// distinct is zero for a rate that counts events. For any other, times has only the latest.
	distinct distinctValues
}

const timeBytes = 8

var little = binary.LittleEndian

func (t *tally) time(i int) time.Duration { return time.Duration(little.Uint64(t.times[i*timeBytes:])) }
func (t *tally) count() int               { return len(t.times) / timeBytes }

// add counts an event at its own time, and reports whether it is the one that exceeds the rate.
func (t *tally) add(o *observation, clock uint64, rate Rate) bool {
	// One clock's own readings go on after it was set back, while the monitors' time stands still.
	from, to := t.lastMoment, o.moment
	if clock == t.clock {
		from, to = t.lastAt, o.At
	}
	// An event that is still to come may be counted with those this far before the present one.
	reach := rate.Per + min(o.margin, history.LongestStepBack)
	if t.isReported {
		reach = rate.Per
	}
	var now time.Duration
	isFirst := t.count() == 0 || to > from.Add(reach) || to < from.Add(-rate.Per).Add(-history.LongestStepBack)
	if isFirst {
		t.times = nil
		t.distinct.clear()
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
	var isExceeded bool
	switch {
	case t.isReported:
	case rate.Distinct == "":
		isExceeded = t.isCrowdedAt(index, rate)
	default:
		isExceeded = t.distinct.add(o.links().Distinct, now, reach, rate) > rate.Max
	}
	t.isReported = t.isReported || isExceeded
	if t.isReported {
		t.distinct.clear()
	}
	if t.isReported || rate.Distinct != "" {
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
