package merge

import (
	"cmp"
	"sort"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
	"riffle/spec"
)

// readings are the times that one spec finds in a stream's waiting batches.
type readings struct {
	list []timeline.Reading
	// batches describe the first batches of the stream's queue, as far as they have been dated.
	batches []datedBatch
	// lines counts all lines that have been dated.
	lines int64
	sampler
	// resolver supplies what a timestamp leaves out. It is nil until the first batch, and again after a reload.
	resolver *spec.Timeline
}

type datedBatch struct {
	// first and end are lines, as readings count them.
	first, end int64
	// last is the reading of the last dated line, or engine.NoTime.
	last engine.Time
	// lastDated is the index of the last hit that has a time of its own, or -1.
	lastDated int
}

// sampler says which lines that are no events are dated. Dating them all would take as long as everything
// else. So the longer a log's time has crept along, the more are passed over, and after a jump none is.
type sampler struct {
	previous engine.Time
	// streak counts the readings since the last jump, and next is the first line that is not passed over.
	streak, next int64
}

const (
	jump      = time.Minute
	maxStride = 1024
)

// note takes a line's reading, which may be engine.NoTime.
func (s *sampler) note(line int64, at engine.Time) {
	s.streak++
	if at != engine.NoTime {
		if time.Duration(at-s.previous).Abs() > jump {
			s.streak = 0
		}
		s.previous = at
	}
	s.next = line + 1 + min(s.streak/4, maxStride)
}

// restart is for batches that must be dated again.
func (r *readings) restart() {
	*r = readings{lines: r.lines, sampler: sampler{previous: engine.NoTime, next: r.lines}}
}

func (r *readings) add(line int64, at engine.Time) {
	r.note(line, at)
	if at != engine.NoTime {
		r.list = append(r.list, timeline.Reading{Line: line, At: at})
	}
}

// ofFirstBatch returns those of the batch that is next to be admitted.
func (r *readings) ofFirstBatch() []timeline.Reading {
	return r.list[:sort.Search(len(r.list), func(i int) bool { return r.list[i].Line >= r.batches[0].end })]
}

func (r *readings) dropFirstBatch() {
	r.list = r.list[:copy(r.list, r.list[len(r.ofFirstBatch()):])]
	r.batches = r.batches[:copy(r.batches, r.batches[1:])]
}

// dateAhead dates the stream's waiting batches, until that many lines after the first batch have been.
func (t *track) dateAhead(lines int64) {
	r := &t.readings
	for _, b := range t.stream.queue[len(r.batches):] {
		if len(r.batches) > 0 && r.lines-r.batches[0].end >= lines {
			return
		}
		t.date(b)
	}
}

func (t *track) date(b *Batch) {
	r := &t.readings
	if r.resolver == nil {
		r.previous = t.line.Newest
		if r.previous == engine.NoTime {
			r.previous = t.place.At
		}
		r.resolver = t.route.Spec.NewTimeline(r.previous)
	}
	d := datedBatch{first: r.lines, end: r.lines + int64(len(b.Lines)), last: engine.NoTime, lastDated: -1}
	if len(b.Lines) > 0 {
		t.resolveEvents(b)
		// In check an event without a time has that of the last dated line, which may be in an earlier batch.
		d.last = r.resolver.Last(&b.Result, &b.Result.Specs[t.index], b.LastWritten())
		t.collect(b, &d)
	}
	r.lines = d.end
	r.batches = append(r.batches, d)
	t.route.Counts.Ambiguous = cmp.Or(t.route.Counts.Ambiguous, r.resolver.Ambiguous)
}

// undated is no line's reading, so it tells the events of a live log that have none.
const undated = engine.NoTime + 1

func (t *track) resolveEvents(b *Batch) {
	resolver, matches := t.readings.resolver, &b.Result.Specs[t.index]
	if len(matches.Hits) == 0 {
		return
	}
	arrival := engine.NoTime
	if t.route.merger.Live {
		arrival = undated
	}
	before := resolver.Dated
	resolver.Date(&b.Result, matches, b.LastWritten(), arrival)
	t.route.Counts.Dated += resolver.Dated - before
}

// collect adds the readings of a batch's events, and of a sample of its other lines.
func (t *track) collect(b *Batch, d *datedBatch) {
	r := &t.readings
	future := order.End.At
	if t.route.merger.Live {
		future = timeline.TimeOf(b.Sent).Add(order.FutureLimit)
	}
	// The first line of a live batch may show how long a buffer has kept it.
	if t.route.merger.Live {
		r.next = d.first
	}
	hits := b.Result.Specs[t.index].Hits
	for i := range hits {
		hit := &hits[i]
		line := d.first + hit.Line
		if r.next < line {
			t.sample(b, d, line)
		}
		if hit.At == undated {
			hit.At, hit.Arrival = timeline.TimeOf(b.Sent), true
		}
		if hit.Arrival || hit.At == engine.NoTime {
			continue
		}
		if hit.At > future {
			t.route.count(notice.Future, b.Where(int(hit.Line)))
		}
		r.add(line, hit.At)
		d.lastDated = i
	}
	t.sample(b, d, d.end)
	isAtTheEnd := t.route.merger.Live && b.progress() != inBacklog
	if isAtTheEnd && d.last != engine.NoTime && d.last != r.previous {
		r.add(d.end-1, d.last)
	}
}

// sample adds the readings of some lines before one.
func (t *track) sample(b *Batch, d *datedBatch, before int64) {
	r := &t.readings
	for r.next < before {
		at := engine.NoTime
		if d.last != engine.NoTime {
			at = r.resolver.Peek(&b.Result, int(r.next-d.first), r.previous, b.LastWritten())
		}
		r.add(r.next, at)
	}
}
