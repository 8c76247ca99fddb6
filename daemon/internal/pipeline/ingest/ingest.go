// Package ingest runs sources, and matches their lines against the specs. It
// knows nothing of order: matched batches go to a merge.Merger.
//
// Sources read, and batches are matched, on goroutines of their own. They leave
// what they have done under the Pipeline's mutex. All else happens in Pump, on
// the goroutine that owns the Pipeline.
package ingest

import (
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/sources"
	"riffle/spec"
)

// Route is a spec with where its items go.
type Route struct {
	Spec   *spec.Spec
	Output order.Output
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
	merge.Options
	// Wake is notified whenever Pump should be called.
	Wake   wakeup.Signal
	Logger *zap.Logger
	// Host goes before the names of streams in events.
	Host string
	// Inspect, if not nil, sees each batch's lines and one spec's matches in them.
	Inspect func(s *spec.Spec, b *sources.Batch, m *spec.Matches)
}

// Pipeline is not safe for concurrent use.
type Pipeline struct {
	Options
	merger  *merge.Merger
	routes  []*merge.Route
	sources []*source
	store   store
	// collected is the last list of changed streams, whose memory is used again.
	collected []*stream
	// owed are the acknowledgements of admitted batches that no barrier has yet, oldest first.
	owed []acknowledgement
	// drain is zero until Drain is called.
	drain drain

	// mu guards all that sources' goroutines touch.
	mu sync.Mutex
	// changed are the streams that the merger has yet to hear of, in the order of their first change.
	changed []*stream
	streams int
	// deep counts the batches in flight of streams that may read ahead.
	deep         int
	lastAdmitted *stream
}

// New returns a pipeline without routes or inputs.
func New(o Options) *Pipeline {
	return &Pipeline{Options: o, merger: merge.NewMerger(o.Options)}
}

// Routes returns each spec's, in the order of Configure.
func (p *Pipeline) Routes() []*merge.Route { return p.routes }

// SetPaused keeps lines waiting in their sources, or lets them go on.
func (p *Pipeline) SetPaused(paused bool) { p.merger.Paused = paused }

// Next is when Pump should be called even without Wake, or zero.
func (p *Pipeline) Next() time.Time {
	next := p.merger.Next()
	for _, s := range p.sources {
		if p.Live && s.seen.phase == merge.Starting {
			next = wakeup.Sooner(next, s.seen.since.Add(startLimit+time.Millisecond))
		}
	}
	return next
}

// Pump does the work that is waiting, or a few milliseconds of it.
func (p *Pipeline) Pump() {
	// Without a step that is planned, a pause of the process would go unnoticed.
	const mostBatches, heartbeat = 4, 2 * time.Second
	p.merger.Begin(time.Now())
	now := p.collect()
	for admitted := 0; p.merger.Admit(now); {
		now = p.collect()
		admitted++
		if admitted == mostBatches {
			p.Wake.Notify()
			break
		}
	}
	p.merger.Settle(now)
	if p.Live {
		p.merger.StepBy(now.Add(heartbeat))
	}
}

// collect tells the merger what the sources have done. It returns a moment by which all of that was done.
func (p *Pipeline) collect() time.Time {
	now := time.Now()
	p.mu.Lock()
	for _, s := range p.sources {
		s.look(now)
	}
	p.collected, p.changed = p.changed, p.collected[:0]
	for _, s := range p.collected {
		s.look()
	}
	p.mu.Unlock()

	// A stream that ends gives out its last items, so those that have only just opened are told of first.
	for _, s := range p.collected {
		s.tellOfBatches(now)
	}
	for _, s := range p.collected {
		s.tellOfEnd(now)
	}
	for _, s := range p.sources {
		s.tell(now)
	}
	return now
}

// Survey has every source look for unread lines.
func (p *Pipeline) Survey() {
	for _, s := range p.sources {
		s.merged.Survey(time.Now())
	}
}

// Ready reports whether every source is open or has failed, and its first positions are in.
func (p *Pipeline) Ready() bool {
	return !slices.ContainsFunc(p.sources, func(s *source) bool {
		return s.seen.phase == merge.Starting || s.seen.hasBegun && !s.isAnnounced
	})
}

// Done reports whether every source has ended and all its lines are through.
func (p *Pipeline) Done() bool {
	return !slices.ContainsFunc(p.sources, func(s *source) bool { return s.seen.phase != merge.Ended || s.merged.IsBehind() })
}

// Stop ends the sources, and takes all that they had sent.
func (p *Pipeline) Stop() { p.stop(p.sources) }

func (p *Pipeline) stop(stopping []*source) {
	for _, s := range stopping {
		s.update(func() { s.isStopping = true })
		s.cancel(s.stopCause(time.Now()))
	}
	for _, s := range stopping {
		s.running.Wait()
		s.matching.Wait()
	}
	now := p.collect()
	for _, s := range stopping {
		s.merged.Drain(now)
	}
	p.collect()
}
