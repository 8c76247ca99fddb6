package service

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/config"
	"riffle/daemon/internal/ingest"
	"riffle/daemon/internal/judge"
	"riffle/daemon/internal/status"
	"riffle/daemon/internal/wakeup"
	"riffle/daemon/violation"
)

// standalone is the role of riffle run: sources, judges and state in one process.
type standalone struct {
	env    *Env
	reader *Reader
	judges *judge.Set
	// dir and saver are nil without a state directory.
	dir   *checkpoint.Dir
	saver *checkpoint.Checkpointer
	open  bool // the sources have been
	fatal error
}

// StartStandalone opens the state and starts the sources.
func StartStandalone(env *Env, c *config.Config) (Role, error) {
	if err := CheckSources(c); err != nil {
		return nil, err
	}
	l := &standalone{env: env, reader: NewReader(env), judges: judge.NewSet(env.Board, func(v *violation.Violation) { env.Report(0, v) })}
	var changes []judge.Change
	var resumed bool
	var err error
	if c.StateDir == "" {
		_, err = l.judges.Replace(c.Specs)
	} else if l.dir, err = checkpoint.Open(c.StateDir, func(r checkpoint.Reader) (err error) {
		if resumed, err = l.reader.Load(r); err == nil {
			changes, err = l.judges.Load(c.Specs, r)
		}
		if err != nil {
			return err
		}
		return env.Outbox.Load(0, r)
	}); err == nil {
		l.saver = checkpoint.NewCheckpointer(env.Logger, env.Wake, l.dir.Commit)
	}
	if err != nil {
		return nil, err
	}
	if !resumed {
		changes = nil
	}
	l.configure(c, changes)
	return l, nil
}

func (l *standalone) configure(c *config.Config, changes []judge.Change) {
	lanes := make([]ingest.Lane, len(l.judges.Judges))
	for i, j := range l.judges.Judges {
		lanes[i] = j
	}
	l.reader.Configure(c, lanes)
	for _, change := range changes {
		if change.Log(l.env.Logger); change.Changed {
			l.reader.Rejoined(change.Spec)
		}
	}
}

func (l *standalone) Step() (time.Time, error) {
	l.reader.Paused = l.saver != nil && l.saver.Lagging(l.judges.Unsaved())
	if err := errors.Join(l.fatal, l.reader.Pump()); err != nil {
		return time.Time{}, err
	}
	next := l.reader.Next()
	l.open = l.open || l.reader.Ready()
	if !l.env.Flush() {
		return wakeup.Sooner(next, time.Now().Add(time.Second)), nil
	}
	if l.saver != nil && l.open {
		next = wakeup.Sooner(next, l.saver.Step(l.judges.Unsaved() >= checkpoint.HurryAt, l.gather))
	}
	return next, nil
}

func (l *standalone) gather(c *checkpoint.Changes) {
	l.reader.Save(c)
	l.judges.Save(c)
	l.env.Outbox.Save(0, c)
}

func (l *standalone) Ready() bool {
	return l.open && l.reader.Ready() && (l.saver == nil || l.saver.Tried)
}
func (l *standalone) Done() bool { return l.reader.Done() }

func (l *standalone) Reload(c *config.Config) error {
	if err := CheckSources(c); err != nil {
		return err
	}
	changes, err := l.judges.Replace(c.Specs)
	if l.fatal = err; err == nil {
		l.configure(c, changes)
	}
	return err
}

func (l *standalone) View() status.View {
	v := l.reader.View()
	if v.Judges = l.judges.Judges; l.saver != nil {
		v.Durable, v.Trouble = l.saver.Durable, l.saver.Err
	}
	return v
}

func (l *standalone) Stop() error {
	over := l.reader.Done()
	if l.reader.Stop(); l.saver == nil || over {
		for _, j := range l.judges.Judges {
			j.Flush()
		}
	}
	written := l.env.Flush()
	left := l.env.Outbox.Close(AlertGrace)
	if l.saver == nil {
		if left > 0 {
			l.env.Logger.Warn("undelivered alerts are lost, for there is no state directory", zap.Int("messages", left))
		}
		return nil
	}
	err := l.saver.Close(func(c *checkpoint.Changes) {
		if written && l.open && l.fatal == nil {
			l.gather(c)
		}
	})
	if err != nil {
		l.env.Logger.Error("the last checkpoint could not be saved: the next start resumes from the one before", zap.Error(err))
	}
	if err := l.dir.Close(); err != nil {
		return fmt.Errorf("closing the state: %w", err)
	}
	return nil
}
