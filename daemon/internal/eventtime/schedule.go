package eventtime

import (
	"time"

	"riffle/daemon/internal/notice"
	"riffle/engine"
)

// A spec's cron events are made by its sequencer, just before anything else takes
// the spec's time to them or beyond. So they are in order with a backlog too.

// schedule is how far those events have been made. It is stored.
type schedule struct {
	// HasBegun is false until the spec's time is first known.
	HasBegun bool        `json:"begun"`
	Through  engine.Time `json:"through"`
	// Next is the first moment after Through that has an event, or engine.NoTime.
	Next engine.Time `json:"next"`
}

// maxMomentsAtOnce is over two months of a job that runs every minute. A longer
// leap is more likely a wrong date, and would hold everything else up.
const maxMomentsAtOnce = 100_000

// checkSchedule follows a load or a change of the spec. A new schedule begins
// afresh, since the job cannot have kept to it in the past.
func (s *Sequencer) checkSchedule() {
	if s.Schedule.HasBegun && s.spec.NextScheduled(s.Schedule.Through) != s.Schedule.Next {
		s.Schedule, s.changed = schedule{}, true
	}
}

// beginSchedule does nothing to a schedule that has begun.
func (s *Sequencer) beginSchedule(at engine.Time) {
	if s.hasSchedule && !s.Schedule.HasBegun && at != engine.NoTime {
		s.skipSchedule(at.Add(-time.Nanosecond))
	}
}

func (s *Sequencer) skipSchedule(through engine.Time) {
	s.Schedule, s.changed = schedule{HasBegun: true, Through: through, Next: s.spec.NextScheduled(through)}, true
}

// runSchedule makes the events up to and including a time.
func (s *Sequencer) runSchedule(through engine.Time) {
	if !s.hasSchedule {
		return
	}
	s.beginSchedule(through)
	for moments := 0; s.Schedule.HasBegun && s.Schedule.Next != engine.NoTime && s.Schedule.Next <= through; moments++ {
		if moments == maxMomentsAtOnce {
			s.count(notice.Unscheduled, "")
			s.skipSchedule(through)
			return
		}
		s.makeEvents(s.Schedule.Next)
		s.skipSchedule(s.Schedule.Next)
	}
}

func (s *Sequencer) makeEvents(at engine.Time) {
	// In a gap the answers are lost, so the events move their keys on and leave nothing owed.
	isInGap := at <= s.Unsure
	if isInGap {
		s.consumer.Rejoin()
	}
	events := s.spec.Scheduled(at)
	for i := range events {
		e := &events[i]
		if s.Owns == nil || s.Owns(s.spec, e.Key) {
			e.Arrival = isInGap
			s.consumer.Event(e, &engine.LogClock{Source: e.Source})
		}
	}
	if isInGap {
		s.consumer.Gap("")
	}
}

// scheduleDue is the time after which the schedule wants a Tick, or engine.NoTime.
func (s *Sequencer) scheduleDue() engine.Time {
	switch {
	case !s.hasSchedule:
		return engine.NoTime
	case !s.Schedule.HasBegun:
		return 0 // which is long past
	default:
		return s.Schedule.Next
	}
}

// firstDated returns the time of a batch's first dated line, or engine.NoTime.
// A later line that is dated earlier counts in its place, since the first may be wrong.
func (p *pass) firstDated() engine.Time {
	d := p.date(p.batch)
	if d.last == engine.NoTime {
		return engine.NoTime
	}
	first := d.last
	if d.first != engine.NoTime {
		first = min(first, d.first)
	}
	for i := range p.batch.Lines {
		if reading := p.timeline.Peek(&p.batch.Result, i, first, p.written); reading != engine.NoTime {
			first = min(first, reading)
			break
		}
	}
	if c := p.clocks.current(); c != nil {
		first = first.Add(c.Offset)
	}
	if p.route.merger.Live {
		first = min(first, timeOf(p.batch.Sent))
	}
	return first
}

// markScheduleBounds says where a stream's lines begin, and begin again after a gap.
// For a spec with a schedule that matters even if they are no events.
func (p *pass) markScheduleBounds(isFirst bool) {
	if !isFirst && !p.isInGap {
		return
	}
	first := p.firstDated()
	if first == engine.NoTime {
		return
	}
	// Lines that are read as they are written leave it to the wall clock, which is surer.
	if isReplay := p.isInReplay(between(first, timeOf(p.written))); isFirst && (!p.isFresh || isReplay) {
		p.give(&Item{Kind: Beginning, Place: later(p.place, Place{first, p.rank}), Time: first})
	}
	if p.isInGap {
		p.endGap(first.Add(-time.Nanosecond))
		p.isInGap = false
	}
}
