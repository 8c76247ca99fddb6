package merge

import (
	"math"
	"math/bits"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
	"riffle/spec"
)

// admission turns one planned batch into one spec's items.
type admission struct {
	*track
	batch        *Batch
	dated        datedBatch
	now, written time.Time
	age          age
	rank         int
	// hadEvents says that the stream had events of the spec before this batch.
	hadEvents bool
	// hasRivals says that the spec is known to have several logs.
	hasRivals bool
	// others is the watermark of the spec's other streams.
	others order.Place
	// present is the latest place that a line can have.
	present engine.Time

	// marks are those of the plan that are still to come. clock and stray are what the earlier ones have said.
	marks []timeline.Mark
	clock timeline.Clock
	stray timeline.Mark
}

func (t *track) newAdmission(b *Batch, now time.Time) admission {
	s := t.stream
	a := admission{track: t, batch: b, now: now, written: b.LastWritten(), age: s.ageOf(b), rank: s.rank, present: order.End.At}
	a.hadEvents = t.place.At != engine.NoTime
	a.others = t.route.Watermark()
	if a.age != stale && !s.through.IsZero() {
		a.rank = order.LiveRank
	}
	if t.route.merger.Live {
		a.present = timeline.TimeOf(b.Sent).Add(timeline.Rounding)
	}
	return a
}

// follow takes up a plan, whose marks must then all be passed.
func (a *admission) follow(plan timeline.Plan) {
	a.clock, a.marks = a.line.Clock, plan.Marks
	a.line = plan.After
}

// passMarks does what the plan says, up to and including a line.
func (a *admission) passMarks(line int64) {
	for ; len(a.marks) > 0 && a.marks[0].Line <= line; a.marks = a.marks[1:] {
		switch mark := a.marks[0]; mark.Kind {
		case timeline.ShowsLateness:
			a.untoldLateness = a.untoldLateness.With(mark.Late)
		case timeline.Stray:
			a.stray = mark
		case timeline.NewClock:
			a.leaveClock()
			a.clock = mark.Clock
		case timeline.Moved:
			a.clock.Offset += mark.By
			a.moveClocks(mark.By)
		}
	}
}

func (a *admission) passAllMarks() { a.passMarks(math.MaxInt64) }

func (a *admission) give(it *order.Item) { a.route.output.Take(it, a.others) }

func (a *admission) giveEvents() {
	hits := a.batch.Result.Specs[a.index].Hits
	origin := mix(a.stream.hash, a.batch.Epoch)
	a.findRivals(hits)
	for i := 0; i < len(hits); {
		a.giveEvent(&hits[i], i, origin)
		i++
		i += a.giveRuns(hits[i:], origin)
	}
}

func (a *admission) giveEvent(hit *spec.Hit, index int, origin uint64) {
	r := a.route
	a.passMarks(a.dated.first + hit.Line)
	a.tellLateness()
	e, it := &r.event, &r.item
	a.makeEvent(e, hit, origin)
	*it = order.Item{Kind: order.Event, Event: e, Clock: engine.LogClock{Source: hit.Source}, Wall: a.written}
	switch {
	case hit.Arrival:
		a.placeArrival(it, index < a.dated.lastDated)
	case hit.At == engine.NoTime:
		a.moveTo(engine.NoTime)
	default:
		a.placeDated(it, hit, index)
	}
	it.Place = a.place
	if index == 0 && a.continuity == inGap {
		a.endGap(a.place.At.Add(-time.Nanosecond))
	} else if index == 0 && a.hasLostItsWarmup() {
		a.renewWarmup()
	}
	if a.others.Before(it.Place) {
		r.countHeld(len(e.Text))
	}
	for range hit.Count {
		r.output.Take(it, a.others)
		e.Origin++
		if e.Links != nil && e.Links.Line != 0 {
			e.Links.Line += 2 // the events of a repeated line are no copies of each other, and it stays odd
		}
	}
	r.Counts.Events += uint64(hit.Count)
}

// tellLateness comes before the stream's place moves on, since other logs' events up to the new place may pass first.
func (a *admission) tellLateness() {
	for _, late := range a.untoldLateness {
		a.give(&order.Item{Kind: order.Lateness, Place: a.place, Clock: engine.LogClock{Source: a.batch.Name}, Late: late})
	}
	a.untoldLateness = nil
}

// moveTo keeps a stream's events in their order, whatever their times. None is placed in the future.
func (a *admission) moveTo(moment engine.Time) {
	if moment > a.present {
		moment = timeline.TimeOf(a.batch.Sent)
	}
	a.place = order.Later(a.place, order.Place{At: moment, Rank: a.rank})
}

func (a *admission) placeDated(it *order.Item, hit *spec.Hit, index int) {
	it.Clock.Name, it.Clock.Skew = a.clock.Name, a.clock.Offset
	isStray := a.stray.Kind == timeline.Stray && a.stray.Line == a.dated.first+hit.Line
	if isStray {
		it.Event.At = a.stray.Latest
		it.Doubt = timeline.Between(a.stray.Earliest, a.stray.Latest)
		a.countLeap(a.stray.Latest, hit)
	} else if last := a.clocks.lastEvent; last.where.source != "" && last.clock != a.clock.Name {
		a.countLeap(last.reading, hit)
	}
	if !isStray {
		it.Log = a.logOf(hit, index)
	}
	a.clocks.note(it.Clock, it.Event)
	moment := it.Moment()
	a.moveTo(moment.Add(-it.Doubt))
	if a.age == stale {
		if a.route.anchor.IsReplay() && a.route.merger.Live {
			a.returnToPresent(moment)
		}
		return
	}
	if delay := timeline.Between(a.line.Now(), timeline.TimeOf(a.written)); delay > timeline.Rounding && delay < timeline.Far {
		it.Delay = delay
	}
	if a.age == fresh || a.route.anchor.IsReplay() {
		a.returnToPresent(moment)
	}
}

// countLeap is for an event whose reading is far from the one that was expected.
func (a *admission) countLeap(expected engine.Time, hit *spec.Hit) {
	reason := notice.SteppedBack
	if hit.At > expected {
		reason = notice.Ahead
	}
	a.route.count(reason, a.batch.Where(int(hit.Line)))
}

// returnToPresent ends a spec's time that lagged behind the wall clock, if an event is of
// the present. The anchor must move before the event is judged, or all keys would time out.
func (a *admission) returnToPresent(moment engine.Time) {
	if a.route.anchor.Offset != 0 && timeline.Between(moment, timeline.TimeOf(a.written)) <= timeline.ZoneSpan {
		a.route.anchorAt(moment, a.written)
	}
}

// arrivalClock keeps events that have no time of their own apart from a log's dated ones, whose clock may be off.
const arrivalClock = "arrival"

// placeArrival is for an event without a time. Of one in a backlog, or among
// dated neighbours, all that is known is that it follows the event before it.
func (a *admission) placeArrival(it *order.Item, hasDatedFollower bool) {
	it.Wall = a.batch.Sent
	if a.line.Newest != engine.NoTime {
		it.Clock.Name = arrivalClock
	} else {
		// Most such logs never get a date, and keep the plain name. Should this one, its clock needs another.
		a.line.Name, a.line.Generation = "dated", 1
	}
	switch {
	case hasDatedFollower || a.age == stale:
		a.moveTo(engine.NoTime)
	case a.stream.progress == inOpenRecord:
		a.moveTo(timeline.TimeOf(a.stream.through))
	default:
		a.moveTo(timeline.TimeOf(a.written))
	}
	a.route.anchorAt(timeline.TimeOf(a.batch.Sent), a.batch.Sent)
}

// makeEvent gives a hit's event its line's number and identity.
func (a *admission) makeEvent(e *engine.Event, hit *spec.Hit, origin uint64) {
	*e = hit.Event
	e.Line = a.batch.Number(int(hit.Line))
	e.Origin = mix(origin, uint64(e.Line))
	if a.batch.Unnumbered {
		e.Line = 0
	}
}

// mix is a hash step. It is part of every violation's id, so it cannot change.
func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd6e8feb86659fd93)
	return high ^ low
}
