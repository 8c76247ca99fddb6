package fleet

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service"
)

// worker judges the partitions that its steward takes.
type worker struct {
	env    *service.Env
	config *config.Config
	// ids, events and byRoute have each spec's identity, number of events and counts, in the configuration's order.
	ids     []specID
	events  []int
	byRoute []*merge.Counts
	// counts are by the spec's name, and so outlast a reload.
	counts map[string]*merge.Counts

	link       *link
	steward    *steward
	ctx        context.Context //nolint:containedctx // it is the worker's own life
	cancel     context.CancelFunc
	background sync.WaitGroup
	partitions map[int]*partition
	intake
	// maxHeld is for each spec in each partition.
	maxHeld int
	// hasFirstRelease is the steward's last word on that.
	hasFirstRelease bool
	ready           bool
	// warned has when each subject last came up, and gaps counts those of each forwarder, by its name.
	warned map[string]time.Time
	gaps   map[string]uint64
}

// StartWorker joins a fleet, or waits for it in the background.
func StartWorker(env *service.Env, c *config.Config) (service.Role, error) {
	l, err := dial(c.Fleet, working, env.Logger)
	if err != nil {
		return nil, err
	}
	l.keepToFleetsPacks(c)
	ours := agreementOf(c)
	err = l.note(l.agreeNow(ours))
	if isFatal(err) {
		l.conn.Close()
		return nil, err
	}
	w := &worker{
		env: env, link: l, steward: newSteward(l, newRoom(env.MaxMemory, c.Fleet.Partitions), ours, env.Wake),
		partitions: map[int]*partition{}, counts: map[string]*merge.Counts{}, warned: map[string]time.Time{}, gaps: map[string]uint64{},
	}
	w.configure(c)
	w.ctx, w.cancel = context.WithCancel(context.Background())
	w.steward.start()
	return w, nil
}

func (w *worker) configure(c *config.Config) {
	w.config = c
	w.maxHeld = max(leastHeld, maxHeldInAll/c.Fleet.Partitions)
	w.ids, w.events, w.byRoute = nil, nil, nil
	for _, s := range c.Specs {
		if w.counts[s.Name] == nil {
			w.counts[s.Name] = &merge.Counts{}
		}
		meaning, _ := s.Digests()
		w.ids = append(w.ids, specID{s.Name, meaning})
		w.events = append(w.events, len(s.Protocol.Events()))
		w.byRoute = append(w.byRoute, w.counts[s.Name])
	}
}

func (w *worker) Step() (next time.Time, err error) {
	news := w.steward.collect()
	if news.fatal != nil {
		return next, news.fatal
	}
	w.ready = w.ready || news.share >= 0
	w.rearrange(news)
	w.consume()
	return wakeup.Sooner(w.steer(time.Now()), w.saveAll()), nil
}

func (w *worker) rearrange(news news) {
	if news.expelled {
		w.env.Logger.Warn("the other workers took this one for dead, so it drops its partitions and joins anew")
		for _, p := range w.partitions {
			w.drop(p)
		}
	}
	if news.hasFirstRelease && !w.hasFirstRelease {
		w.saveForFirstRelease()
	}
	w.hasFirstRelease = news.hasFirstRelease
	for _, t := range news.taken {
		w.adopt(t)
	}
	active := w.active()
	share := min(max(news.share, 0), len(active))
	for _, number := range active[share:] {
		w.partitions[number].tenure = leaving
		w.stopFeed()
	}
	// While more partitions are on their way, a feed would only be stopped again.
	if w.feed == nil && !news.claiming {
		w.restartFeed()
	}
}

// saveForFirstRelease replaces any segment that such a worker could not take over.
func (w *worker) saveForFirstRelease() {
	for _, p := range w.partitions {
		for _, j := range p.judges.Judges {
			j.SaveAnew()
		}
	}
}

// active returns the partitions that are being judged, in order.
func (w *worker) active() []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(w.partitions)), func(number int) bool { return w.partitions[number].tenure != kept })
}

func (w *worker) adopt(t taken) {
	if t.unusable != nil {
		w.refuse(t.lease, t.unusable)
		return
	}
	p := newPartition(w, t.lease)
	changes, err := p.load(t.saved)
	t.saved.forget()
	if t.saved.err != nil || err != nil {
		p.judges.Close()
		w.env.Release(p.partition)
	}
	if t.saved.err != nil {
		w.env.Logger.Warn("a partition's checkpoint could not be fetched, so the partition is handed back", zap.Int("partition", t.partition), zap.Error(t.saved.err))
		w.handBack(p.lease)
		return
	}
	if err != nil {
		w.refuse(t.lease, err)
		return
	}
	if t.saved.isRolledBack {
		w.warnOf(notice.RolledBack) // the stream tells whether any event is lost as well
	}
	for _, change := range changes {
		if (change.Changed || change.Removed) && w.isNews("spec "+change.Spec) {
			change.Log(w.env.Logger)
		}
	}
	w.stopFeed() // it would move the new partition's position past messages that it does not ask for
	w.partitions[t.partition] = p
}

// refuse leaves a partition to a worker that can read its checkpoint. Its events wait in the stream meanwhile.
func (w *worker) refuse(l *lease, why error) {
	w.env.Logger.Error("a partition's checkpoint cannot be used and is left as it is, so its events wait: "+
		"upgrade this worker or, to start the partition afresh, delete its value from the bucket",
		zap.Int("partition", l.partition), zap.String("bucket", w.link.Name), zap.String("value", l.key()), zap.Error(why))
	w.steward.markUnusable(l.partition)
	w.handBack(l)
}

func (w *worker) drop(p *partition) {
	delete(w.partitions, p.partition)
	p.judges.Close()
	w.env.Release(p.partition)
	w.stopFeed()
	w.steward.forget(p.lease)
}

// handBack frees a partition for any worker to take, this one included.
func (w *worker) handBack(l *lease) {
	w.background.Go(func() {
		for l.release(w.ctx) != nil && w.ctx.Err() == nil {
			pause(w.ctx, retryAfter)
		}
		w.steward.forget(l)
	})
}

func (w *worker) Ready() bool { return w.ready }
func (w *worker) Done() bool  { return false }

func (w *worker) Reload(c *config.Config) error {
	w.link.keepToFleetsPacks(c)
	ours := agreementOf(c)
	if !ours.equals(agreementOf(w.config)) {
		if !w.ready {
			return errors.New("the fleet has not been reached yet")
		}
		if err := w.link.agreeNow(ours); err != nil {
			return err
		}
	}
	w.steward.update(func() { w.steward.ours = ours })
	w.configure(c)
	for _, p := range w.partitions {
		changes, err := p.judges.Replace(c.Specs)
		if err != nil {
			w.steward.update(func() { w.steward.fatal = err })
			return err
		}
		p.arrange(changes)
		for _, change := range changes {
			if (change.Changed || change.Removed || !change.Found) && w.isNews("spec "+change.Spec) {
				change.Log(w.env.Logger)
			}
		}
	}
	if w.halt != nil {
		w.stopFeed()
	}
	return nil
}

// Stop hands the partitions back, so that others need not wait for the lease to end.
func (w *worker) Stop() error {
	defer w.link.conn.Close()
	w.stopFeed()
	w.env.Drain(w.env.Hurry) // the checkpoints have what is left
	maySave := w.steward.collect().fatal == nil
	w.env.Outbox.Close(service.AlertGrace)
	defer time.AfterFunc(2*requestLimit, w.cancel).Stop()
	w.steward.stop()
	w.saveLast(maySave)
	if w.ready {
		// Leaving the roster frees them all. If it fails, the lease runs out.
		_, _ = w.steward.amend(w.ctx, func(workers map[string]uint64, _ uint64) { delete(workers, w.steward.self) })
	}
	w.cancel()
	w.background.Wait()
	return nil
}
