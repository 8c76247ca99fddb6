package service

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service/status"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
)

// standalone is the role of riffle run: sources, judges and state in one process.
type standalone struct {
	env    *Env
	reader *Reader
	judges *judge.Set
	// dir and checkpointer are nil without a state directory.
	dir          *checkpoint.Dir
	checkpointer *checkpoint.Checkpointer
	// isStateKept says that a next start will go on from the state.
	isStateKept bool
	// wasReady is set once the sources have been open. Nothing is saved before that.
	wasReady bool
	// fatal is why a reload left the judges unusable, or nil.
	fatal error
}

// StartStandalone opens the state and starts the sources.
func StartStandalone(env *Env, c *config.Config) (Role, error) {
	if err := CheckSources(c); err != nil {
		return nil, err
	}
	s := &standalone{env: env, reader: NewReader(env)}
	s.judges = env.Budget.NewSet(env.Board, func(v *violation.Violation) { env.Report(0, v) })
	s.judges.Listener = env.Listener()
	var changes []judge.Change
	var err error
	if c.StateDir == "" {
		_, err = s.judges.Replace(c.Specs)
	} else {
		changes, err = s.open(c)
	}
	if err != nil {
		return nil, err
	}
	s.configure(c, changes)
	return s, nil
}

// open returns no changes for a state directory that is new.
func (s *standalone) open(c *config.Config) (changes []judge.Change, err error) {
	s.dir, err = checkpoint.Open(c.StateDir, func(r checkpoint.Reader) error {
		resumed, err := s.reader.Load(r)
		if err != nil {
			return err
		}
		loaded, err := s.judges.Load(c.Specs, r)
		if err != nil {
			return err
		}
		if resumed {
			changes = loaded
		}
		return s.env.Load(0, r)
	})
	if err != nil {
		return nil, err
	}
	s.dir.Warn = func(err error) {
		s.env.Logger.Warn("the state's unused space cannot be given back", zap.Error(err))
	}
	s.checkpointer = checkpoint.NewCheckpointer(time.Now(), checkpoint.Every, s.env.Wake, s.dir.Commit)
	s.checkpointer.Notify = func(err error) {
		if err != nil {
			s.env.Logger.Error("the checkpoint cannot be saved: monitoring goes on, and a restart would resume from the last one", zap.Error(err))
		} else {
			s.env.Logger.Info("checkpoints are being saved again")
		}
	}
	return changes, nil
}

func (s *standalone) configure(c *config.Config, changes []judge.Change) {
	outputs := make([]order.Output, len(s.judges.Judges))
	for i, j := range s.judges.Judges {
		outputs[i] = j.Input
	}
	s.isStateKept = c.IsStateKept()
	s.reader.Configure(c, outputs)
	s.judges.OpenWindows(changes, time.Now())
	for _, change := range changes {
		change.Log(s.env.Logger)
	}
}

func (s *standalone) Step() (time.Time, error) {
	s.reader.SetPaused(s.checkpointer != nil && s.checkpointer.Lagging(time.Now(), s.judges.Unsaved()))
	if err := errors.Join(s.fatal, s.reader.Pump()); err != nil {
		return time.Time{}, err
	}
	next := s.reader.Next()
	s.wasReady = s.wasReady || s.reader.Ready()
	if s.checkpointer == nil {
		s.reader.Acknowledge()
	} else if s.wasReady {
		hurry := s.judges.Unsaved() >= checkpoint.HurryAt || s.reader.IsAwaited()
		next = wakeup.Sooner(next, s.checkpointer.Step(time.Now(), hurry, s.gather))
	}
	return next, nil
}

func (s *standalone) gather(b *checkpoint.Barrier) {
	s.judges.DeleteRemoved(b)
	s.reader.Barrier(b)
	s.env.Save(0, &b.Changes)
}

func (s *standalone) Ready() bool {
	return s.wasReady && s.reader.Ready() && (s.checkpointer == nil || s.checkpointer.Tried)
}

func (s *standalone) Done() bool { return s.reader.Done() }

func (s *standalone) Reload(c *config.Config) error {
	if err := CheckSources(c); err != nil {
		return err
	}
	changes, err := s.judges.Replace(c.Specs)
	if err != nil {
		s.fatal = err
		return err
	}
	s.configure(c, changes)
	return nil
}

func (s *standalone) View() status.View {
	v := s.reader.View()
	v.Judges = s.judges.Judges
	if s.checkpointer != nil {
		v.Durable = s.checkpointer.Durable
		v.Trouble = s.checkpointer.Err
	}
	return v
}

func (s *standalone) Drain(now time.Time) bool { return s.reader.Drain(now, !s.isStateKept) }

func (s *standalone) Stop() error {
	isInputOver := s.reader.Done()
	s.reader.Stop()
	// Held events wait in the state for what may still come, if there is a state and anything may.
	if !s.isStateKept || isInputOver {
		for _, j := range s.judges.Judges {
			j.Input.Flush()
		}
	}
	unwritten := s.env.Drain(s.env.Hurry)
	grace := finalAlertGrace
	if s.isStateKept {
		grace = AlertGrace
	}
	if left := s.env.Outbox.Close(grace); left > 0 && !s.isStateKept {
		s.env.Logger.Warn("undelivered alerts are lost, for there is no state directory that lasts", zap.Int("messages", left))
	}
	if s.checkpointer == nil {
		s.env.Board.Add(notice.Subject{Reason: notice.Unwritten}, unwritten, "")
		return nil
	}
	s.checkpointer.Notify = nil
	err := s.checkpointer.Flush(time.Now(), func(b *checkpoint.Barrier) {
		if s.wasReady && s.fatal == nil {
			s.gather(b)
		}
	})
	if err != nil {
		s.env.Logger.Error("the last checkpoint could not be saved: the next start resumes from the one before", zap.Error(err))
	}
	if err := s.dir.Close(); err != nil {
		return fmt.Errorf("closing the state: %w", err)
	}
	return nil
}
