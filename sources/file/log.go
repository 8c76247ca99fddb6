package file

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"riffle/sources"
	"riffle/sources/file/internal/disk"
)

const (
	// A deleted file may get late writes, but holds disk space while it is open.
	lingerDeleted = 5 * time.Second
	lingerRotated = time.Minute
	// rememberFor is how long a file that is gone is still known, should it return.
	rememberFor = time.Hour
)

// arrival says how a log came to be followed, until its first reconcile is complete.
//
//	restored, discovered or atFirstStart → followed
type arrival uint8

const (
	followed arrival = iota
	// restored is a log that has been unwatched for some downtime.
	restored
	discovered
	// atFirstStart is a log that was there when its source began for the very first time.
	atFirstStart
)

// outcome is how far the last reconcile can be relied on.
type outcome uint8

const (
	// stale needs another reconcile.
	stale outcome = iota
	// unsteady gave up, because files kept changing.
	unsteady
	// undecided waits for a file that is being written, to see what it is.
	undecided
	current
)

// stage is how far a log has got with its parts since they last changed. It spares
// the reader from going over all of them for each batch of a backlog.
//
//	unmeasured → measured ⇄ inBacklog, and back to unmeasured with each reconcile
type stage uint8

const (
	unmeasured stage = iota
	// measured parts have had their sizes taken, in order.
	measured
	// inBacklog parts have been checked and published since, and have changed only by being read.
	inBacklog
)

// life goes following → over → closed, or straight to closed when the source stops.
type life uint8

const (
	following life = iota
	over
	closed
)

// log is a live path and the parts that have been written to it.
type log struct {
	supervisor *supervisor
	path       string
	// series is shared by logs whose names differ only in a date, or is "".
	series string
	stream sources.Stream
	wake   chan struct{}
	// superseded is set once the path is understood as another log's rotated name.
	superseded atomic.Bool
	// sighted is set when another log has come across one of this one's files.
	sighted   atomic.Bool
	published atomic.Pointer[snapshot]

	// mu is never held while waiting for the pipeline.
	mu sync.Mutex
	position
	parts   []*part // oldest first
	view    view
	claimed []disk.Identity
	// gap is reported with the first position.
	gap     string
	trouble error
	arrival arrival
	outcome outcome
	life    life
	stage   stage
	// firstBusy is an index into parts. None before it has work to do, until the next reconcile or measure.
	firstBusy int
	// reconciled is when that was last done, and undecidedSince when it began to wait, or zero.
	reconciled, undecidedSince time.Time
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
	b.Gap = l.gap
	l.gap = ""
	l.stream.Send(b)
}

func (l *log) notify() {
	select {
	case l.wake <- struct{}{}:
	default:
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
	hasChanged := l.hasChanged(list)
	if hasChanged {
		l.reconcile(now)
		l.measure(now)
	}
	hasRetired := l.retire(now)
	hasOutdated := l.outdate()
	isBusy := hasChanged || hasRetired || hasOutdated || l.next(now) != nil
	if !isBusy && l.isGone() && now.Sub(l.reconciled) > rememberFor {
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
	hasFiles := len(l.view.files) > 0 || l.view.isBorrowed || l.trouble != nil
	isUnsealed := func(p *part) bool { return !p.Sealed }
	return !hasFiles && !slices.ContainsFunc(l.parts, isUnsealed) && !slices.Contains(l.supervisor.include, l.path)
}

// retire closes the parts that are finished, and reports whether there were any.
// The live part and the one before it stay open, since a writer that was never
// told of a rotation goes on with the old file for good.
func (l *log) retire(now time.Time) (hasRetired bool) {
	newer := 0
	for _, p := range slices.Backward(l.parts) {
		if p.handle == nil {
			continue
		}
		idle := now.Sub(p.active)
		isSpare := p.place == nil || !p.place.isWanted && newer > 1
		hasLingered := p.seen.Deleted && idle > lingerDeleted || isSpare && idle > lingerRotated
		if hasLingered && !p.hasUnread() && !p.isLive() {
			p.seal()
			hasRetired = true
			l.outcome = stale
		}
		if p.seen.Size > 0 || p.isLive() {
			newer++
		}
	}
	return hasRetired
}

// outdate marks the parts that a later file of the series has taken over from, and reports whether there were any.
// That has to be seen while both are followed: afterwards, nothing shows that a part got no more lines.
func (l *log) outdate() (hasOutdated bool) {
	begun := l.supervisor.registry.lastBegun(l)
	for _, p := range l.parts {
		if p.handle != nil && !p.Outdated && !p.hasUnread() && p.Offset > 0 && p.seen.Modified < begun {
			p.Outdated = true
			hasOutdated = true
		}
	}
	return hasOutdated
}

func (l *log) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.parts {
		p.close()
	}
	if l.life == over {
		l.parts = nil
		l.supervisor.claims.update(l)
	}
	l.life = closed
}
