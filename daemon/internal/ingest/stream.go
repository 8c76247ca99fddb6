package ingest

import (
	"cmp"
	"context"
	"encoding"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/wakeup"
	"riffle/engine"
	"riffle/sources"
	"riffle/spec"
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
	sources.Batch
	stream *stream
	large  bool
	// taken is when the source got the batch, and asked the stream's count then.
	taken, sentAt time.Time
	asked         uint64
	wiring        *wiring
	result        spec.Result
	matched       atomic.Bool
	matching      sync.WaitGroup
}

var largePool, smallPool sync.Pool

// stream implements sources.Stream.
type stream struct {
	feed  *feed
	name  string
	hash  uint64
	rank  int
	room  wakeup.Signal
	asked atomic.Uint64 // counts calls of Behind
	// out is the batch that the source holds.
	out *delivery

	// Guarded by the pipeline's mu.
	queue           []*delivery
	sent            encoding.BinaryMarshaler
	streak          int // batches admitted in a row
	closed, dormant bool
	stall           error
	stalledAt       time.Time

	// These are Pump's own.
	head     *delivery
	answered uint64 // the count of asked that a batch without More has answered
	more     bool   // the last batch's
	// trailing says that all it keeps back is a record that began at through.
	trailing    bool
	waiting     time.Time // since when it has been behind without sending
	behindSince time.Time
	through     time.Time // all that was written before it has been admitted
	mark        engine.Time
	tracks      map[string]*track
	position    encoding.BinaryMarshaler
	unsaved     bool
	stored      uint64 // a hash of what was last saved
	// inGap lasts from a gap until the stream gives an event or catches up.
	inGap bool
	// eventful is set once it has given an event, and awaited while others wait for it to be readable again.
	eventful, awaited bool
	compared          bool // with other sources' streams
}

// track is one spec's progress in one stream.
type track struct {
	spec     *spec.Spec
	timeline *spec.Timeline
	// reach is the latest place among the events, and last the time of the last dated line.
	reach hold.Place
	last  engine.Time
	// current says that the last batch with lines had events.
	current bool
}

func newStream(f *feed, name string, rank int) *stream {
	return &stream{
		feed: f, name: name, hash: xxhash.Sum64String(name), rank: rank, room: wakeup.New(),
		mark: engine.NoTime, tracks: map[string]*track{},
	}
}

// place is how far the stream has got, given how far its lines have. One that
// only trails is nearly at the present, whatever their dates say.
func (s *stream) place(mark engine.Time) hold.Place {
	if s.trailing && (s.head == nil && s.answered == s.asked.Load() || s.head != nil && !s.head.backlog()) {
		mark = max(mark, engine.Time(s.through.UnixNano()))
	}
	return hold.Place{At: mark, Rank: s.rank}
}

func (s *stream) before(other *stream) bool { return s.place(s.mark).Before(other.place(other.mark)) }

func (s *stream) track(of *spec.Spec) *track {
	t := s.tracks[of.Name]
	if t == nil {
		t = &track{reach: hold.Start, last: engine.NoTime}
		s.tracks[of.Name] = t
	}
	if t.spec != of {
		t.spec, t.timeline = of, of.NewTimeline(t.reach.At)
	}
	return t
}

func (s *stream) Batch(ctx context.Context) (*sources.Batch, error) {
	for ctx.Err() == nil {
		if large, ok := s.reserve(); ok {
			pool, size := &smallPool, smallBatch
			if large {
				pool, size = &largePool, largeBatch
			}
			d, _ := pool.Get().(*delivery)
			if d == nil {
				d = &delivery{}
			}
			if cap(d.Buffer) != size {
				d.Buffer = make([]byte, 0, size)
			}
			d.stream, d.large, d.taken, d.asked, s.out = s, large, time.Now(), s.asked.Load(), d
			return &d.Batch, nil
		}
		select {
		case <-s.room:
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

// reserve lets a stream read ahead only if its batches are likely to be admitted soon.
func (s *stream) reserve() (large, ok bool) {
	const fewStreams = 4
	p := s.feed.p
	p.mu.Lock()
	defer p.mu.Unlock()
	large = (p.streams <= fewStreams || s.streak > 1) && p.large < maxLarge
	if ok = len(s.queue) == 0 || large && len(s.queue) < maxDepth; ok && large {
		p.large++
	}
	return large, ok
}

func (s *stream) Send(b *sources.Batch) {
	d, p := s.out, s.feed.p
	if d == nil || b != &d.Batch || len(b.Details) != 0 && len(b.Details) != len(b.Lines) {
		panic("Send needs the batch that Batch last returned, with details for all lines or none")
	}
	s.out, d.sentAt = nil, time.Now()
	b.Name = p.Host + cmp.Or(b.Name, s.name)
	d.matched.Store(false)
	d.matching.Add(1)
	atOnce, position := len(b.Lines) <= fewLines, b.Position
	p.mu.Lock()
	if s.queue = append(s.queue, d); position != nil {
		s.sent = position
	}
	p.mu.Unlock()
	match := func() {
		d.match()
		d.matching.Done()
		d.matched.Store(true)
		p.Wake.Notify()
	}
	if atOnce {
		match()
	} else {
		go match()
	}
}

func (s *stream) Behind() { s.asked.Add(1) }

func (s *stream) Stall(err error) {
	s.feed.p.mu.Lock()
	before := s.stall
	if s.stall = err; before == nil && err != nil {
		s.stalledAt = time.Now()
	}
	s.feed.p.mu.Unlock()
	switch {
	case err != nil && before == nil:
		s.feed.Logger().Warn("cannot read, and goes on once it can", zap.String("stream", s.name), zap.Error(err))
	case err == nil && before != nil:
		s.feed.Logger().Info("reading again", zap.String("stream", s.name))
		s.feed.p.Wake.Notify()
	}
}

func (s *stream) Close() {
	s.feed.update(func() {
		s.closed = true
		delete(s.feed.streams, s.name)
	})
}

// recycle ends the first delivery.
func (s *stream) recycle() {
	p := s.feed.p
	p.mu.Lock()
	d := s.queue[0]
	s.queue[0], s.queue, s.head = nil, s.queue[1:], nil
	if d.large {
		p.large--
	}
	if p.last != s && p.last != nil {
		p.last.streak = 0
	}
	if p.last = s; d.More || !p.Live {
		s.streak++
	}
	p.mu.Unlock()
	s.room.Notify()

	clear(d.Lines)
	clear(d.Details)
	d.Batch, d.stream = sources.Batch{Buffer: d.Buffer[:0], Lines: d.Lines[:0], Details: d.Details[:0]}, nil
	d.matching.Wait()
	if d.large {
		largePool.Put(d)
	} else {
		smallPool.Put(d)
	}
}

// warnOfTwin finds a file that two sources give to one spec.
func (s *stream) warnOfTwin() {
	if s.compared || !filepath.IsAbs(s.name) {
		return
	}
	s.compared = true
	s.feed.p.mu.Lock()
	defer s.feed.p.mu.Unlock()
	for _, rival := range s.feed.rivals {
		if twin := rival.streams[s.name]; twin != nil && twin != s && !twin.dormant {
			s.feed.Logger().Error("two sources give one file to the same spec, so its lines count twice: exclude it from one",
				zap.String("stream", s.name), zap.String("other", rival.Name))
		}
	}
}
