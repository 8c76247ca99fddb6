package work

import (
	"cmp"
	"context"
	"errors"
	"time"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service"
)

// common is what a worker's partitions share.
type common struct {
	env    *service.Env
	ctx    context.Context //nolint:containedctx // it is the worker's own life
	config *config.Config
	// specs are in the configuration's order. counts are by name, and so outlast a reload.
	specs  []knownSpec
	counts map[string]*merge.Counts
	// maxHeld is for each spec in each partition.
	maxHeld int
	// hasFirstRelease is the lease manager's last word on that.
	hasFirstRelease bool
	warnings
}

type knownSpec struct {
	id     message.SpecID
	events int
	counts *merge.Counts
}

func newCommon(env *service.Env, c *config.Config) *common {
	w := &common{env: env, counts: map[string]*merge.Counts{}, warnings: warnings{env.Logger, env.Board, map[string]time.Time{}, map[string]uint64{}}}
	w.configure(c)
	return w
}

func (w *common) configure(c *config.Config) {
	w.config, w.specs = c, nil
	w.maxHeld = max(leastHeld, maxHeldInAll/c.Fleet.Partitions)
	for _, s := range c.Specs {
		if w.counts[s.Name] == nil {
			w.counts[s.Name] = &merge.Counts{}
		}
		w.specs = append(w.specs, knownSpec{message.IDOf(s), len(s.Protocol.Events()), w.counts[s.Name]})
	}
}

// worker is the role. It joins the lease manager, the partitions and their intake.
type worker struct {
	*common
	link   *store.Link
	ours   agreement.Agreement
	leases *store.LeaseManager
	owned  *owned
	intake *intake
	cancel context.CancelFunc
	ready  bool
	// fatal is why a reload has left the worker unfit to go on, or nil.
	fatal error
}

// Start joins a fleet, or waits for it in the background.
func Start(env *service.Env, c *config.Config) (service.Role, error) {
	l, ours, err := store.Join(c, store.Working, env.Logger)
	if err != nil {
		return nil, err
	}
	w := &worker{common: newCommon(env, c), link: l, ours: ours, leases: store.NewLeaseManager(l, env.MaxMemory, ours, env.Wake)}
	w.ctx, w.cancel = context.WithCancel(context.Background())
	w.owned = &owned{common: w.common, leases: w.leases, partitions: map[int]*partition{}}
	w.intake = &intake{common: w.common, link: l, owned: w.owned}
	w.owned.onChange = w.intake.stopFeed
	w.leases.Start()
	return w, nil
}

func (w *worker) Step() (next time.Time, err error) {
	latest := w.leases.Collect()
	if err := cmp.Or(w.fatal, latest.Fatal); err != nil {
		return next, err
	}
	w.ready = w.ready || latest.Share >= 0
	w.owned.rearrange(latest)
	// While more partitions are on their way, a feed would only be stopped again.
	if w.intake.feed == nil && !latest.Claiming {
		w.intake.restartFeed()
	}
	w.intake.consume()
	return wakeup.Sooner(w.intake.steer(time.Now()), w.owned.saveAll()), nil
}

func (w *worker) Ready() bool { return w.ready }
func (w *worker) Done() bool  { return false }

func (w *worker) Reload(c *config.Config) error {
	ours := w.link.KeepToFleetsPacks(c)
	if !ours.Equals(w.ours) {
		if !w.ready {
			return errors.New("the fleet has not been reached yet")
		}
		if err := w.link.AgreeNow(ours); err != nil {
			return err
		}
	}
	w.ours = ours
	w.leases.SetAgreement(ours)
	w.configure(c)
	for _, p := range w.owned.partitions {
		changes, err := p.judges.Replace(c.Specs)
		if err != nil {
			w.fatal = err
			w.env.Wake.Notify()
			return err
		}
		p.arrange(changes)
		for _, change := range changes {
			if (change.Changed || change.Removed || !change.Found) && w.isNews("spec "+change.Spec) {
				change.Log(w.env.Logger)
			}
		}
	}
	if w.intake.halt != nil {
		w.intake.stopFeed()
	}
	return nil
}

// Stop hands the partitions back, so that others need not wait for the lease to end.
func (w *worker) Stop() error {
	defer w.link.Disconnect()
	w.intake.stopFeed()
	w.env.Drain(w.env.Hurry) // the checkpoints have what is left
	maySave := w.fatal == nil && w.leases.Collect().Fatal == nil
	w.env.Outbox.Close(service.AlertGrace)
	defer time.AfterFunc(2*store.RequestLimit, w.cancel).Stop()
	w.leases.Stop()
	w.owned.saveLast(maySave)
	if w.ready {
		w.leases.Leave(w.ctx)
	}
	w.cancel()
	w.owned.releases.Wait()
	return nil
}
