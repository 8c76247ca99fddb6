package engine

import (
	"cmp"
	"slices"
	"time"

	"riffle/engine/internal/cover"
)

// A value that came at t is in each window that ends from t to t + Rate.Per. So the most different values in any window
// are the most of those stretches that overlap, once each value's own are joined. That does not depend on the events' order.

// span is a stretch in which a value came at least once in every Rate.Per. Its times are those of a tally.
type span struct {
	value       uint64
	first, last time.Duration
}

const (
	// spanBytes is a span's stored size, and indexedSpanBytes about what it adds to an index.
	spanBytes, indexedSpanBytes = 24, 160
	// spareSpans may be added to an index beyond doubling it, before it is made anew.
	spareSpans = 8
)

// distinctValues are those of a field that one key's event has had lately.
type distinctValues struct {
	field []byte
	// spans only grows between two calls of compact, and may have some that belong together.
	spans []byte
	// index is nil until it is needed. Only long tallies keep it from one event to the next.
	index *spanIndex
}

// spanIndex has spans that are joined as far as they can be.
type spanIndex struct {
	per     time.Duration
	byValue map[uint64][]span
	cover   cover.Counter
	// room is the number of spans at which to compact.
	room int
}

func (ts tallies) haveDistinct() bool {
	return slices.ContainsFunc(ts, func(t tally) bool { return len(t.distinct.field) > 0 })
}

func (d *distinctValues) count() int { return len(d.spans) / spanBytes }

func (d *distinctValues) clear() {
	d.spans = nil
	d.index = nil
}

// add returns the most values that any window has had. Those from more than reach before now may be forgotten.
func (d *distinctValues) add(value uint64, now, reach time.Duration, rate Rate) int {
	if d.index == nil || d.index.per != rate.Per || d.count() >= d.index.room {
		d.compact(now-reach, rate)
	}
	d.put(span{value, now, now})
	return d.index.cover.Most()
}

func (d *distinctValues) put(s span) {
	d.spans = little.AppendUint64(d.spans, s.value)
	d.spans = little.AppendUint64(d.spans, uint64(s.first))
	d.spans = little.AppendUint64(d.spans, uint64(s.last))
	d.index.add(s)
}

// compact joins the spans and drops those that ended before a time. It is called once they have doubled, so it costs little for each.
func (d *distinctValues) compact(before time.Duration, rate Rate) {
	stored := make([]span, 0, d.count())
	for b := d.spans; len(b) > 0; b = b[spanBytes:] {
		stored = append(stored, span{little.Uint64(b), time.Duration(little.Uint64(b[8:])), time.Duration(little.Uint64(b[16:]))})
	}
	kept := slices.DeleteFunc(joined(stored, rate.Per), func(s span) bool { return s.last < before })
	slices.SortStableFunc(kept, func(a, b span) int { return cmp.Compare(a.last, b.last) })
	kept = kept[max(0, len(kept)-rate.Max-maxSpareTimes):]
	d.spans = make([]byte, 0, (len(kept)+1)*spanBytes)
	d.index = &spanIndex{per: rate.Per, byValue: make(map[uint64][]span, len(kept)), room: 2*len(kept) + spareSpans}
	for _, s := range kept {
		d.put(s)
	}
}

// joined reuses the memory of spans.
func joined(spans []span, per time.Duration) []span {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Or(cmp.Compare(a.value, b.value), cmp.Compare(a.first, b.first)) })
	out := spans[:0]
	for _, s := range spans {
		if last := len(out) - 1; last >= 0 && out[last].meets(s, per) {
			out[last].last = max(out[last].last, s.last)
		} else {
			out = append(out, s)
		}
	}
	return out
}

// meets reports whether two spans are of one value, and some window has both.
func (s span) meets(other span, per time.Duration) bool {
	return s.value == other.value && s.first-other.last <= per && other.first-s.last <= per
}

func (x *spanIndex) add(s span) {
	others := x.byValue[s.value][:0]
	for _, old := range x.byValue[s.value] {
		if !old.meets(s, x.per) {
			others = append(others, old)
			continue
		}
		x.count(old, -1)
		s.first = min(s.first, old.first)
		s.last = max(s.last, old.last)
	}
	x.byValue[s.value] = append(others, s)
	x.count(s, 1)
}

// count adds n to each window that has the span's value, by the time at which it ends.
func (x *spanIndex) count(s span, n int32) {
	x.cover.Add(int64(s.first), int64(Time(s.last).Add(x.per).Add(time.Nanosecond)), n)
}
