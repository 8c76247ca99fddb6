package ingest

import (
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/sources"
)

const (
	// A source that cannot be surveyed does not know what waits in its socket or pipe. That is taken to be empty
	// once the source has sent nothing for quietAfter, which is longer than journald takes to announce an entry.
	quietAfter = 300 * time.Millisecond
	// One that never falls quiet, but keeps up, has after busyFor long since read what was waiting.
	busyFor = time.Second
)

// drain is the last reading before a stop.
type drain struct {
	began time.Time
	// isFinal says that no position will outlive the process.
	isFinal bool
}

// lastSurvey is how far a source is with the survey that a drain asks of it.
type lastSurvey uint8

const (
	unasked lastSurvey = iota
	surveying
	surveyed
)

// Drain reports whether the sources have sent all that was written before its first call. Call it after each
// Pump until it does, and then Stop. If it is final, Stop also takes the lines and records that wait for their ends.
func (p *Pipeline) Drain(now time.Time, isFinal bool) (isDrained bool) {
	if p.drain.began.IsZero() {
		p.drain = drain{began: now, isFinal: isFinal}
	}
	isDrained = true
	for _, s := range p.sources {
		s.surveyOnceMore()
		if s.isDrained(now) {
			continue
		}
		isDrained = false
		// A backlog may be waiting for another log's open record, which only Stop will end.
		if isFinal && !p.merger.Paused && (s.isForced || s.isQuiet(now)) {
			s.isForced = true
			s.merged.Drain(now)
		}
	}
	return isDrained
}

func (s *source) surveyOnceMore() {
	s.p.mu.Lock()
	defer s.p.mu.Unlock()
	surveyor, can := s.Source.(sources.Surveyor)
	if !can || s.phase != merge.Running || s.lastSurvey != unasked {
		return
	}
	s.lastSurvey = surveying
	go func() {
		surveyor.Survey()
		s.update(func() { s.lastSurvey = surveyed })
	}()
}

// isQuiet reports whether the source has sent nothing for a while during the drain.
func (s *source) isQuiet(now time.Time) bool {
	s.p.mu.Lock()
	defer s.p.mu.Unlock()
	return now.Sub(s.p.drain.began) >= quietAfter && now.Sub(s.lastSent) >= quietAfter
}

func (s *source) isDrained(now time.Time) bool {
	hasWaited := s.isQuiet(now) || now.Sub(s.p.drain.began) >= busyFor
	s.p.mu.Lock()
	defer s.p.mu.Unlock()
	if s.phase != merge.Running {
		return s.phase != merge.Starting
	}
	_, canSurvey := s.Source.(sources.Surveyor)
	for _, stream := range s.streams {
		isIdle := !stream.hasBacklog && stream.asked == stream.answered
		// A reader that has no room for a batch is quiet whatever waits for it.
		isBlocked := !canSurvey && stream.inFlight > 0 && now.Sub(s.lastSent) >= quietAfter
		if stream.use == inUse && (isBlocked || !isIdle && !stream.caughtUp.After(s.p.drain.began)) {
			return false
		}
	}
	if canSurvey {
		return s.lastSurvey == surveyed
	}
	return hasWaited
}

// noteProgress is for a batch that is being sent. It needs the pipeline's mu.
func (s *stream) noteProgress(d *delivery) {
	s.source.lastSent = d.Sent
	// Neither an open record nor a sender that waits for its acknowledgement has anything to be read.
	s.hasBacklog = d.More && d.Through.IsZero() && d.Checkpointed == nil
	if !s.hasBacklog {
		s.caughtUp = d.Taken
	}
}

// stopCause is what the source's context ends with. In a pipe that is still busy, half a line is only half read.
func (s *source) stopCause(now time.Time) error {
	_, canSurvey := s.Source.(sources.Surveyor)
	if s.p.drain.isFinal && (canSurvey || s.isQuiet(now)) {
		return sources.ErrFinalStop
	}
	return nil
}
