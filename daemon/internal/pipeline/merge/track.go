package merge

import (
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// track is one spec's progress in one stream.
type track struct {
	stream *Stream
	route  *Route
	// index is the route's among those of the stream's source.
	index int
	// entry is in the route's ranking while the stream is behind.
	entry ranked

	readings readings
	// line is as of the admitted batches, and plan is for the next.
	line timeline.Timeline
	plan timeline.Plan
	// place is the latest among the stream's events.
	place order.Place
	// lastLine is the reading of the last dated line, event or not. hasNewLine says that the log has not caught up since.
	lastLine   engine.Time
	hasNewLine bool
	// quietTo is how far the lines had got when the stream last caught up.
	quietTo engine.Time
	// untoldLateness waits for the next event, or for the log to catch up.
	untoldLateness timeline.Lateness
	clocks         openClocks
	precisions     precisions
	// origin is the last that the route was told of.
	origin origin.Origin

	// hasBegun is set once a schedule has been told of the first line.
	hasBegun   bool
	continuity continuity
	// quietGap is when the stream's last gap was noticed, unless it has had an event since.
	quietGap time.Time
}

func newTrack(s *Stream) *track {
	t := &track{stream: s, line: timeline.New(), place: order.Start, lastLine: engine.NoTime, quietTo: engine.NoTime}
	t.entry.stream = s
	return t
}

// giveOrigin comes before the first lines under a label. It is repeated before a gap, for a judge that has forgotten it.
func (t *track) giveOrigin(b *Batch) {
	isNew := b.Origin != t.origin && len(b.Lines) > 0
	if b.Origin.Name == "" || !isNew && b.Gap == "" {
		return
	}
	t.origin = b.Origin
	t.route.output.Take(&order.Item{Kind: order.Naming, Place: order.Start, Clock: engine.LogClock{Source: b.Name}, Origin: &t.origin}, order.Start)
}

// admit gives out a planned batch's items. The stream is not in the route's ranking meanwhile.
func (t *track) admit(b *Batch, now time.Time) {
	r := t.route
	r.Counts.Lines += uint64(len(b.Lines))
	a := t.newAdmission(b, now)
	a.dated = t.readings.batches[0]
	a.follow(t.plan)
	if r.hasSchedule {
		a.markScheduleBounds()
	}
	if len(b.Result.Specs[t.index].Hits) > 0 {
		a.giveEvents()
		t.quietTo = engine.NoTime
		t.continuity = unbroken
		t.quietGap = time.Time{}
		if a.age != fresh {
			r.lastBacklog = now
		}
	}
	a.passAllMarks()
	t.readings.dropFirstBatch()
	if a.dated.last != engine.NoTime {
		t.lastLine, t.hasNewLine = a.dated.last, true
	}
	if !r.merger.Live || b.progress() == inBacklog {
		return
	}
	if t.continuity == inGap && a.isGapAStretch() {
		a.endGap(r.anchor.At(a.written))
	}
	t.continuity = unbroken
	if !t.stream.lastWritten.IsZero() {
		a.written = t.stream.lastWritten
		a.catchUp()
	}
}

// close is for a stream that has ended for good.
func (t *track) close(now time.Time) {
	r := t.route
	last := &Batch{Sent: now}
	last.Written = t.stream.lastWritten
	a := t.newAdmission(last, now)
	if t.hasNewLine && t.lastLine != t.readings.previous {
		// The sampler has passed over the last line, which says how far the log got.
		end := t.readings.lines
		plan, _ := t.line.Backlog(t.backlogOf(last, []timeline.Reading{{Line: end, At: t.lastLine}}, end+1))
		a.follow(plan)
		a.passAllMarks()
	}
	if r.merger.Live {
		a.catchUp()
	}
	if !r.merger.Live || r.merger.EndsWithItsLogs {
		r.Counts.Last = max(r.Counts.Last, t.line.Now())
	}
}

// isReplayed reports whether a line is too old for its clock to be taken for one that is off, while the spec has no log of the present.
func (t *track) isReplayed(at engine.Time, written time.Time) bool {
	return at != engine.NoTime && timeline.Between(at, timeline.TimeOf(written)) > timeline.ZoneSpan && !t.route.anchor.IsPresent()
}

// ownWatermark is how far the stream has been read, going by this spec's lines alone.
func (t *track) ownWatermark() engine.Time { return max(t.place.At, t.quietTo) }

// watermark is the place before which the stream has no unread event of the spec.
func (t *track) watermark() order.Place {
	at := t.ownWatermark()
	if queue := t.stream.queue; len(queue) > 0 && queue[0].progress() == inBacklog {
		at = t.place.At // a quiet log has been given old lines
	}
	if now := t.line.Now(); now != engine.NoTime && timeline.Between(now, at) >= timeline.Far && t.route.merger.Live {
		at = now // its clock was set back, and the wall clock must not pass its keys' deadlines by
	}
	// A log with no events of this spec says nothing of its time until its end.
	// Rather than hold ever more, go by the lines that other specs took for events.
	if t.route.isCrowded() {
		hint := t.stream.watermark
		if t.lastLine != engine.NoTime {
			hint = min(hint, t.lastLine)
		}
		at = max(at, hint)
	}
	return t.stream.placeAt(at)
}
