// Package ingest carries lines from sources through specs to their lanes, in
// time order, and decides when the wall clock may count.
//
// Sources read, and batches are matched, on goroutines of their own. All else
// happens in Pump, on the goroutine that owns the Pipeline.
package ingest

import (
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/notice"
	"riffle/daemon/internal/wakeup"
	"riffle/engine"
	"riffle/sources"
	"riffle/spec"
)

// Lane is where a spec's events go: to a judge, or to the fleet.
type Lane interface {
	// Warm is a hint that events of these keys come next.
	Warm(keys [][]byte)
	// Take is given an event or mark whose stream has reached at. No other stream
	// has unread lines before limit. The event is only valid during the call.
	Take(e *engine.Event, at, limit hold.Place)
	// Settle says that no stream has unread lines before limit.
	Settle(limit hold.Place)
	// Tick says that the log's time is t, and that all lines so far have been taken.
	Tick(t engine.Time)
	// Due is the time after which a Tick is wanted, or engine.NoTime.
	Due() engine.Time
}

// Route is a spec with its lane.
type Route struct {
	Spec *spec.Spec
	Lane Lane
}

// Input is a source with the specs that it feeds.
type Input struct {
	// Name is for people and metrics.
	Name string
	// Type and Digest say which saved positions are the source's, and whether a
	// reload has to restart it.
	Type, Digest string
	Source       sources.Source
	// Specs are names of routes. Nil means all.
	Specs []string
}

// Options are fixed for a pipeline's life.
type Options struct {
	// Live is for logs that are still being written. Without it there is no wall
	// clock, and a stream is behind until it is closed.
	Live bool
	// Wake is rung whenever Pump should be called.
	Wake   wakeup.Signal
	Logger *zap.Logger
	Board  *notice.Board
	// Host goes before the names of streams in events.
	Host string
	// Inspect, if not nil, sees each batch's lines and one route's matches in them.
	Inspect func(s *spec.Spec, b *sources.Batch, m *spec.Matches)
}

// Pipeline is not safe for concurrent use.
type Pipeline struct {
	Options
	// Paused keeps lines waiting in their sources.
	Paused bool

	routes []*route
	turn   int       // among the feeds
	next   time.Time // when Pump has work without being woken
	// quietUntil keeps the wall clock back after the process has been paused.
	quietUntil time.Time
	store      store
	keys       [][]byte
	warmth     byte // only keeps warm's loads from being optimised away

	// mu guards all that sources' goroutines touch.
	mu      sync.Mutex
	feeds   []*feed
	opened  int // streams so far
	streams int
	large   int     // batches in flight with large buffers
	last    *stream // admitted from
}

// New returns a pipeline without routes or inputs.
func New(o Options) *Pipeline {
	return &Pipeline{Options: o}
}

// Next is when Pump should be called even without Wake, or zero.
func (p *Pipeline) Next() time.Time { return p.next }

func (p *Pipeline) pumpBy(t time.Time) { p.next = wakeup.Sooner(p.next, t) }

// Pump does the work that is waiting, or a few milliseconds of it.
func (p *Pipeline) Pump() {
	const batches, paused = 4, 500 * time.Millisecond
	now := time.Now()
	if !p.next.IsZero() && now.Sub(p.next) > paused {
		// Pipes and sockets may have filled meanwhile, and their readers have yet to say so.
		p.quietUntil = now.Add(paused)
	}
	p.next = time.Time{}
	for admitted := 0; ; admitted++ {
		if admitted == batches {
			p.assess()
			p.Wake.Notify()
			break
		}
		p.assess()
		d := p.pick()
		if d == nil {
			break
		}
		p.admit(d)
	}
	for _, r := range p.routes {
		if r.active {
			r.Lane.Settle(r.limit(nil))
		}
		if p.Live {
			p.tick(r)
		}
	}
}

// Ready reports whether every source is open or has failed, and its first positions are in.
func (p *Pipeline) Ready() bool {
	return !slices.ContainsFunc(p.feeds, func(f *feed) bool { return f.seen.phase == starting || f.seen.begun && !f.announced })
}

// Done reports whether every source has ended and all its lines are through.
func (p *Pipeline) Done() bool {
	return !slices.ContainsFunc(p.feeds, func(f *feed) bool { return f.seen.phase != ended || len(f.behind) > 0 })
}

// Stop ends the sources, and takes all that they had sent.
func (p *Pipeline) Stop() { p.stop(p.feeds) }

func (p *Pipeline) stop(feeds []*feed) {
	for _, f := range feeds {
		f.cancel()
	}
	for _, f := range feeds {
		f.running.Wait()
	}
	p.drain(feeds)
}

// drain admits the feeds' batches even if other streams are behind. Their
// events are then held for as long as need be.
func (p *Pipeline) drain(feeds []*feed) {
	for _, f := range feeds {
		for {
			p.assess()
			s := f.lowest(func(s *stream) bool { return s.head != nil })
			if s == nil {
				break
			}
			s.head.matching.Wait()
			p.admit(s.head)
		}
	}
}
