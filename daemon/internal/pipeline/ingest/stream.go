package ingest

import (
	"cmp"
	"context"
	"encoding"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/sources"
	"riffle/spec"
)

const (
	// maxDeep bounds the batches that all streams together have read ahead.
	maxDeep = 48
	// With this many read ahead in a stream, judging seldom waits, and so stays
	// on the core whose cache has the keys.
	maxDepth = 16
	// Up to this many lines are matched at once, without a goroutine.
	fewLines = 32
)

// reservation is the room that a stream was given for a batch.
type reservation struct {
	size batchSize
	// isDeep says that the stream could read ahead, and so that the batch counts against maxDeep.
	isDeep bool
	// asked is the stream's count at the time.
	asked uint64
}

// delivery is a batch on its way.
type delivery struct {
	merge.Batch
	reservation
	stream *stream
	wiring *wiring
	// These are the stream's CSV headers on either side of the batch.
	headersBefore, headersAfter spec.Headers
	// linesBefore counts the lines that the stream had sent before.
	linesBefore int
	// isMatched is guarded by the pipeline's mu.
	isMatched bool
}

// use is what a source has done with a stream.
//
//	dormant ⇄ inUse → closed
type use uint8

const (
	dormant use = iota
	inUse
	closed
)

// stream implements sources.Stream for its source's goroutines. Its handover is the merger's side.
type stream struct {
	source *source
	name   string
	room   wakeup.Signal
	// out is the batch that the source holds.
	out *delivery
	// size suits the length of the stream's recent lines.
	size batchSize
	// headers hold after the last batch that was sent.
	headers spec.Headers
	// linesSent counts from this start on.
	linesSent int

	// Guarded by the pipeline's mu.
	use       use
	isChanged bool
	// arriving are the batches that have been sent, and that the merger does not have yet.
	arriving []*delivery
	// inFlight counts the batches that have been sent and not admitted.
	inFlight int
	// asked counts calls of Behind, and answered is what it was when the last batch without a backlog was taken.
	asked, answered uint64
	sent            encoding.BinaryMarshaler
	// hasBacklog is as of the last batch that was sent, and caughtUp is when the last one without a backlog was taken.
	hasBacklog bool
	caughtUp   time.Time
	// streak counts its batches that were admitted in a row.
	streak       int
	isReadAhead  bool
	stall        error
	stalledSince time.Time

	handover
}

func newStream(of *source, name string) *stream {
	s := &stream{source: of, name: name, room: wakeup.New(), size: smallBatch}
	if !of.p.Live {
		s.size = leastBatch // thousands of short files may all be open at once
	}
	s.markChanged()
	return s
}

// markChanged needs the pipeline's mu.
func (s *stream) markChanged() {
	if !s.isChanged {
		s.isChanged = true
		s.source.p.changed = append(s.source.p.changed, s)
	}
}

// Batch implements sources.Stream.
func (s *stream) Batch(ctx context.Context) (*sources.Batch, error) {
	for ctx.Err() == nil {
		r, hasRoom := s.reserve()
		if hasRoom {
			return s.lend(r), nil
		}
		select {
		case <-s.room:
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

// lend gives the source an empty batch.
func (s *stream) lend(r reservation) *sources.Batch {
	d := newDelivery(r.size)
	d.stream = s
	d.reservation = r
	d.Taken = time.Now()
	s.out = d
	return &d.Batch.Batch
}

// reserve lets a stream read ahead only if its batches are likely to be admitted soon, or the merger asks for that.
func (s *stream) reserve() (r reservation, hasRoom bool) {
	const fewStreams = 4
	p := s.source.p
	p.mu.Lock()
	defer p.mu.Unlock()
	r = reservation{size: s.size, asked: s.asked}
	r.isDeep = (p.streams <= fewStreams || s.streak > 1) && p.deep < maxDeep
	if !r.isDeep {
		r.size = min(r.size, shareOfBatches(p.streams))
	}
	isWanted := s.isReadAhead && len(s.arriving) == 0
	hasRoom = s.inFlight == 0 || r.isDeep && s.inFlight < maxDepth || isWanted || s.source.isStopping
	if hasRoom && r.isDeep {
		p.deep++
	}
	return r, hasRoom
}

// Send implements sources.Stream.
func (s *stream) Send(b *sources.Batch) {
	d := s.out
	p := s.source.p
	if d == nil || b != &d.Batch.Batch || len(b.Details) != 0 && len(b.Details) != len(b.Lines) {
		panic("Send needs the batch that Batch last returned, with details for all lines or none")
	}
	s.out = nil
	s.size = d.size.after(len(b.Lines))
	// Batches are matched in any order, so each is told here of the headers before it.
	d.headersBefore = s.headers
	s.headers = s.source.wiring.Load().matcher.HeadersAfter(s.headers, b.Lines)
	d.headersAfter = s.headers
	d.linesBefore = s.linesSent
	s.linesSent += len(b.Lines)
	d.Sent = time.Now()
	d.Origin = origin.Origin{Host: p.Host, Name: cmp.Or(b.Name, s.name), GapGroup: b.GapGroup}
	b.Name = d.Origin.Label()
	p.mu.Lock()
	s.arriving = append(s.arriving, d)
	s.inFlight++
	s.noteProgress(d)
	if b.Position != nil {
		s.sent = b.Position
	}
	s.markChanged()
	p.mu.Unlock()

	match := func() {
		d.match()
		s.source.update(func() {
			d.isMatched = true
			s.markChanged()
		})
	}
	if len(b.Lines) <= fewLines {
		match()
	} else {
		s.source.matching.Go(match)
	}
}

// Behind implements sources.Stream.
func (s *stream) Behind() {
	s.source.p.mu.Lock()
	defer s.source.p.mu.Unlock()
	s.asked++
	s.markChanged()
}

// Stall implements sources.Stream.
func (s *stream) Stall(err error) {
	p := s.source.p
	p.mu.Lock()
	begins := err != nil && s.stall == nil
	ends := err == nil && s.stall != nil
	s.stall = err
	if begins {
		s.stalledSince = time.Now()
	}
	if begins || ends {
		s.markChanged()
	}
	p.mu.Unlock()
	switch {
	case begins:
		s.source.Logger().Warn("cannot read, and goes on once it can", zap.String("stream", s.name), zap.Error(err))
	case ends:
		s.source.Logger().Info("reading again", zap.String("stream", s.name))
		p.Wake.Notify()
	}
}

// Close implements sources.Stream.
func (s *stream) Close() {
	s.source.update(func() {
		if s.use != closed {
			s.use = closed
			delete(s.source.streams, s.name)
			s.markChanged()
		}
	})
}
