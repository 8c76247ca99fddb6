package order

import (
	"bytes"
	"encoding/hex"
	"maps"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
	"riffle/engine/unstable"
)

// A spec's cron events are made by its sequencer, just before anything else takes
// the spec's time to them or beyond. So they are in order with a backlog too.

// schedulePhase is stored.
//
//	unbegun → proposed → running, or straight to running
type schedulePhase uint8

const (
	// unbegun lasts until the spec's time is first known.
	unbegun schedulePhase = iota
	// proposed rests on a log's first line alone, which may be dated ahead.
	proposed
	running
)

// schedule is how far those events have been made. It is stored.
type schedule struct {
	Phase   schedulePhase `json:"phase"`
	Through engine.Time   `json:"through"`
	// Next is the first moment after Through that has an event, or engine.NoTime.
	Next engine.Time `json:"next"`
	// Early has how far they have been made for the keys that are beyond Through, by those keys in hexadecimal.
	Early map[string]engine.Time `json:"early,omitempty"`
}

func (sc *schedule) madeFor(key []byte) engine.Time {
	if len(sc.Early) > 0 {
		if at, isEarly := sc.Early[hex.EncodeToString(key)]; isEarly {
			return at
		}
	}
	return sc.Through
}

func (sc *schedule) noteEarly(key []byte, at engine.Time) {
	if sc.Early == nil {
		sc.Early = map[string]engine.Time{}
	}
	sc.Early[hex.EncodeToString(key)] = at
}

// maxMomentsAtOnce is over two months of a job that runs every minute. A longer
// leap is more likely a wrong date, and would hold everything else up.
const maxMomentsAtOnce = 100_000

// checkSchedule follows a load or a change of the spec. A new schedule begins
// afresh, since the job cannot have kept to it in the past.
func (s *Sequencer) checkSchedule() {
	next := s.spec.NextPossible(s.Schedule.Through)
	switch {
	case s.Schedule.Phase == unbegun || s.Schedule.Next == next:
		return
	case s.Schedule.Next == s.spec.NextScheduled(s.Schedule.Through):
		s.Schedule.Next = next // earlier releases store only the moments of cron itself
	default:
		s.Schedule = schedule{}
	}
	s.changed = true
}

// proposeBeginning takes the time of a log's first line.
func (s *Sequencer) proposeBeginning(at engine.Time) {
	// A schedule that runs by the wall clock, for want of lines, has nothing to do with a replay.
	isReplay := s.anchor.isProvisional() && timeline.Between(at, s.Schedule.Through) > timeline.ZoneSpan
	if s.hasSchedule && (s.isBeforeBeginning(at) || isReplay) {
		s.skipSchedule(at.Add(-time.Nanosecond))
		s.Schedule.Phase = proposed
	}
}

// beginSchedule begins one that no line has begun, at the present or at the first item that is held.
// The spec's time lags by reorder, but jobs that were due in that lag answered before the logs were read.
func (s *Sequencer) beginSchedule(present engine.Time) {
	if !s.hasSchedule || s.Schedule.Phase != unbegun {
		return
	}
	first := present
	if !s.held.isEmpty() {
		first = min(first, s.held.first().At)
	}
	s.skipSchedule(first.Add(-time.Nanosecond))
}

func (s *Sequencer) isBeforeBeginning(t engine.Time) bool {
	return s.Schedule.Phase == unbegun || s.Schedule.Phase == proposed && t <= s.Schedule.Through
}

func (s *Sequencer) skipSchedule(through engine.Time) {
	early := s.Schedule.Early
	maps.DeleteFunc(early, func(_ string, at engine.Time) bool { return at <= through })
	s.Schedule = schedule{Phase: running, Through: through, Next: s.spec.NextPossible(through), Early: early}
	s.changed = true
}

// confirmBeginning has the schedule run, now that the spec's time has reached t.
func (s *Sequencer) confirmBeginning(t engine.Time) {
	if !s.hasSchedule || t == engine.NoTime {
		return
	}
	if s.isBeforeBeginning(t) {
		s.skipSchedule(t.Add(-time.Nanosecond))
	}
	s.Schedule.Phase = running
}

// runSchedule makes every key's events up to and including a time. They fire no other key's deadline beyond the watermark.
func (s *Sequencer) runSchedule(through, watermark engine.Time) {
	if s.Schedule.Phase != running {
		return
	}
	for moments := 0; s.Schedule.Next != engine.NoTime && s.Schedule.Next <= through; moments++ {
		if moments == maxMomentsAtOnce {
			s.Count(notice.Unscheduled, "")
			s.skipSchedule(through)
			return
		}
		at := s.Schedule.Next
		s.makeEvents(at, watermark, func(key []byte) bool { return s.Schedule.madeFor(key) < at })
		s.skipSchedule(at)
	}
}

// runScheduleFor comes before an event. Other keys may have late lines on the way that are dated before
// their next scheduled event, so beyond the watermark it makes only those of the event's own key.
func (s *Sequencer) runScheduleFor(e *engine.Event, moment, watermark engine.Time) {
	if !s.hasSchedule {
		return
	}
	s.confirmBeginning(moment)
	s.runSchedule(watermark, watermark)
	if s.Schedule.Next == engine.NoTime || s.Schedule.Next > moment {
		return
	}
	if s.mayReachOtherKeys(e) || timeline.Between(watermark, moment) > 2*timeline.Far {
		s.runSchedule(moment, watermark)
		return
	}
	isOwn := func(key []byte) bool { return bytes.Equal(key, e.Key) }
	for at := s.spec.NextPossible(s.Schedule.madeFor(e.Key)); at != engine.NoTime && at <= moment; at = s.spec.NextPossible(at) {
		if s.makeEvents(at, watermark, isOwn) {
			s.Schedule.noteEarly(e.Key, at)
		}
	}
}

// mayReachOtherKeys reports whether an event has a scope, or may come under an alias.
func (s *Sequencer) mayReachOtherKeys(e *engine.Event) bool {
	name := s.spec.Protocol.Events()[e.Number]
	for event, role := range s.spec.Rules.Roles {
		if role.Aliases || event == name && role.Scope != nil {
			return true
		}
	}
	return false
}

// makeEvents makes a moment's events for some keys, and reports whether there were any.
func (s *Sequencer) makeEvents(at, watermark engine.Time, isWanted func(key []byte) bool) (hasMade bool) {
	// In a gap the answers are lost, so the events move their keys on and leave nothing owed.
	isInGap := at <= s.Unsure
	if isInGap {
		s.consumer.Rejoin()
	}
	slack := unstable.Slack{Lateness: max(0, timeline.Between(watermark, at))}
	for e, isOptional := range s.spec.Possible(at) {
		if isWanted(e.Key) && (s.Owns == nil || s.Owns(s.spec, e.Key)) {
			e.Arrival = isInGap
			slack.IsOptional = isOptional
			s.consumer.Event(e, &engine.LogClock{Source: e.Source}, slack)
			hasMade = true
		}
	}
	if isInGap {
		s.consumer.Gap("")
	}
	return hasMade
}

// scheduleDue is the time after which the schedule wants a Tick, or engine.NoTime.
func (s *Sequencer) scheduleDue() engine.Time {
	switch {
	case !s.hasSchedule:
		return engine.NoTime
	case s.Schedule.Phase != running:
		return 0 // which is long past
	default:
		return s.Schedule.Next
	}
}
