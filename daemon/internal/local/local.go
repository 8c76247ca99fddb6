// Package local is the role of riffle run: sources, judges and state in one process.
package local

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/bell"
	"riffle/daemon/internal/config"
	"riffle/daemon/internal/pipeline"
	"riffle/daemon/internal/role"
	"riffle/daemon/internal/state"
)

type local struct {
	env    *role.Env
	reader *role.Reader
	panel  *role.Panel
	// dir and saver are nil without a state directory.
	dir   *state.Dir
	saver *role.Checkpointer
	open  bool // the sources have been
	fatal error
}

// Start opens the state and starts the sources.
func Start(env *role.Env, c *config.Config) (role.Role, error) {
	if err := role.CheckSources(c); err != nil {
		return nil, err
	}
	l := &local{env: env, reader: role.NewReader(env), panel: role.NewPanel(env, 0)}
	var changes []role.Change
	var resumed bool
	var err error
	if c.StateDir == "" {
		_, err = l.panel.Replace(c.Specs)
	} else if l.dir, err = state.Open(c.StateDir, func(r state.Reader) (err error) {
		if resumed, err = l.reader.Load(r); err == nil {
			changes, err = l.panel.Load(c.Specs, r)
		}
		return err
	}); err == nil {
		l.saver = role.NewCheckpointer(env, l.dir.Commit)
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

func (l *local) configure(c *config.Config, changes []role.Change) {
	lanes := make([]pipeline.Lane, len(l.panel.Judges))
	for i, j := range l.panel.Judges {
		lanes[i] = j
	}
	l.reader.Configure(c, lanes)
	for _, change := range changes {
		if change.Log(l.env.Logger); change.Changed {
			l.reader.Rejoined(change.Spec)
		}
	}
}

func (l *local) Step() (time.Time, error) {
	l.reader.Paused = l.saver != nil && l.saver.Lagging(l.panel.Unsaved())
	if err := errors.Join(l.fatal, l.reader.Pump()); err != nil {
		return time.Time{}, err
	}
	next := l.reader.Next()
	l.open = l.open || l.reader.Ready()
	if !l.env.Flush() {
		return bell.Sooner(next, time.Now().Add(time.Second)), nil
	}
	if l.saver != nil && l.open {
		next = bell.Sooner(next, l.saver.Step(l.panel.Unsaved() >= role.HurryAt, l.gather))
	}
	return next, nil
}

func (l *local) gather(c *state.Changes) {
	l.reader.Save(c)
	l.panel.Save(c)
}

func (l *local) Ready() bool { return l.open && l.reader.Ready() && (l.saver == nil || l.saver.Tried) }
func (l *local) Done() bool  { return l.reader.Done() }

func (l *local) Reload(c *config.Config) error {
	if err := role.CheckSources(c); err != nil {
		return err
	}
	changes, err := l.panel.Replace(c.Specs)
	if l.fatal = err; err == nil {
		l.configure(c, changes)
	}
	return err
}

func (l *local) View() role.View {
	v := l.reader.View()
	if v.Judges = l.panel.Judges; l.saver != nil {
		v.Durable, v.Trouble = l.saver.Durable, l.saver.Err
	}
	return v
}

func (l *local) Stop() error {
	over := l.reader.Done()
	if l.reader.Stop(); l.saver == nil || over {
		for _, j := range l.panel.Judges {
			j.Flush()
		}
	}
	written := l.env.Flush()
	left := l.env.Outbox.Close(role.AlertGrace)
	if l.saver == nil {
		if left > 0 {
			l.env.Logger.Warn("undelivered alerts are lost, for there is no state directory", zap.Int("messages", left))
		}
		return nil
	}
	err := l.saver.Close(func(c *state.Changes) {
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
