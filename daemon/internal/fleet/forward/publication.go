package forward

import (
	"context"
	"time"

	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/pipeline/wakeup"
)

// stage is how far a publication has got. Each follows the one before.
type stage uint8

const (
	begun stage = iota
	agreed
	eventsStored
)

// publication publishes what one of a forwarder's barriers has stored.
type publication struct {
	link *store.Link
	// agreement, if not nil, is checked before anything is published.
	agreement *agreement.Agreement
	messages  []message.Message
	progress  members.Progress
	gathered  time.Time
	cancel    context.CancelFunc

	// These may be read once done is closed.
	done    chan struct{}
	reached stage
	err     error
}

func (p *publication) start(wake wakeup.Signal) {
	ctx, cancel := context.WithCancel(context.Background())
	p.cancel, p.done = cancel, make(chan struct{})
	go func() {
		defer wake.Notify()
		defer close(p.done)
		defer cancel()
		p.err = p.link.Note(p.send(ctx))
	}()
}

func (p *publication) isOver() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *publication) await(limit time.Duration) {
	defer time.AfterFunc(limit, p.cancel).Stop()
	<-p.done
}

func (p *publication) send(ctx context.Context) error {
	if p.agreement != nil {
		if err := p.link.Agree(ctx, *p.agreement); err != nil {
			return err
		}
	}
	p.reached = agreed
	if err := p.link.PublishEvents(ctx, p.messages); err != nil {
		return err
	}
	p.reached = eventsStored
	// Workers compare the spec's time with when this is stored, so it must not include the wait for the disk.
	for name, s := range p.progress.Specs {
		s.Now = s.Now.Add(time.Since(p.gathered))
		p.progress.Specs[name] = s
	}
	return p.link.PublishProgress(ctx, p.progress)
}
