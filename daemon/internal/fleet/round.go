package fleet

import (
	"cmp"
	"context"
	"sync"

	"riffle/daemon/internal/checkpoint"
)

// round is the part of a forwarder's round that waits for the disk and the network.
type round struct {
	link    *link
	dir     *checkpoint.Dir
	changes checkpoint.Changes
	// agreement, if not nil, is checked before anything is published.
	agreement *agreement
	parcels   []parcel
	progress  progress
	cancel    context.CancelFunc

	// These may be read once done is closed.
	done                         chan struct{}
	committed, agreed, published bool
	err                          error
}

func (r *round) finished() bool {
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

func (r *round) run(ctx context.Context) {
	defer close(r.done)
	if r.changes != nil {
		r.err = r.dir.Commit(r.changes)
	}
	if r.committed = r.err == nil; r.committed {
		r.err = r.link.note(r.send(ctx))
	}
}

func (r *round) send(ctx context.Context) error {
	if r.agreement != nil {
		if err := r.link.agree(ctx, *r.agreement, true); err != nil {
			return err
		}
		r.agreed = true
	}
	// A partition's messages go one at a time, so that they are stored in the order of their numbers.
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
	if err := cmp.Or(failures...); err != nil {
		return err
	}
	r.published = true
	_, err := r.link.js.Publish(ctx, r.link.progressSubject(), encode(r.progress))
	return err
}
