package work

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/semaphore"

	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
)

// maxUncommitted is how much all partitions' barriers may take before the next has to wait.
// Changes cost no memory until they are gathered, so partitions take turns at that.
const maxUncommitted = checkpoint.HurryAt

func (p *partition) hasMuchUnsaved() bool {
	return p.ownership == kept && p.judges.Unsaved() >= checkpoint.HurryAt
}

// awaitsCheckpoint reports whether events should stay in the stream for now, so that no
// barrier gets huge. It never holds monitoring up while checkpoints fail.
func (o *owned) awaitsCheckpoint() bool {
	awaits := false
	for _, p := range o.partitions {
		if p.saver.Err != nil {
			return false
		}
		awaits = awaits || p.hasMuchUnsaved()
	}
	return awaits
}

// saveAll returns when to call it again, unless the end of a commit wakes the worker before.
func (o *owned) saveAll() (next time.Time) {
	uncommitted := 0
	for _, p := range o.partitions {
		if !p.saver.Idle() {
			uncommitted += p.gathered
		}
	}
	for _, p := range o.partitions {
		isIdle := p.saver.Idle()
		p.saver.SetPace(paceFor(len(p.Members)))
		switch {
		case errors.Is(p.saver.Err, store.ErrRolledBack):
			o.noteLostCheckpoints()
			return time.Now()
		case errors.Is(p.saver.Err, store.ErrLost):
			o.env.Logger.Warn("another worker has taken a partition", zap.Int("partition", p.number))
			o.drop(p)
			o.env.Wake.Notify() // others may be waiting for its turn to end
		case isIdle && p.ownership == left:
			o.letGo(p)
		case isIdle && uncommitted >= maxUncommitted:
			next = wakeup.Sooner(next, time.Now().Add(checkpoint.Every))
		default:
			due := p.saver.Step(time.Now(), p.ownership != kept || p.hasMuchUnsaved(), func(b *checkpoint.Barrier) {
				o.gatherNext(p, b)
				uncommitted += p.gathered
			})
			next = wakeup.Sooner(next, due)
		}
	}
	return next
}

// paceFor returns the time between checkpoints. Each has a record of every forwarder, so with many they are made less often.
func paceFor(forwarders int) time.Duration {
	const forwardersASecond, slowest = 100, 20 * time.Second
	return min(checkpoint.Every*time.Duration(1+forwarders/forwardersASecond), slowest)
}

// noteLostCheckpoints follows any sign of a rollback, which may have hit every partition.
func (o *owned) noteLostCheckpoints() {
	o.warnOf(notice.RolledBack)
	for _, p := range o.partitions {
		p.saver.Wait()
		if p.ownership == left && p.saver.Err == nil {
			o.letGo(p)
			continue
		}
		if p.ownership == left {
			p.ownership = leaving
		}
		p.saveAnew()
	}
}

func (o *owned) gatherNext(p *partition, b *checkpoint.Barrier) {
	if p.hasMuchUnsaved() {
		o.env.Wake.Notify() // events may have been waiting for this
	}
	p.changed = p.changed || p.ownership == leaving
	p.gather(b)
	p.gathered = store.BytesOf(b.Changes)
	if p.ownership == leaving {
		o.env.Release(p.number)
		p.ownership = left
	}
}

// saveLast ends the commits under way. If it may, it saves what has changed since.
func (o *owned) saveLast(maySave bool) {
	var savers sync.WaitGroup
	space := semaphore.NewWeighted(maxUncommitted)
	for _, p := range o.partitions {
		var last checkpoint.Barrier
		p.changed = true
		if maySave && p.ownership != left {
			p.gather(&last)
		}
		weight := int64(min(store.BytesOf(last.Changes), maxUncommitted))
		_ = space.Acquire(context.Background(), weight) // every commit ends, at the latest with o.ctx
		savers.Go(func() {
			defer space.Release(weight)
			err := p.saver.Flush(time.Now(), func(b *checkpoint.Barrier) { b.Changes = append(b.Changes, last.Changes...) })
			if err != nil {
				o.env.Logger.Warn("a partition's last checkpoint could not be saved: its next owner resumes from the one before",
					zap.Int("partition", p.number), zap.Error(err))
			}
		})
	}
	savers.Wait()
}
