package ingest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/notice"
	"riffle/sources"
	"riffle/spec"
)

type phase uint8

const (
	starting phase = iota
	reading
	failed // and to be started again
	ended
)

// health is a feed's state as its goroutines leave it.
type health struct {
	phase phase
	since time.Time // of the phase, or of the first in a run of failures
	err   error
	// begun is set for good once the source has been ready.
	begun bool
	// surveyed is when the last finished survey began, surveying when the one under
	// way did, and surveyCost how long they take.
	surveyed, surveying time.Time
	surveyCost          time.Duration
}

// wiring is what a feed's lines are matched against. A reload makes a new one.
type wiring struct {
	routes  []*route
	specs   []*spec.Spec
	matcher *spec.Matcher
}

// feed is a running Input, and its sources.Sink.
type feed struct {
	Input
	p       *Pipeline
	id      int
	first   time.Time // the very first start
	wiring  atomic.Pointer[wiring]
	cancel  context.CancelFunc
	running sync.WaitGroup

	// Guarded by the pipeline's mu.
	health
	streams map[string]*stream
	list    []*stream
	// changed is sources.Saved.Changed, until the source is ready.
	changed time.Time

	// These are Pump's own.
	seen health
	// announced is set once the first positions are in, and wasOpen once the
	// source has been ready in this process.
	announced, wasOpen bool
	behind             []*stream
	rivals             []*feed // that share a spec, itself included
	lines              uint64
	gaps               uint64
	lastLine           time.Time
	// trailingSince is when the oldest open record of its streams began, or zero.
	trailingSince time.Time
	// fed names the specs that it has been feeding.
	fed []string
}

func (f *feed) start() {
	ctx, cancel := context.WithCancel(context.Background())
	f.cancel = cancel
	f.update(func() { f.phase, f.since, f.err = starting, time.Now(), nil })
	f.running.Go(func() { f.run(ctx) })
}

func (f *feed) update(change func()) {
	f.p.mu.Lock()
	change()
	f.p.mu.Unlock()
	f.p.Wake.Notify()
}

func (f *feed) run(ctx context.Context) {
	const shortest, longest = 500 * time.Millisecond, 30 * time.Second
	for wait := shortest; ; wait = min(2*wait, longest) {
		began := time.Now()
		err := f.redact(f.runOnce(ctx))
		over := err == nil || ctx.Err() != nil || !f.p.Live
		f.update(func() {
			for _, s := range f.list {
				s.dormant = true
			}
			if f.phase != failed {
				f.since = time.Now()
			}
			if f.phase, f.err = failed, err; over {
				f.phase = ended
			}
		})
		if over {
			return
		}
		if time.Since(began) > longest {
			wait = shortest
		}
		f.Logger().Error("source failed", zap.Error(err), zap.Duration("retry_in", wait))
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// redact is for a source's error, which may quote what a command wrote.
func (f *feed) redact(err error) error {
	for _, s := range f.wiring.Load().specs {
		if err != nil && len(s.Redactions) > 0 {
			err = errors.New(string(s.Redact([]byte(err.Error()))))
		}
	}
	return err
}

// runOnce keeps a fault in one plugin from ending the others.
func (f *feed) runOnce(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	if err = f.Source.Run(ctx, f); ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// Saved implements sources.Sink. After a failure it has what was sent last,
// for those batches are still on their way.
func (f *feed) Saved() sources.Saved {
	f.p.mu.Lock()
	defer f.p.mu.Unlock()
	saved := sources.Saved{First: !f.begun, Since: f.first, Changed: f.changed, Positions: map[string][]byte{}}
	for name, s := range f.streams {
		if s.sent == nil {
			continue
		}
		if data, err := s.sent.MarshalBinary(); err == nil {
			saved.Positions[name] = data
		}
	}
	return saved
}

// Open implements sources.Sink.
func (f *feed) Open(name string) sources.Stream {
	f.p.mu.Lock()
	defer f.p.mu.Unlock()
	s := f.stream(name)
	s.dormant = false
	s.Behind()
	return s
}

func (f *feed) stream(name string) *stream {
	s := f.streams[name]
	if s == nil {
		s = newStream(f, name, f.p.opened)
		f.streams[name], f.list = s, append(f.list, s)
		f.p.opened++
		f.p.streams++
	}
	return s
}

// Ready implements sources.Sink.
func (f *feed) Ready() {
	f.update(func() {
		if f.phase == failed {
			f.Logger().Info("source recovered")
		}
		f.phase, f.since, f.err, f.begun, f.changed = reading, time.Now(), nil, true, time.Time{}
	})
}

// Drop implements sources.Sink.
func (f *feed) Drop(reason string, n int) {
	f.p.Board.Add(notice.Subject{Reason: reason, Source: f.Name}, n, "")
}

// Logger implements sources.Sink.
func (f *feed) Logger() *zap.Logger { return f.p.Logger.With(zap.String("source", f.Name)) }
