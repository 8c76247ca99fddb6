package merge

import (
	"math"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/shortcut"
	"riffle/engine"
	"riffle/spec"
)

// A run is some events that follow each other in order of time, and that a sequencer would pass
// straight on. Most of a tidy log is runs. They go to the consumer together, which is a shortcut.

// maxRun keeps a run's events in the processor's nearest caches.
const maxRun = 256

// mayGiveRun reports whether the events after the last one could be given as a run.
func (a *admission) mayGiveRun() bool {
	s, last := a.route.sequencer, &a.route.item
	isPlain := !last.Event.Arrival && last.Event.At != engine.NoTime && last.Clock.Skew == 0 && last.Delay == 0
	return shortcut.Runs && s != nil && isPlain && a.route.anchor.Offset == 0 && s.PassesStraight(a.place, a.others)
}

// giveRuns gives out the runs that some hits begin with, and returns how many hits those have.
func (a *admission) giveRuns(hits []spec.Hit, origin uint64) (given int) {
	for a.mayGiveRun() {
		run := a.gatherRun(hits[given:], origin)
		if len(run) == 0 {
			break
		}
		r := a.route
		a.moveTo(run[len(run)-1].At)
		a.clocks.note(r.item.Clock, &run[len(run)-1])
		r.sequencer.TakeRun(run, &r.item.Clock)
		r.Counts.Events += uint64(len(run))
		given += len(run)
	}
	return given
}

func (a *admission) gatherRun(hits []spec.Hit, origin uint64) []engine.Event {
	nextMark := int64(math.MaxInt64)
	if len(a.marks) > 0 {
		nextMark = a.marks[0].Line - a.dated.first
	}
	run := a.route.merger.run[:0]
	previous := a.place.At
	for i := range min(len(hits), maxRun) {
		hit := &hits[i]
		isInOrder := !hit.Arrival && hit.At >= previous && hit.At <= a.present && hit.Line < nextMark
		if !isInOrder || hit.Count != 1 || a.others.Before(order.Place{At: hit.At, Rank: a.rank}) {
			break
		}
		previous = hit.At
		run = run[:i+1]
		a.makeEvent(&run[i], hit, origin)
	}
	return run
}
