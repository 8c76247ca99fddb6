package merge

import (
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// firstTime returns the time of the batch's first line that was taken at its word, or engine.NoTime.
func (a *admission) firstTime() engine.Time {
	clock, marks := a.clock, a.marks
	for _, r := range a.readings.ofFirstBatch() {
		isStray := false
		for ; len(marks) > 0 && marks[0].Line == r.Line; marks = marks[1:] {
			switch marks[0].Kind {
			case timeline.Stray:
				isStray = true
			case timeline.NewClock:
				clock = marks[0].Clock
			case timeline.Moved:
				clock.Offset += marks[0].By
			case timeline.ShowsLateness:
			}
		}
		if !isStray {
			return min(r.At.Add(clock.Offset), a.present)
		}
	}
	return engine.NoTime
}

// markScheduleBounds says where a stream's lines begin, and begin again after a gap.
// For a spec with a schedule that matters even if they are no events.
func (a *admission) markScheduleBounds() {
	isFirst := !a.hasBegun && !a.hadEvents
	if !isFirst && a.continuity == unbroken {
		return
	}
	first := a.firstTime()
	if first == engine.NoTime {
		return
	}
	a.hasBegun = true
	// Lines that are read as they are written leave it to the wall clock, which is surer.
	if isFirst && (a.age != fresh || a.isReplayed(first, a.written)) {
		a.give(&order.Item{Kind: order.Beginning, Place: order.Later(a.place, order.Place{At: first, Rank: a.rank}), Time: first})
	}
	if a.continuity == inGap {
		a.endGap(first.Add(-time.Nanosecond))
		a.continuity = unbroken
	}
}
