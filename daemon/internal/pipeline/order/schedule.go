package order

import (
	"encoding/hex"
	"iter"
	"maps"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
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

// A leap beyond one of these is more likely a wrong date, and would hold everything else up.
const (
	// maxMomentsAtOnce is over two months of a job that runs every minute.
	maxMomentsAtOnce = 100_000
	// maxEventsAtOnce counts the keys of all partitions, so that a fleet stops where one process would.
	maxEventsAtOnce = 1_000_000
)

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
	made := 0
	for moments := 0; s.Schedule.Next != engine.NoTime && s.Schedule.Next <= through; moments++ {
		if moments == maxMomentsAtOnce || made >= maxEventsAtOnce {
			s.Count(notice.Unscheduled, "")
			s.skipSchedule(through)
			return
		}
		at := s.Schedule.Next
		count, _ := s.makeEvents(s.spec.Possible(at), at, watermark)
		made += count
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
	if s.reachesOtherKeys[e.Number] || timeline.Between(watermark, moment) > 2*timeline.Far {
		s.runSchedule(moment, watermark)
		return
	}
	for at := s.spec.NextPossible(s.Schedule.madeFor(e.Key)); at != engine.NoTime && at <= moment; at = s.spec.NextPossible(at) {
		if _, hasMade := s.makeEvents(s.spec.PossibleFor(at, e.Key), at, watermark); hasMade {
			s.Schedule.noteEarly(e.Key, at)
		}
	}
}

// eventsThatReachOtherKeys marks, by number, those that have a scope or may come under an alias.
func eventsThatReachOtherKeys(s *spec.Spec) []bool {
	hasAliases := false
	for _, role := range s.Rules.Roles {
		hasAliases = hasAliases || role.Aliases
	}
	var marks []bool
	for _, name := range s.Protocol.Events() {
		marks = append(marks, hasAliases || s.Rules.Roles[name].Scope != nil || s.Rules.Roles[name].Gap)
	}
	return marks
}

// makeEvents gives the consumer those of a moment's events whose keys it judges, and that it has not had early.
// It counts all the events, and reports whether it gave any.
func (s *Sequencer) makeEvents(events iter.Seq2[*engine.Event, bool], at, watermark engine.Time) (count int, hasMade bool) {
	// In a gap the answers are lost, so the events move their keys on and leave nothing owed.
	isInGap := at <= s.Unsure
	if isInGap {
		s.consumer.Rejoin()
	}
	slack := unstable.Slack{Lateness: max(0, timeline.Between(watermark, at))}
	clock := &engine.LogClock{}
	for e, isOptional := range events {
		count++
		if s.Schedule.madeFor(e.Key) < at && (s.Owns == nil || s.Owns(s.spec, e.Key)) {
			e.Arrival = isInGap
			slack.IsOptional = isOptional
			*clock = engine.LogClock{Source: e.Source}
			s.consumer.Event(e, clock, slack)
			hasMade = true
		}
	}
	if isInGap {
		s.consumer.Gap("")
	}
	return count, hasMade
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
