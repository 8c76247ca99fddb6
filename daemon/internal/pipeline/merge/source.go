package merge

import (
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// Phase is where a source is in its life.
//
//	Starting → Running ⇄ Failed, and any of them → Ended
type Phase uint8

// The phases.
const (
	// Starting holds all of the source's specs back, for any stream may yet be opened.
	Starting Phase = iota
	Running
	// Failed is a source that will be started again.
	Failed
	Ended
)

// Source is streams that feed the same specs, and start and fail together.
type Source struct {
	merger *Merger
	// survey is nil for a source that cannot be asked to look for unread lines.
	survey  func()
	routes  []*Route
	rivals  []*Source // that share a spec, itself included
	streams map[*Stream]struct{}

	phase Phase
	since time.Time // of the phase
	// turns has the streams with unread lines, by whose turn it is. throughs has
	// them by how far they have been read on the wall clock, and openRecords those
	// that are in an open record, by when that began.
	turns, throughs, openRecords ranking

	// surveyed is when the last finished survey began, surveying when the one under
	// way did, and surveyCost how long they take.
	surveyed, surveying time.Time
	surveyCost          time.Duration
}

// NewSource returns one that has Ended, and feeds no spec.
func (m *Merger) NewSource() *Source {
	s := &Source{merger: m, phase: Ended, streams: map[*Stream]struct{}{}}
	m.sources = append(m.sources, s)
	return s
}

// Remove forgets the source and its streams, which must have no batches left.
func (s *Source) Remove(now time.Time) {
	for stream := range s.streams {
		stream.retire(now)
	}
	s.SetRoutes(nil, now)
	s.merger.sources = slices.DeleteFunc(s.merger.sources, func(other *Source) bool { return other == s })
}

// SetSurvey gives the way to have the source look for unread lines, or nil. Surveyed answers it.
func (s *Source) SetSurvey(survey func()) { s.survey = survey }

// SetRoutes says which specs the source feeds. Batches that wait must have been matched by just those.
func (s *Source) SetRoutes(routes []*Route, now time.Time) {
	for _, r := range s.routes {
		r.sources = slices.DeleteFunc(r.sources, func(other *Source) bool { return other == s })
	}
	s.routes = routes
	for _, r := range routes {
		r.sources = append(r.sources, s)
	}
	s.merger.rivalsKnown = false
	for stream := range s.streams {
		stream.reroute(now)
	}
}

func (s *Source) findRivals() {
	s.rivals = []*Source{s}
	isRival := map[*Source]bool{s: true}
	for _, r := range s.routes {
		for _, other := range r.sources {
			if !isRival[other] {
				isRival[other] = true
				s.rivals = append(s.rivals, other)
			}
		}
	}
}

// SetPhase is also given when the phase began, which for Failed is the first of a run of failures.
func (s *Source) SetPhase(phase Phase, since, now time.Time) {
	if phase == s.phase {
		return
	}
	s.phase = phase
	s.since = since
	for stream := range s.streams {
		stream.assess(now)
	}
}

// IsBehind reports whether any stream has unread lines.
func (s *Source) IsBehind() bool { return len(s.turns) > 0 }

// Lag is how long the source has had unread lines.
func (s *Source) Lag(now time.Time) time.Duration {
	var lag time.Duration
	for _, turn := range s.turns {
		lag = max(lag, now.Sub(turn.stream.behindSince))
	}
	return lag
}

// readThrough is the latest moment such that all that was written before it has been admitted, or zero.
func (s *Source) readThrough(now time.Time) time.Time {
	if s.phase == Starting {
		return time.Time{}
	}
	through := s.surveyedAt(now)
	if first := s.throughs.first(); first != nil && first.stream.through.Before(through) {
		return first.stream.through
	}
	return through
}

const (
	// A survey is good for surveyLife. If they are slow it is good for longer, so
	// that they take no more than one part in surveyShare of the time.
	surveyLife, surveyShare = 100 * time.Millisecond, 20
	leastSurveyRest         = 10 * time.Millisecond
	// slowestSurvey keeps one hiccup from putting off the next survey for long.
	slowestSurvey = 50 * time.Millisecond
)

// surveyedAt is the latest moment at which the source's idle streams are known to have had nothing unread.
func (s *Source) surveyedAt(now time.Time) time.Time {
	isStuck := !s.surveying.IsZero() && now.Sub(s.surveying) > stallLimit
	if s.survey == nil || s.phase != Running || isStuck {
		return now
	}
	return s.surveyed
}

// Survey has the source look for unread lines, unless it is doing so.
func (s *Source) Survey(now time.Time) {
	switch {
	case s.survey == nil || s.phase != Running:
	case !s.surveying.IsZero():
		s.merger.StepBy(now.Add(time.Second))
	default:
		s.surveying = now
		s.survey()
	}
}

func (s *Source) surveyWhenRested(now time.Time) {
	if rested := s.surveyed.Add(max(leastSurveyRest, surveyShare*s.surveyCost)); now.Before(rested) {
		s.merger.StepBy(rested)
	} else {
		s.Survey(now)
	}
}

// Surveyed says that a survey ended at a moment, and that the streams it found have been told.
func (s *Source) Surveyed(ended time.Time) {
	s.surveyCost = min(ended.Sub(s.surveying), slowestSurvey)
	s.surveyed = s.surveying
	s.surveying = time.Time{}
}

// isSurveyedFor reports whether lines that were written before a moment have all been noticed.
func (s *Source) isSurveyedFor(moment, now time.Time) bool {
	life := max(surveyLife, surveyShare*s.surveyCost)
	return !s.surveyedAt(now).Before(moment.Add(-life))
}

// wallPlace ranks a stream by a moment on the wall clock, with zero first.
func wallPlace(t time.Time) order.Place {
	if t.IsZero() {
		return order.Place{At: engine.NoTime}
	}
	return order.Place{At: timeline.TimeOf(t)}
}
