package fleet

import (
	"cmp"
	"context"
	"sync"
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
	parcels   []parcel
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
	if err := r.sendParcels(ctx); err != nil {
		return err
	}
	r.reached = eventsStored
	// Workers compare the spec's time with when this is stored, so it must not include the wait for the disk.
	for name, s := range r.progress.Specs {
		s.Now = s.Now.Add(time.Since(r.gathered))
		r.progress.Specs[name] = s
	}
	_, err := r.link.js.Publish(ctx, r.link.progressSubject(), encode(progress{current, r.progress}))
	return err
}

// sendParcels sends a partition's messages one at a time, so that they are stored in the order of their numbers.
func (r *round) sendParcels(ctx context.Context) error {
	failures := make([]error, r.link.Partitions)
	queues := map[int][][]byte{}
	for _, p := range r.parcels {
		queues[p.partition] = append(queues[p.partition], p.data)
	}
	var senders sync.WaitGroup
	for partition, queue := range queues {
		senders.Go(func() {
			for i := 0; i < len(queue) && failures[partition] == nil; i++ {
				_, failures[partition] = r.link.js.Publish(ctx, r.link.eventSubject(partition), queue[i])
			}
		})
	}
	senders.Wait()
	return cmp.Or(failures...)
}
