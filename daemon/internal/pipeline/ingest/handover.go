package ingest

import (
	"encoding"
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/spec"

	"go.uber.org/zap"
)

// handover is the part of a stream that is Pump's own. It makes the stream a merge.Reader.
type handover struct {
	merged *merge.Stream
	// report and matched are what the last look saw.
	report  merge.Report
	matched []*delivery
	// queued are the batches that the merger has.
	queued []*delivery

	position encoding.BinaryMarshaler
	// headersAtPosition are saved with it, since a restart does not read them again.
	headersAtPosition spec.Headers
	// isUnannounced says that the stream's first position has been sent, and not yet admitted.
	isUnannounced bool
	// isCompared is set once the stream has been compared with other sources'.
	isCompared bool
	// undated is by the name of the spec.
	undated map[string]undated
	streamStore
}

// look takes what the source has done, under the pipeline's mu.
func (s *stream) look() {
	s.isChanged = false
	for len(s.arriving) > 0 && s.arriving[0].isMatched {
		d := s.arriving[0]
		s.arriving = s.arriving[1:]
		s.matched = append(s.matched, d)
		if !d.More || !d.Through.IsZero() {
			s.answered = max(s.answered, d.asked)
		}
	}
	if s.isReadAhead {
		s.room.Notify()
	}
	hasArrivals := len(s.arriving) > 0
	s.report = merge.Report{
		IsRead: s.use == inUse || hasArrivals, IsClosed: s.use == closed && !hasArrivals,
		IsExpected: hasArrivals || s.asked != s.answered, CanResume: s.sent != nil,
	}
	if s.stall != nil {
		s.report.StalledAt = s.stalledSince
	}
	s.setUnannounced(s.position == nil && s.sent != nil && s.inFlight > 0)
}

func (s *stream) setUnannounced(is bool) {
	switch {
	case is && !s.isUnannounced:
		s.source.unannounced++
	case !is && s.isUnannounced:
		s.source.unannounced--
	}
	s.isUnannounced = is
}

// join makes the stream known to the merger.
func (s *stream) join(now time.Time) {
	if s.merged == nil {
		s.merged = s.source.merged.NewStream(s.name, s, now)
		s.source.members[s] = struct{}{}
	}
}

// tellOfBatches gives the merger what look saw, but for the stream's end.
func (s *stream) tellOfBatches(now time.Time) {
	s.join(now)
	for _, d := range s.matched {
		d.rematch()
		s.queued = append(s.queued, d)
		s.merged.Push(&d.Batch, now)
	}
	s.matched = s.matched[:0]
	if !s.report.IsClosed {
		s.merged.Update(s.report, now)
	}
}

func (s *stream) tellOfEnd(now time.Time) {
	if s.report.IsClosed {
		s.merged.Update(s.report, now)
	}
}

// Admitted implements merge.Reader.
func (s *stream) Admitted(*merge.Batch) {
	d := s.queued[0]
	p := s.source.p
	s.queued[0] = nil
	s.queued = s.queued[1:]
	s.account(d)
	if d.Position != nil {
		s.position = d.Position
		s.headersAtPosition = d.headersAfter
		s.isUnsaved = true
		s.setUnannounced(false)
	}
	if d.Checkpointed != nil {
		p.owed = append(p.owed, acknowledgement{s.source, d.Checkpointed})
	}

	p.mu.Lock()
	s.inFlight--
	if d.isDeep {
		p.deep--
	}
	if p.lastAdmitted != s && p.lastAdmitted != nil {
		p.lastAdmitted.streak = 0
	}
	p.lastAdmitted = s
	if d.More || !p.Live {
		s.streak++
	}
	p.mu.Unlock()
	s.room.Notify()
	d.recycle()
}

// ReadAhead implements merge.Reader.
func (s *stream) ReadAhead(wanted bool) {
	s.source.p.mu.Lock()
	s.isReadAhead = wanted
	s.source.p.mu.Unlock()
	s.room.Notify()
}

// Abandoned implements merge.Reader.
func (s *stream) Abandoned() {
	s.source.Logger().Warn("a stream has unread lines but sends none, and the others go on without it", zap.String("stream", s.name))
	s.source.p.mu.Lock()
	defer s.source.p.mu.Unlock()
	s.answered = s.asked
}

// Retired implements merge.Reader.
func (s *stream) Retired() {
	p := s.source.p
	delete(s.source.members, s)
	p.store.forget(s)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.streams--
}
