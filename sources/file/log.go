package file

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"riffle/sources"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// life goes following → over → closed, or straight to closed when the source stops.
type life uint8

const (
	following life = iota
	over
	closed
)

// log is a live path and the parts that have been written to it. It has the lock and
// the stream, and calls on its finder, reconciler, list of parts and reader in turn.
type log struct {
	*shared
	peer
	stream sources.Stream
	wake   chan struct{}

	// mu guards the rest. It is never held while waiting for the pipeline.
	mu     sync.Mutex
	life   life
	parts  partList
	finder finder
	files  reconciler
	reader reader
}

func newLog(s *shared, path string, stream sources.Stream) *log {
	l := &log{shared: s, peer: peer{path: path, series: cmp.Or(rotation.SeriesOf(path), path)}, stream: stream, wake: make(chan struct{}, 1)}
	l.finder = finder{shared: s, self: &l.peer, parts: &l.parts, arrival: discovered}
	l.files = reconciler{finder: &l.finder, parts: &l.parts}
	l.reader = reader{shared: s, self: &l.peer}
	return l
}

// announce sends where the log starts.
func (l *log) announce(ctx context.Context) {
	b, err := l.stream.Batch(ctx)
	if err != nil {
		return
	}
	l.reconcile(time.Now())
	b.More = true
	b.Position = l.publish()
	b.Gap = l.files.gap
	l.files.gap = ""
	l.stream.Send(b)
}

func (l *log) notify() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// reconcile also shows the other logs what it has found.
func (l *log) reconcile(now time.Time) {
	l.files.reconcile(now)
	l.claims.update(&l.peer, l.parts.all)
	l.publish()
}

func (l *log) measure(now time.Time) {
	if hasFailed := l.parts.measure(now); hasFailed {
		l.files.outcome = stale
	}
}

// survey wakes the reader if it has anything to do, and reports whether the log is over.
func (l *log) survey(list disk.Lister, now time.Time) (isOver bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.life == closed {
		return false
	}
	l.measure(now)
	hasChanged := l.files.hasChanged(list)
	if hasChanged {
		l.reconcile(now)
		l.measure(now)
	}
	hasRetired := l.parts.retire(now)
	if hasRetired {
		l.files.outcome = stale
	}
	hasOutdated := l.parts.outdate(l.registry.lastBegun(&l.peer))
	isBusy := hasChanged || hasRetired || hasOutdated || l.parts.next(now) != nil
	if !isBusy && l.isGone() && now.Sub(l.files.completed) > rememberFor {
		l.life = over
	}
	if isBusy || l.life == over {
		l.stream.Behind()
		l.notify()
	}
	return l.life == over
}

// isGone reports whether nothing is left of the log, and the options do not name it.
func (l *log) isGone() bool {
	hasFiles := len(l.files.view.files) > 0 || l.files.view.isBorrowed || l.files.trouble != nil
	isUnsealed := func(p *part) bool { return !p.Sealed }
	return !hasFiles && !l.parts.has(isUnsealed) && !slices.Contains(l.include, l.path)
}

func (l *log) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.parts.all {
		p.close()
	}
	if l.life == over {
		l.parts.all = nil
		l.claims.update(&l.peer, nil)
	}
	l.life = closed
}
