package forward

import (
	"context"
	"slices"
	"time"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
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

// stepPublications returns when to step again, or zero if the forwarder will be woken.
func (f *forwarder) stepPublications(now time.Time) time.Time {
	isSaved := f.saver.Idle()
	if f.publication != nil || f.phase == opening {
		return time.Time{}
	}
	due := f.began.Add(f.config.Fleet.Heartbeat)
	if f.unsent != nil {
		due = f.began.Add(store.RetryAfter)
	} else if f.out.bytes > publicationBytes || f.reader.IsAwaited() {
		due = f.began
	}
	if isSaved && now.Before(due) {
		return due
	}
	return f.saver.Step(now, true, f.gather)
}

func (f *forwarder) gather(b *checkpoint.Barrier) {
	f.began = time.Now()
	f.finish()
	f.refit()
	f.reader.Barrier(b)
	if f.isUnsaved || b.Changes != nil {
		b.Put(outgoingKey, f.out.marshal())
		checkpoint.PutJSON(&b.Changes, announcedKey, f.announced)
	}
	f.isUnsaved = false

	f.serial++
	said := members.Progress{
		Member: f.out.Member, Name: store.MemberName(f.config.Fleet), Run: f.run, Serial: f.serial,
		Specs: map[string]members.SpecProgress{}, Sent: f.out.sent(), Announced: f.announced,
	}
	for _, r := range f.reader.Routes() {
		said.Specs[r.Spec.Name] = members.ProgressOf(r, f.acknowledged, f.began)
	}
	p := &publication{link: f.link, messages: slices.Clone(f.out.Messages), progress: said, gathered: f.began}
	b.AfterCommit(func() { f.publish(p) })
}

// refit is for messages that were made before the server's limit was known, or by the first release.
func (f *forwarder) refit() {
	if !f.out.hasOversizedMessage() {
		return
	}
	f.isUnsaved = true
	outcomes := f.out.refit()
	for _, outcome := range []fit{shortened, tooLarge} {
		f.env.Board.Add(notice.Subject{Reason: outcome.reason()}, outcomes[outcome], "")
	}
}

func (f *forwarder) publish(p *publication) {
	if time.Since(f.agreed) > store.AgreeEvery || f.unsent != nil {
		ours := f.ours // the publication has its own, since a reload replaces f.ours
		p.agreement = &ours
	}
	f.publication = p
	p.start(f.env.Wake)
}

func (f *forwarder) finishPublication() {
	p := f.publication
	f.publication = nil
	f.phase = underWay
	if p.reached >= eventsStored && len(p.messages) > 0 {
		f.out.Messages = f.out.Messages[len(p.messages):]
		f.isUnsaved = true
	}
	if p.agreement != nil && p.reached >= agreed {
		f.agreed = f.began
	} else if fleet.IsBehind(p.err) {
		f.agreed = time.Time{}
	}
	f.unsent = p.err
	if p.err != nil {
		f.acknowledged = time.Time{}
		return
	}
	f.acknowledged = time.Now()
	f.announced = p.progress.Sent
	f.reader.Survey()
}

// awaitPublication ends the publication that is under way, if need be by force.
func (f *forwarder) awaitPublication(limit time.Duration) {
	f.saver.Wait()
	if f.publication != nil {
		f.publication.await(limit)
		f.finishPublication()
	}
}
