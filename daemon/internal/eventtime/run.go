package eventtime

import (
	"riffle/daemon/internal/shortcut"
	"riffle/engine"
	"riffle/spec"
)

// A run is some events that follow each other on one plain clock, and that a sequencer would pass
// straight on. Most of a tidy log is runs. They go to the consumer together, which is a shortcut.

// maxRun keeps a run's events in the processor's nearest caches.
const maxRun = 256

// passesStraight reports whether an event at a place would go to the consumer at once, and change nothing here.
func (s *Sequencer) passesStraight(at, watermark Place) bool {
	isUndisturbed := s.GapNoticed.IsZero() && s.Unsure < at.At
	hasNothingToOrder := s.spec.Reorder == 0 && !s.hasSchedule && s.held.isEmpty()
	return isUndisturbed && hasNothingToOrder && !watermark.Before(at)
}

// takeRun is Take for events that all pass straight.
func (s *Sequencer) takeRun(events []engine.Event, on *engine.LogClock) {
	s.changed = true
	s.consumer.Run(events, on)
}

// mayGiveRun reports whether the events after the last one could be given as a run.
func (p *pass) mayGiveRun() bool {
	s := p.route.sequencer
	if !shortcut.Runs || p.purpose != admitting || p.plain == nil || s == nil {
		return false
	}
	return s.passesStraight(Place{p.plain.Shows, p.rank}, p.others) && !p.others.Before(p.place)
}

// giveRun gives out the run that some hits begin with, and returns its length. That may be zero.
func (p *pass) giveRun(hits []spec.Hit, on *engine.LogClock, origin uint64) int {
	if !p.mayGiveRun() {
		return 0
	}
	r := p.route
	run := r.merger.run[:0]
	for i := range min(len(hits), maxRun) {
		hit := &hits[i]
		if !p.staysPlain(hit) || hit.Count != 1 || p.others.Before(Place{hit.At, p.rank}) {
			break
		}
		p.plain.Shows = hit.At
		run = run[:i+1]
		p.makeEvent(&run[i], hit, origin)
	}
	if len(run) == 0 {
		return 0
	}
	r.event = run[len(run)-1]
	p.placePlain(r.event.At)
	r.sequencer.takeRun(run, on)
	r.Counts.Events += uint64(len(run))
	return len(run)
}
