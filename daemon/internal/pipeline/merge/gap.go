package merge

import (
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/engine"
)

// continuity says whether the end of a stream's last gap is known.
//
//	unbroken ⇄ inGap
//
// A gap ends when the stream gives an event or catches up. For a spec with a schedule, any dated line ends it.
type continuity uint8

const (
	unbroken continuity = iota
	inGap
)

func (s *Stream) giveGap(b *Batch, now time.Time) {
	for _, t := range s.tracks {
		t.continuity = inGap
		t.quietGap = now
		t.route.Counts.Gaps++
		gap := &order.Item{Kind: order.Gap, Place: t.place, Time: engine.NoTime, Clock: engine.LogClock{Source: b.Name}, Wall: now}
		t.route.output.Take(gap, t.route.Watermark())
		if t.route.Spec.Rules.OneLog {
			t.giveGapToFormerNames(gap)
		}
	}
}

// giveGapToFormerNames is for a stream whose keys' last events may have come under another file's name.
func (t *track) giveGapToFormerNames(gap *order.Item) {
	name := gap.Clock.Source
	for _, c := range t.clocks.list {
		if c.Source != name {
			gap.Clock.Source = c.Source
			t.route.output.Take(gap, t.route.Watermark())
		}
	}
}

// endGap is for a stream whose lines were missing up to a time. Other streams'
// events may have used up the warmup window meanwhile. If this one is known to
// have events, it may also have had the answers to any of theirs.
func (a *admission) endGap(until engine.Time) {
	if !a.isGapAStretch() {
		until = engine.NoTime
	}
	a.give(&order.Item{Kind: order.Gap, Place: a.place, Time: until, Clock: engine.LogClock{Source: a.batch.Name}})
}

// hasLostItsWarmup is for a log's first event since it caught up with a gap. Its warmup window
// should still be open, but another log's backlog may have opened it and used it up in its own time.
func (a *admission) hasLostItsWarmup() bool {
	if a.route.hasSchedule || a.quietGap.IsZero() {
		return false
	}
	return !a.route.lastBacklog.Before(a.quietGap) && a.sinceQuietGap() < a.route.Spec.Rules.Warmup
}

// sinceQuietGap is never negative, although the batch may have been sent before the gap was admitted.
func (a *admission) sinceQuietGap() time.Duration { return max(0, a.batch.Sent.Sub(a.quietGap)) }

// renewWarmup opens the window again, as of the gap, and changes no key.
func (a *admission) renewWarmup() {
	atGap := order.Place{At: a.place.At.Add(-a.sinceQuietGap()), Rank: a.place.Rank}
	kind := order.Rejoining
	if a.route.Spec.Rules.OneLog {
		kind = order.Gap // this opens only the log's own window, and its keys have had no event since the real gap
	}
	a.give(&order.Item{Kind: kind, Place: atGap, Time: engine.NoTime, Clock: engine.LogClock{Source: a.batch.Name}})
	a.give(&order.Item{Kind: order.Watermark, Place: atGap, Time: atGap.At})
}

// isGapAStretch reports whether events from elsewhere may lie within the stream's gap, and have had their answers in it.
func (a *admission) isGapAStretch() bool {
	return a.route.hasSchedule || a.hadEvents && a.mayOthersBeWaiting()
}

// mayOthersBeWaiting reports whether other streams may have events that are not judged yet.
func (a *admission) mayOthersBeWaiting() bool {
	return a.others != order.End || a.route.heldBytes > 0 || a.route.Spec.Reorder > 0
}
