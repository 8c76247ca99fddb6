package fleet

import (
	"context"
	"time"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/wakeup"
)

// stage is how far a round has got. Each follows the one before.
type stage uint8

const (
	begun stage = iota
	agreed
	eventsStored
)

// round publishes what one of a forwarder's barriers has stored.
type round struct {
	link *link
	// agreement, if not nil, is checked before anything is published.
	agreement *agreement
	parcels   []message
	progress  members.Progress
	gathered  time.Time
	cancel    context.CancelFunc

	// These may be read once done is closed.
	done    chan struct{}
	reached stage
	err     error
}

func (r *round) start(wake wakeup.Signal) {
	ctx, cancel := context.WithCancel(context.Background())
	r.cancel, r.done = cancel, make(chan struct{})
	go func() {
		defer wake.Notify()
		defer close(r.done)
		defer cancel()
		r.err = r.link.note(r.send(ctx))
	}()
}

func (r *round) isOver() bool {
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

func (r *round) await(limit time.Duration) {
	defer time.AfterFunc(limit, r.cancel).Stop()
	<-r.done
}

func (r *round) send(ctx context.Context) error {
	if r.agreement != nil {
		if err := r.link.agree(ctx, *r.agreement); err != nil {
			return err
		}
	}
	r.reached = agreed
	if err := r.link.publishEvents(ctx, r.parcels); err != nil {
		return err
	}
	r.reached = eventsStored
	// Workers compare the spec's time with when this is stored, so it must not include the wait for the disk.
	for name, s := range r.progress.Specs {
		s.Now = s.Now.Add(time.Since(r.gathered))
		r.progress.Specs[name] = s
	}
	return r.link.publishProgress(ctx, r.progress)
}
