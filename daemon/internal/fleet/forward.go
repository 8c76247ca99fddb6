package fleet

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/config"
	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/ingest"
	"riffle/daemon/internal/service"
	"riffle/daemon/internal/status"
	"riffle/daemon/internal/wakeup"
)

const (
	// A round begins early once it has this much, and reading waits at four times as much.
	roundBytes = 2 << 20
	// agreeEvery is how soon a member notices a new revision.
	agreeEvery = 5 * time.Second
)

// forwarder works in rounds: it stores its positions with the events read up to
// them, publishes those events, and then publishes its progress.
type forwarder struct {
	env    *service.Env
	config *config.Config
	link   *link
	reader *service.Reader
	dir    *checkpoint.Dir
	out    *outgoing

	round *round // under way, or nil
	// changes are those that a round could not commit, and dirty says that out has changed since it was gathered.
	changes checkpoint.Changes
	dirty   bool
	// agreed is when the fleet last had the same specs, and is zero while that is not known.
	agreed, began, durable, acknowledged time.Time
	run, serial                          uint64
	open, tried                          bool
	trouble                              error
}

// StartForwarder opens the state and starts the sources, whether or not NATS is in reach.
func StartForwarder(env *service.Env, c *config.Config) (service.Role, error) {
	if c.StateDir == "" {
		return nil, errors.New(c.File + " has no state_dir, which a forwarder needs so that no event is lost or counted twice")
	}
	if err := service.CheckSources(c); err != nil {
		return nil, err
	}
	f := &forwarder{env: env, reader: service.NewReader(env), run: rand.Uint64(), dirty: true, durable: time.Now()}
	f.reader.Host = memberName(c.Fleet) + ":"
	var err error
	if f.dir, err = checkpoint.Open(c.StateDir, f.load); err != nil {
		return nil, err
	}
	if err = f.connect(c); err != nil {
		return nil, errors.Join(err, f.dir.Close())
	}
	if f.out != nil && (f.out.fleet != c.Fleet.Name || len(f.out.numbers) != c.Fleet.Partitions) && len(f.out.parcels) > 0 {
		f.link.conn.Close()
		return nil, errors.Join(fmt.Errorf("%s has events for the fleet %s, with %d partitions, that were never sent: "+
			"run with that configuration once more, or use another state_dir", c.StateDir, f.out.fleet, len(f.out.numbers)), f.dir.Close())
	} else if f.out == nil || f.out.fleet != c.Fleet.Name || len(f.out.numbers) != c.Fleet.Partitions {
		f.out = newOutgoing(c.Fleet.Name, c.Fleet.Partitions)
	}
	f.configure(c)
	return f, nil
}

func (f *forwarder) load(r checkpoint.Reader) (err error) {
	if data := r.Get(outgoingKey); data != nil {
		if f.out, err = unmarshalOutgoing(data); err != nil {
			return err
		}
	}
	_, err = f.reader.Load(r)
	return err
}

func (f *forwarder) connect(c *config.Config) (err error) {
	if f.link, err = dial(c.Fleet, f.env.Logger); err != nil {
		return err
	}
	if err = f.link.note(f.link.agreeNow(agreementOf(c), true)); isFatal(err) {
		f.link.conn.Close()
		return err
	} else if err == nil {
		f.agreed = time.Now()
	}
	return nil
}

func (f *forwarder) configure(c *config.Config) {
	f.out.seal()
	f.config, f.out.revision = c, c.Fleet.Revision
	lanes := make([]ingest.Lane, len(c.Specs))
	for i, s := range c.Specs {
		lanes[i] = newLane(f.out, s, f.env.Board)
	}
	f.reader.Configure(c, lanes)
}

func (f *forwarder) Step() (time.Time, error) {
	if f.round != nil && f.round.finished() {
		if err := f.finish(); isFatal(err) {
			return time.Time{}, err
		}
	}
	f.reader.Paused = f.agreed.IsZero() || f.trouble != nil || f.out.bytes > 4*roundBytes
	if err := f.reader.Pump(); err != nil {
		return time.Time{}, err
	}
	if f.open = f.open || f.reader.Ready(); f.round != nil || !f.open {
		return f.reader.Next(), nil
	}
	due := f.began.Add(f.config.Fleet.Heartbeat)
	if f.trouble != nil {
		due = f.began.Add(retryAfter)
	} else if f.out.bytes > roundBytes {
		due = f.began
	}
	if time.Now().Before(due) {
		return wakeup.Sooner(f.reader.Next(), due), nil
	}
	f.begin()
	return f.reader.Next(), nil
}

func (f *forwarder) begin() {
	f.began = time.Now()
	f.dirty = f.dirty || f.out.bytes > 0
	f.out.seal()
	if f.reader.Save(&f.changes); f.dirty || f.changes != nil {
		f.changes = slices.DeleteFunc(f.changes, func(c checkpoint.Change) bool { return c.Key == outgoingKey })
		f.changes.Put(outgoingKey, f.out.marshal())
	}
	r := &round{link: f.link, dir: f.dir, changes: f.changes, parcels: slices.Clone(f.out.parcels), progress: f.progress(), done: make(chan struct{})}
	if time.Since(f.agreed) > agreeEvery || f.trouble != nil {
		ours := agreementOf(f.config)
		r.agreement = &ours
	}
	var ctx context.Context
	ctx, r.cancel = context.WithCancel(context.Background())
	f.round, f.changes, f.dirty = r, nil, false
	go func() {
		defer f.env.Wake.Notify()
		r.run(ctx)
	}()
}

func (f *forwarder) progress() progress {
	f.serial++
	out := progress{current, f.out.member, memberName(f.config.Fleet), f.run, f.serial, map[string]specProgress{}}
	unfed := f.config.Unfed()
	for i, p := range f.reader.Progress() {
		one := specProgress{CaughtUp: !f.acknowledged.IsZero() && !p.Through.Before(f.acknowledged), Latest: p.Pace.Latest, Clock: p.Pace.At(f.began)}
		if p.Limit != hold.End {
			one.Limit = &p.Limit.At
		}
		s := f.config.Specs[i]
		one.Unfed = slices.Contains(unfed, s)
		out.Specs[s.Name] = one
	}
	return out
}

func (f *forwarder) finish() error {
	r := f.round
	r.cancel()
	f.round, f.tried, f.acknowledged = nil, true, time.Time{}
	if r.committed {
		f.durable = f.began
	} else if f.changes = append(r.changes, f.changes...); f.trouble == nil {
		f.env.Logger.Error("the state cannot be saved, so events wait in their logs", zap.Error(r.err))
	}
	if r.published && len(r.parcels) > 0 {
		f.out.parcels, f.dirty = f.out.parcels[len(r.parcels):], true
	}
	if r.agreed {
		f.agreed = f.began
	} else if errors.Is(r.err, errOutdated) {
		f.agreed = time.Time{}
	}
	if f.trouble = r.err; r.err == nil {
		f.acknowledged = time.Now()
		f.reader.Survey()
	}
	return r.err
}

func (f *forwarder) Ready() bool { return f.tried && f.reader.Ready() }

func (f *forwarder) Done() bool {
	return f.reader.Done() && f.round == nil && f.out.bytes == 0 && len(f.out.parcels) == 0
}

func (f *forwarder) Reload(c *config.Config) error {
	if err := service.CheckSources(c); err != nil {
		return err
	}
	if ours := agreementOf(c); ours.Revision != f.config.Fleet.Revision || ours.differences(agreementOf(f.config), false) != "" {
		f.await(requestLimit)
		if err := f.link.agreeNow(ours, true); err != nil {
			return err
		}
	}
	f.configure(c)
	return nil
}

// await ends the round that is under way, if need be by force.
func (f *forwarder) await(limit time.Duration) {
	if r := f.round; r != nil {
		defer time.AfterFunc(limit, r.cancel).Stop()
		<-r.done
		_ = f.finish() // it stays in trouble, and a fatal one is met again
	}
}

func (f *forwarder) View() status.View {
	v := f.reader.View()
	v.Durable, v.Trouble = f.durable, f.trouble
	return v
}

func (f *forwarder) Stop() error {
	defer f.link.conn.Close()
	f.reader.Stop()
	f.await(service.AlertGrace)
	// Events that were matched without the fleet's agreement are read again next time.
	for range 2 { // the second round stores that the first was acknowledged
		if f.open && !f.agreed.IsZero() && !isFatal(f.trouble) {
			f.begin()
			f.await(service.AlertGrace)
		}
		if f.trouble != nil {
			break
		}
	}
	return f.dir.Close()
}
