package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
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

	// These are Pump's own.
	seen health
	// announced is set once the first positions are in, and wasOpen once the
	// source has been ready in this process.
	announced, wasOpen bool
	behind             []*stream
	stalled            []*stream
	rivals             []*feed // that share a spec, itself included
	lines              uint64
	gaps               uint64
	lastLine           time.Time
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
	f.p.Wake.Ring()
}

func (f *feed) run(ctx context.Context) {
	const shortest, longest = 500 * time.Millisecond, 30 * time.Second
	for wait := shortest; ; wait = min(2*wait, longest) {
		began := time.Now()
		err := f.runOnce(ctx)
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
	saved := sources.Saved{First: !f.begun, Since: f.first, Positions: map[string][]byte{}}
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
		f.phase, f.since, f.err, f.begun = reading, time.Now(), nil, true
	})
}

// Drop implements sources.Sink.
func (f *feed) Drop(reason string, n int) {
	f.p.Board.Add(notice.Subject{Reason: reason, Source: f.Name}, n, "")
}

// Logger implements sources.Sink.
func (f *feed) Logger() *zap.Logger { return f.p.Logger.With(zap.String("source", f.Name)) }

// Configure starts, restarts and stops sources until they are the inputs. One
// whose digest is unchanged reads on undisturbed.
func (p *Pipeline) Configure(routes []Route, inputs []Input) {
	assigned := p.assign(inputs)
	var outgoing []*feed
	for _, f := range p.feeds {
		if at := slices.Index(assigned, f); f.cancel != nil && (at < 0 || inputs[at].Digest != f.Digest) {
			outgoing = append(outgoing, f)
		}
	}
	p.reroute(routes, outgoing)

	p.mu.Lock()
	for _, f := range p.feeds {
		if !slices.Contains(assigned, f) {
			p.streams -= len(f.list)
			p.store.forget(slices.Collect(maps.Values(f.streams))...)
		}
	}
	var incoming []*feed
	for i, f := range assigned {
		if f == nil {
			p.store.lastID++
			f = &feed{p: p, id: p.store.lastID, first: time.Now(), streams: map[string]*stream{}}
			assigned[i] = f
		}
		if f.cancel == nil || slices.Contains(outgoing, f) {
			f.Input, incoming = inputs[i], append(incoming, f)
		}
		f.Specs = inputs[i].Specs
	}
	p.feeds = assigned
	p.mu.Unlock()

	p.wire()
	for _, f := range incoming {
		f.start()
	}
	p.assess()
}

// assign returns the feed that each input continues, or nil: the one with its
// options if there is one, and else the next of its type.
func (p *Pipeline) assign(inputs []Input) []*feed {
	assigned := make([]*feed, len(inputs))
	for _, exactly := range []bool{true, false} {
		for i, in := range inputs {
			for _, f := range p.feeds {
				if assigned[i] == nil && f.Type == in.Type && (!exactly || f.Digest == in.Digest) && !slices.Contains(assigned, f) {
					assigned[i] = f
				}
			}
		}
	}
	return assigned
}

// reroute replaces the routes, and stops the outgoing feeds. The lanes may have
// changed already, so what those had sent goes by the new routes.
func (p *Pipeline) reroute(routes []Route, outgoing []*feed) {
	old := p.routes
	p.routes = make([]*route, len(routes))
	for i, r := range routes {
		at := slices.IndexFunc(old, func(o *route) bool { return o.Spec.Name == r.Spec.Name })
		if at < 0 {
			p.routes[i] = p.newRoute(r)
		} else {
			p.routes[i], old[at].Route = old[at], r
		}
	}
	if p.wire(); len(outgoing) > 0 {
		p.stop(outgoing)
	}
}

func (p *Pipeline) wire() {
	for _, r := range p.routes {
		r.feeds = nil
	}
	for _, f := range p.feeds {
		w := &wiring{}
		var specs []*spec.Spec
		for _, r := range p.routes {
			if f.Specs == nil || slices.Contains(f.Specs, r.Spec.Name) {
				w.routes, specs, r.feeds = append(w.routes, r), append(specs, r.Spec), append(r.feeds, f)
			}
		}
		w.matcher = spec.NewMatcher(specs...)
		f.wiring.Store(w)
	}
	for _, f := range p.feeds {
		f.rivals = slices.DeleteFunc(slices.Clone(p.feeds), func(other *feed) bool {
			return other != f && !slices.ContainsFunc(f.wiring.Load().routes, func(r *route) bool { return slices.Contains(r.feeds, other) })
		})
	}
}
