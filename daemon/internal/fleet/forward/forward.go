package forward

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service"
	"riffle/daemon/internal/service/status"
	"riffle/daemon/internal/state/checkpoint"
)

const (
	// A publication begins early once it has this much, and reading waits at twice as much. Workers hold a
	// publication's events until its progress comes, so they need room for a publication of each forwarder that is behind.
	publicationBytes = 512 << 10

	announcedKey = "announced"
)

// phase is how far a forwarder has got since its start. Each follows the one before.
type phase uint8

const (
	// opening waits for the sources. Nothing is saved or sent yet.
	opening phase = iota
	// introducing lasts until the first publication has ended, either way.
	introducing
	underWay
)

// forwarder works in publications, one at a time. A barrier stores its positions with
// the events read up to them. Once that is committed, it publishes those events,
// and then its progress.
type forwarder struct {
	env    *service.Env
	config *config.Config
	// ours is the agreement of config. It is kept because making it compiles packs.
	ours   agreement.Agreement
	link   *store.Link
	reader *service.Reader
	dir    *checkpoint.Dir
	saver  *checkpoint.Checkpointer
	out    *Outgoing
	// isUnsaved says that out has changed since the last barrier.
	isUnsaved bool

	// publication is nil unless one is being published.
	publication *publication
	// began is when the last barrier was gathered, and acknowledged when the last
	// publication was stored, or zero if it failed.
	began, acknowledged time.Time
	// agreed is when the fleet last had the same specs, and is zero while that is not known.
	agreed time.Time
	// run and serial are those of the last progress.
	run, serial uint64
	// announced is the Sent of the last progress that was stored. Workers that have not heard of that know that NATS has lost it.
	announced uint64
	phase     phase
	// unsent is why the last publication failed, or nil.
	unsent error
}

// Start opens the state and starts the sources, whether or not NATS is in reach.
func Start(env *service.Env, c *config.Config) (service.Role, error) {
	if c.StateDir == "" {
		return nil, config.Mistake{Err: errors.New(c.File + " has no state_dir, which a forwarder needs so that no event is lost or counted twice")}
	}
	if err := service.CheckSources(c); err != nil {
		return nil, err
	}
	f := &forwarder{env: env, reader: service.NewReader(env), run: rand.Uint64(), isUnsaved: true}
	f.reader.Host = origin.Host(store.MemberName(c.Fleet))
	var err error
	f.dir, err = checkpoint.Open(c.StateDir, f.load)
	if err != nil {
		return nil, err
	}
	if err := f.connect(c); err != nil {
		return nil, errors.Join(err, f.dir.Close())
	}
	f.saver = checkpoint.NewCheckpointer(time.Now(), store.RetryAfter, env.Wake, f.dir.Commit)
	f.saver.Notify = func(err error) {
		if err != nil {
			env.Logger.Error("the state cannot be saved, so events wait in their logs", zap.Error(err))
		}
	}
	f.configure(c)
	return f, nil
}

func (f *forwarder) load(r checkpoint.Reader) (err error) {
	if data := r.Get(outgoingKey); data != nil {
		f.out, err = unmarshalOutgoing(data)
	}
	if err == nil {
		_, err = checkpoint.GetJSON(r, announcedKey, &f.announced)
	}
	if err == nil {
		_, err = f.reader.Load(r)
	}
	return err
}

// connect joins the fleet, and takes a new identity if the state's is for another.
func (f *forwarder) connect(c *config.Config) (err error) {
	f.link, f.ours, err = store.Join(c, store.Forwarding, f.env.Logger)
	if err != nil {
		return err
	}
	if f.link.LastTrouble() == nil {
		f.agreed = time.Now()
	}
	switch {
	case f.out != nil && f.out.fleetName == c.Fleet.Name && len(f.out.numbers) == c.Fleet.Partitions:
	case f.out != nil && len(f.out.Messages) > 0:
		f.link.Disconnect()
		return fmt.Errorf("%s has events for the fleet %s, with %d partitions, that were never sent: "+
			"run with that configuration once more, or use another state_dir", c.StateDir, f.out.fleetName, len(f.out.numbers))
	default:
		f.out = NewOutgoing(c.Fleet.Name, c.Fleet.Partitions)
		f.announced = 0
	}
	return nil
}

func (f *forwarder) configure(c *config.Config) {
	f.finish()
	f.config = c
	f.out.revision = c.Fleet.Revision
	outputs := make([]order.Output, len(c.Specs))
	for i, s := range c.Specs {
		outputs[i] = NewOutput(f.out, s, f.env.Board)
	}
	f.reader.Configure(c, outputs)
}

func (f *forwarder) finish() {
	f.isUnsaved = f.isUnsaved || f.out.bytes > 0
	f.out.Finish()
}

// trouble is why events cannot be sent just now, or nil.
func (f *forwarder) trouble() error { return cmp.Or(f.saver.Err, f.unsent) }

func (f *forwarder) Step() (time.Time, error) {
	if f.publication != nil && f.publication.isOver() {
		f.finishPublication()
	}
	if fleet.IsFatal(f.unsent) {
		return time.Time{}, f.unsent
	}
	f.out.limit = f.link.EventsLimit()
	f.reader.SetPaused(f.agreed.IsZero() || f.trouble() != nil || f.out.bytes > 2*publicationBytes)
	if err := f.reader.Pump(); err != nil {
		return time.Time{}, err
	}
	if f.phase == opening && f.reader.Ready() {
		f.phase = introducing
	}
	return wakeup.Sooner(f.reader.Next(), f.stepPublications(time.Now())), nil
}

func (f *forwarder) Ready() bool {
	return (f.phase == underWay || f.saver.Err != nil) && f.reader.Ready()
}

func (f *forwarder) Done() bool {
	return f.reader.Done() && f.publication == nil && f.out.bytes == 0 && len(f.out.Messages) == 0
}

func (f *forwarder) Reload(c *config.Config) error {
	if err := service.CheckSources(c); err != nil {
		return err
	}
	ours := f.link.KeepToFleetsPacks(c)
	if !ours.Equals(f.ours) {
		f.awaitPublication(store.RequestLimit)
		if err := f.propose(ours); err != nil {
			return err
		}
	}
	f.ours = ours
	f.configure(c)
	return nil
}

// propose is for a reload. A forwarder that is not allowed to raise the revision waits until a worker has.
func (f *forwarder) propose(ours agreement.Agreement) error {
	err := f.link.AgreeNow(ours)
	if errors.Is(err, context.DeadlineExceeded) && errors.Is(f.link.Note(err), nats.ErrPermissionViolation) {
		f.agreed = time.Time{}
		return nil
	}
	return err
}

func (f *forwarder) View() status.View {
	v := f.reader.View()
	v.Durable, v.Trouble = f.saver.Durable, f.trouble()
	v.IsRefused = store.IsRefusal(f.unsent)
	return v
}

// Drain does not wait for a fleet that is out of reach, if the next start can read the lines.
func (f *forwarder) Drain(now time.Time) bool {
	isHeldUp := f.agreed.IsZero() || f.trouble() != nil
	isKept := f.config.IsStateKept()
	return isHeldUp && isKept || f.reader.Drain(now, !isKept) && !isHeldUp
}

func (f *forwarder) Stop() error {
	defer f.link.Disconnect()
	f.reader.Stop()
	// A barrier that failed has a publication of its own, which must not overlap the next.
	f.awaitPublication(service.AlertGrace)
	if f.saver.Err != nil {
		_ = f.saver.Flush(time.Now(), func(*checkpoint.Barrier) {}) // it stays in the saver's Err
		f.awaitPublication(service.AlertGrace)
	}
	// Events that were matched without the fleet's agreement are read again next time.
	if f.phase != opening && !f.agreed.IsZero() && !fleet.IsFatal(f.unsent) && f.saver.Err == nil {
		f.lastPublication()
		if f.trouble() == nil {
			f.lastPublication() // this stores that the one before was acknowledged
		}
	}
	if !f.config.IsStateKept() && (f.out.bytes > 0 || len(f.out.Messages) > 0) {
		f.env.Logger.Warn("events that the fleet has not taken are lost, for the state is temporary", zap.Error(f.trouble()))
	}
	return f.dir.Close()
}

func (f *forwarder) lastPublication() {
	_ = f.saver.Flush(time.Now(), f.gather) // it stays in the saver's Err
	f.awaitPublication(service.AlertGrace)
}
