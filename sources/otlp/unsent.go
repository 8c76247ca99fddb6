package otlp

import (
	"context"
	"sync"
	"time"

	"riffle/sources"
)

// unsent is the listener's own stream, which has no lines. It speaks for records that no sender's
// stream knows of: it holds time back while they may yet come, and has a gap where they never will.
type unsent struct {
	stream sources.Stream
	window time.Duration
	wake   signal

	mu      sync.Mutex
	backoff backoff
	// filesKnownAt is when a Collector that has begun on a backlog will have named all its files.
	filesKnownAt time.Time
	// gapSaved is nil unless a gap is to be sent. It is closed once that is checkpointed.
	gapSaved chan struct{}
}

func newUnsent(stream sources.Stream, window time.Duration) *unsent {
	return &unsent{stream: stream, window: window, wake: newSignal()}
}

// noteRefusal is for a client that is told to try again.
func (u *unsent) noteRefusal(now time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	isFirst := u.backoff.through(now).IsZero()
	u.backoff = u.backoff.withRefusal(now, u.window)
	if isFirst {
		u.wake.notify()
	}
}

// noteLoss returns a channel that is closed once the gap is checkpointed.
func (u *unsent) noteLoss() <-chan struct{} {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.gapSaved == nil {
		u.gapSaved = make(chan struct{})
	}
	u.stream.Behind()
	u.wake.notify()
	return u.gapSaved
}

// awaitFiles holds back all events for a while, since a file that has yet to be named may have earlier ones.
func (u *unsent) awaitFiles(until time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.filesKnownAt = until
	u.stream.Behind()
	u.wake.notify()
}

// awaitNoFiles ends that wait.
func (u *unsent) awaitNoFiles() {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !u.filesKnownAt.IsZero() {
		u.filesKnownAt = time.Time{}
		u.wake.notify()
	}
}

func (u *unsent) run(ctx context.Context) {
	defer u.stream.Close()
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-u.wake:
		case <-again:
		}
		b, err := u.stream.Batch(ctx)
		if err != nil {
			return
		}
		u.fill(b, time.Now())
		again = nil
		if b.More {
			again = time.After(time.Second)
		}
		u.stream.Send(b)
	}
}

func (u *unsent) fill(b *sources.Batch, now time.Time) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if now.Before(u.filesKnownAt) {
		b.More = true
	} else {
		b.Through = u.backoff.through(now)
		b.More = !b.Through.IsZero()
	}
	if b.More {
		b.Checkpointed = func() {} // so that the awaited requests themselves are taken
	}
	if saved := u.gapSaved; saved != nil {
		u.gapSaved = nil
		b.Gap = "a request was refused, and its records are lost"
		b.Checkpointed = func() { close(saved) }
	}
}
