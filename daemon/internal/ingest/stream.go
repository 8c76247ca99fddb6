package ingest

import (
	"cmp"
	"context"
	"encoding"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/eventtime"
	"riffle/daemon/internal/wakeup"
	"riffle/sources"
)

const (
	// A large batch fits a core's cache while it is matched. When a
	// thousand streams are behind at once, each gets one small batch.
	largeBatch, smallBatch = 128 << 10, 16 << 10
	maxLarge               = 48
	// With this many read ahead in a stream, judging seldom waits, and so stays
	// on the core whose cache has the keys.
	maxDepth = 16
	// Up to this many lines are matched at once, without a goroutine.
	fewLines = 32
)

// delivery is a batch on its way.
type delivery struct {
	eventtime.Batch
	stream  *stream
	isLarge bool
	// asked is the stream's count when the source got the batch.
	asked  uint64
	wiring *wiring
	// isMatched is guarded by the pipeline's mu.
	isMatched bool
}

var largePool, smallPool sync.Pool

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
	// streak counts its batches that were admitted in a row.
	streak       int
	isReadAhead  bool
	stall        error
	stalledSince time.Time

	handover
}

func newStream(of *source, name string) *stream {
	s := &stream{source: of, name: name, room: wakeup.New()}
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
		if isLarge, asked, hasRoom := s.reserve(); hasRoom {
			s.out = newDelivery(isLarge)
			s.out.stream, s.out.Taken, s.out.asked = s, time.Now(), asked
			return &s.out.Batch.Batch, nil
		}
		select {
		case <-s.room:
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

// reserve lets a stream read ahead only if its batches are likely to be admitted soon, or the merger asks for that.
func (s *stream) reserve() (isLarge bool, asked uint64, hasRoom bool) {
	const fewStreams = 4
	p := s.source.p
	p.mu.Lock()
	defer p.mu.Unlock()
	isLarge = (p.streams <= fewStreams || s.streak > 1) && p.large < maxLarge
	isWanted := s.isReadAhead && len(s.arriving) == 0
	hasRoom = s.inFlight == 0 || isLarge && s.inFlight < maxDepth || isWanted
	if hasRoom && isLarge {
		p.large++
	}
	return isLarge, s.asked, hasRoom
}

func newDelivery(isLarge bool) *delivery {
	pool, size := &smallPool, smallBatch
	if isLarge {
		pool, size = &largePool, largeBatch
	}
	d, _ := pool.Get().(*delivery)
	if d == nil {
		d = &delivery{isLarge: isLarge}
	}
	if cap(d.Buffer) != size {
		d.Buffer = make([]byte, 0, size)
	}
	return d
}

func (d *delivery) recycle() {
	d.Reset()
	d.stream, d.isMatched = nil, false
	if d.isLarge {
		largePool.Put(d)
	} else {
		smallPool.Put(d)
	}
}

// Send implements sources.Stream.
func (s *stream) Send(b *sources.Batch) {
	d, p := s.out, s.source.p
	if d == nil || b != &d.Batch.Batch || len(b.Details) != 0 && len(b.Details) != len(b.Lines) {
		panic("Send needs the batch that Batch last returned, with details for all lines or none")
	}
	s.out = nil
	d.Sent = time.Now()
	b.Name = p.Host + cmp.Or(b.Name, s.name)
	p.mu.Lock()
	s.arriving = append(s.arriving, d)
	s.inFlight++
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
	begins, ends := err != nil && s.stall == nil, err == nil && s.stall != nil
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
