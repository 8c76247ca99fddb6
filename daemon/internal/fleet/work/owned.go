package work

import (
	"maps"
	"slices"
	"sync"

	"go.uber.org/zap"

	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/output/notice"
)

// owned is the partitions that a worker has. It loads them, has them take turns to save, and hands them back.
type owned struct {
	*common
	leases     *store.LeaseManager
	partitions map[int]*partition
	// onChange is called when the active partitions are others than they were.
	onChange func()
	// releases are the leases that are being handed back.
	releases sync.WaitGroup
}

// rearrange follows the lease manager's news.
func (o *owned) rearrange(latest store.News) {
	if latest.Expelled {
		o.env.Logger.Warn("the other workers took this one for dead, so it drops its partitions and joins anew")
		for _, p := range o.partitions {
			o.drop(p)
		}
	}
	if latest.HasFirstRelease && !o.hasFirstRelease {
		for _, p := range o.partitions {
			p.saveJudgesAnew() // or such a worker could not take their segments over
		}
	}
	o.hasFirstRelease = latest.HasFirstRelease
	for _, t := range latest.Taken {
		o.adopt(t)
	}
	active := o.active()
	share := min(max(latest.Share, 0), len(active))
	for _, number := range active[share:] {
		o.partitions[number].ownership = leaving
		o.onChange()
	}
}

// active returns the partitions that are being judged, in order.
func (o *owned) active() []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(o.partitions)), func(number int) bool { return o.partitions[number].ownership != kept })
}

func (o *owned) adopt(t store.Taken) {
	if t.Unusable != nil {
		o.refuse(t.Lease, t.Unusable)
		return
	}
	p := newPartition(o.common, t.Number(), t.Lease)
	changes, err := p.load(t.Saved)
	t.Saved.Forget()
	if t.Saved.Err != nil || err != nil {
		p.judges.Close()
		o.env.Release(p.number)
	}
	if t.Saved.Err != nil {
		o.env.Logger.Warn("a partition's checkpoint could not be fetched, so the partition is handed back", zap.Int("partition", p.number), zap.Error(t.Saved.Err))
		o.handBack(p.lease)
		return
	}
	if err != nil {
		o.refuse(t.Lease, err)
		return
	}
	if t.Saved.IsRolledBack {
		o.warnOf(notice.RolledBack) // the stream tells whether any event is lost as well
	}
	for _, change := range changes {
		if (change.Changed || change.Removed) && o.isNews("spec "+change.Spec) {
			change.Log(o.env.Logger)
		}
	}
	o.onChange() // it would move the new partition's position past messages that it does not ask for
	o.partitions[p.number] = p
}

// refuse leaves a partition to a worker that can read its checkpoint. Its events wait in the stream meanwhile.
func (o *owned) refuse(l *store.Lease, why error) {
	o.env.Logger.Error("a partition's checkpoint cannot be used and is left as it is, so its events wait: "+
		"upgrade this worker or, to start the partition afresh, delete its value from the bucket",
		zap.Int("partition", l.Number()), zap.String("bucket", o.config.Fleet.Name), zap.String("value", l.Key()), zap.Error(why))
	o.leases.MarkUnusable(l.Number())
	o.handBack(l)
}

func (o *owned) drop(p *partition) {
	delete(o.partitions, p.number)
	p.judges.Close()
	o.env.Release(p.number)
	o.onChange()
	o.leases.Forget(p.lease)
}

// handBack frees a partition for any worker to take, this one included.
func (o *owned) handBack(l *store.Lease) {
	o.releases.Go(func() {
		for l.Release(o.ctx) != nil && o.ctx.Err() == nil {
			store.Pause(o.ctx, store.RetryAfter)
		}
		o.leases.Forget(l)
	})
}

// letGo is for a partition whose last barrier is committed.
func (o *owned) letGo(p *partition) {
	delete(o.partitions, p.number)
	p.judges.Close()
	o.handBack(p.lease)
}
