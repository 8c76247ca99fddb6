package ingest

import (
	"riffle/daemon/internal/output/notice"
	"riffle/spec"
)

// undated follows one spec's events without a time in one stream. A log that has
// no times at all is warned of elsewhere, so they wait for an event that has one.
type undated struct {
	hasDatedEvent bool
	// waiting have not been counted yet, and first is where they began.
	waiting int
	first   string
}

// countUndated counts a batch's events without a time, in a stream where others have one.
func (s *stream) countUndated(d *delivery, specName string, matches *spec.Matches) {
	if len(matches.Hits) == 0 {
		return
	}
	if s.undated == nil {
		s.undated = map[string]undated{}
	}
	u := s.undated[specName]
	if matches.Undated.Count < len(matches.Hits) {
		u.hasDatedEvent = true
	}
	if u.waiting == 0 && matches.Undated.Count > 0 {
		u.first = d.Where(matches.Undated.First)
	}
	u.waiting += matches.Undated.Count
	if u.hasDatedEvent {
		s.source.p.Board.Add(notice.Subject{Reason: notice.Undated, Spec: specName}, u.waiting, u.first)
		u.waiting = 0
	}
	s.undated[specName] = u
}
