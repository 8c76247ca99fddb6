package file

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"riffle/sources"
)

const (
	// A deleted file may get late writes, but holds disk space while it is open.
	lingerDeleted = 5 * time.Second
	lingerRotated = time.Minute
	// rememberFor is how long a file that is gone is still known, should it return.
	rememberFor = time.Hour
)

// log is a live path and the files that were rotated from it.
type log struct {
	v      *supervisor
	path   string
	stream sources.Stream
	wake   chan struct{}
	// superseded is set once the path is understood as another log's rotated name.
	superseded atomic.Bool
	// sighted is set when another log has come across one of this one's files.
	sighted atomic.Bool

	// mu is never held while waiting for the pipeline.
	mu sync.Mutex
	position
	parts   []*part // oldest first
	view    view
	claimed []identity
	gap     string
	trouble error
	moved   time.Time // the last reconcile
	// unseen is a log that has never been looked at, and firstStart one that was
	// there at the source's very first start.
	unseen, firstStart bool
	// restored lasts until the first look after downtime.
	restored bool
	// unsteady says that the last reconcile gave up.
	unsteady             bool
	stale, ended, closed bool
}

func (l *log) restore(saved position) {
	l.position, l.unseen, l.restored = saved, false, true
	for _, r := range saved.Parts {
		l.parts = append(l.parts, &part{record: r})
	}
	l.v.claims.update(l)
}

func (l *log) snapshot() *position {
	// Old parts are many and are known by their signature, so less of them is stored.
	const recent, shortened = 3, 128
	saved := l.position
	saved.Version, saved.Parts = positionVersion, make([]record, len(l.parts))
	for i, p := range l.parts {
		r := p.record
		if r.Sealed && i < len(l.parts)-recent {
			r.Head, r.Tail = r.Head[:min(shortened, len(r.Head))], r.Tail[max(0, len(r.Tail)-shortened):]
		}
		saved.Parts[i] = r
	}
	return &saved
}

// announce sends where the log starts.
func (l *log) announce(ctx context.Context) {
	b, err := l.stream.Batch(ctx)
	if err != nil {
		return
	}
	l.reconcile()
	b.More, b.Position, b.Gap, l.gap = true, l.snapshot(), l.gap, ""
	l.stream.Send(b)
}

func (l *log) rouse() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// survey rouses the reader if it has anything to do, and reports whether the log is over.
func (l *log) survey(list lister, now time.Time) (over bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return false
	}
	busy := l.changed(list)
	if busy {
		l.reconcile()
	}
	l.measure()
	busy = l.retire(now) || busy || l.next() != nil
	gone := len(l.view.files) == 0 && !l.view.borrowed && l.trouble == nil && !slices.ContainsFunc(l.parts, func(p *part) bool { return !p.Sealed })
	l.ended = !busy && gone && now.Sub(l.moved) > rememberFor && !slices.Contains(l.v.include, l.path)
	if busy || l.ended {
		l.stream.Behind()
		l.rouse()
	}
	return l.ended
}

// retire closes the parts that are finished, and reports whether there were any.
// The live part and the one before it stay open, since a writer that was never
// told of a rotation goes on with the old file for good.
func (l *log) retire(now time.Time) (retired bool) {
	newer := 0
	for _, p := range slices.Backward(l.parts) {
		if p.handle == nil {
			continue
		}
		idle := now.Sub(p.active)
		spare := p.place == nil || !p.place.wanted && newer > 1
		if !p.unread() && !p.live() && (p.seen.deleted && idle > lingerDeleted || spare && idle > lingerRotated) {
			p.seal()
			retired, l.stale = true, true
		}
		if p.seen.Size > 0 || p.live() {
			newer++
		}
	}
	return retired
}

const (
	// A file that is written to all the time is polled at this interval and not
	// watched, which makes for far fewer and larger reads.
	busyInterval = 2 * time.Millisecond
	busyAfter    = 8
	// Just after a rotation the next file is looked for sooner than a survey would.
	expectInterval, expectFor = 20 * time.Millisecond, 2 * time.Second
)

// follow is the log's reader.
func (l *log) follow(ctx context.Context) {
	defer l.close()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for streak, last := 0, time.Now(); ; {
		l.stream.Behind()
		b, err := l.stream.Batch(ctx)
		if err != nil {
			return
		}
		polling := streak >= busyAfter
		again, ended := l.fill(b, !polling)
		more, found := b.More && again.IsZero(), len(b.Lines) > 0
		if l.stream.Send(b); ended {
			l.stream.Close()
			return
		}
		if more {
			continue
		}
		now := time.Now()
		if streak++; !found || !polling && now.Sub(last) > busyInterval {
			streak = 0
		}
		if last = now; polling {
			again = now.Add(busyInterval)
		}
		if timer.Stop(); !again.IsZero() {
			timer.Reset(time.Until(again))
		}
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		case <-timer.C:
		}
	}
}

func (l *log) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.parts {
		p.close()
	}
	if l.ended {
		l.parts = nil
		l.v.claims.update(l)
	}
	l.closed = true
}
