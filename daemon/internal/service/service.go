// Package service runs a role as a daemon: its loop, signals, HTTP and systemd.
package service

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service/web"
)

// phase is how far a daemon is in opening its sources.
//
//	starting → serving ⇄ reloading
//
// A reload that comes while it is starting is part of the start, and one that fails changes nothing.
type phase uint8

const (
	starting phase = iota
	serving
	// reloading has taken a new configuration, whose sources are not all open yet.
	reloading
)

// Service is a daemon to run.
type Service struct {
	// Command is run, forward or work.
	Command, Version string
	// Load is called at the start, and for each SIGHUP.
	Load           func() (*config.Config, error)
	Start          func(*Env, *config.Config) (Role, error)
	Stdout, Stderr io.Writer

	env         *Env
	diagnostics *jsonlog.Diagnostics
	config      *config.Config
	role        Role
	server      *web.Server
	visits      chan func()
	started     time.Time
	phase       phase
	// rejected is why the last reload failed, or nil.
	rejected  error
	systemd   systemd
	scavenger scavenger
}

// Run returns when ctx ends, on SIGTERM or SIGINT, or when all input is over.
func (s *Service) Run(ctx context.Context) (err error) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, os.Interrupt)
	defer stop()
	// Stopping can hang, as on a disk that does not answer, so a second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	s.config, err = s.Load()
	if err != nil {
		return err
	}
	stdout, stderr := jsonlog.TakeTurns(s.Stdout, s.Stderr)
	s.diagnostics = jsonlog.NewDiagnostics(stderr)
	defer s.diagnostics.Close()
	logger := s.diagnostics.Logger
	board := notice.NewBoard(logger)
	s.env = &Env{Logger: logger, Board: board, Wake: wakeup.New(), Reporter: jsonlog.NewReporter(stdout, logger, board), Hurry: ctx.Done()}
	defer s.env.Close()
	s.visits = make(chan func())
	s.started = time.Now()
	s.systemd = newSystemd()
	if s.config.Listen != "" {
		s.server, err = web.Listen(s.config.Listen, s.config.Token, logger, s.visit)
		if err != nil {
			return err
		}
		defer s.server.Close()
	}
	s.limitMemory(s.config)
	s.env.Outbox.Configure(s.config.Receivers)
	s.role, err = s.Start(s.env, s.config)
	if err != nil {
		return err
	}
	err = s.loop(ctx, hangups)
	if err != nil {
		stop()
	}
	s.systemd.send("STOPPING=1")
	if drainer, reads := s.role.(Drainer); reads && err == nil && ctx.Err() != nil {
		err = s.drain(drainer)
	}
	err = errors.Join(err, s.role.Stop())
	if err == nil {
		logger.Info("stopped", zap.Int("violations", s.env.Total()))
	}
	return err
}

func (s *Service) loop(ctx context.Context, hangups <-chan os.Signal) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-hangups:
			s.reload()
		case visit := <-s.visits:
			visit()
		case <-s.env.Wake:
		case <-timer.C:
		}
		next, err := s.role.Step()
		if err != nil {
			return err
		}
		s.env.WatchOutput(time.Now())
		s.env.Board.Add(notice.Subject{Reason: notice.Unlogged}, s.diagnostics.TakeDropped(), "")
		if s.phase != serving && s.role.Ready() {
			s.announce()
		}
		if s.phase != starting && s.role.Done() {
			return nil
		}
		next = wakeup.Sooner(next, s.systemd.step(s.summary))
		next = wakeup.Sooner(next, s.scavenger.step(s.role, s.env.Logger))
		timer.Reset(time.Until(next))
	}
}

// drain goes on stepping until what had been written is read, or the time for that is up.
func (s *Service) drain(role Drainer) error {
	const pollEvery = 10 * time.Millisecond
	poll := time.NewTicker(pollEvery)
	defer poll.Stop()
	for end := time.Now().Add(drainLimit); time.Now().Before(end); {
		if _, err := s.role.Step(); err != nil || role.Drain(time.Now()) {
			return err
		}
		select {
		case visit := <-s.visits:
			visit()
		case <-s.env.Wake:
		case <-poll.C:
		}
	}
	if s.config.IsStateKept() {
		s.env.Logger.Info("stopping with lines unread: the next start goes on from here")
	} else {
		s.env.Logger.Warn("stopping with lines unread, and no state is kept to go on from", zap.Duration("after", drainLimit))
	}
	return nil
}

// announce says that the sources are open, at the start or after a reload.
func (s *Service) announce() {
	s.scavenger.afterLoading()
	message := "ready"
	if s.phase == reloading {
		message = "reloaded"
	}
	s.phase = serving
	fields := []zap.Field{zap.String("version", s.Version), zap.Int("specs", len(s.config.Specs))}
	if s.env.MaxMemory > 0 {
		fields = append(fields, zap.Int("max_memory_mb", int(s.env.MaxMemory/1e6)))
	}
	if s.server != nil {
		fields = append(fields, zap.String("listen", s.server.Address()))
	}
	s.env.Logger.Info(message, fields...)
	s.systemd.send("READY=1\nSTATUS=" + s.summary())
}

func (s *Service) reload() {
	s.systemd.send("RELOADING=1")
	c, err := s.Load()
	if err == nil {
		fleet, whole := s.config.Fleet.Reloaded(c.Fleet)
		if c.StateDir != s.config.StateDir || c.Listen != s.config.Listen || !whole {
			s.env.Logger.Warn("state_dir, listen and fleet, but for its revision, change only at a restart")
		}
		c.StateDir = s.config.StateDir
		c.Listen = s.config.Listen
		c.Fleet = fleet
		err = s.role.Reload(c)
	}
	s.rejected = err
	if err != nil {
		s.env.Logger.Error("reload failed: the old configuration keeps running", zap.String("error", err.Error()))
		if s.phase != starting {
			s.systemd.send("READY=1")
		}
		return
	}
	s.config = c
	s.limitMemory(c)
	s.env.Outbox.Configure(c.Receivers)
	if s.server != nil {
		s.server.SetToken(c.Token)
	}
	if s.phase == serving {
		s.phase = reloading
	}
}

// visit lets an HTTP request look at the role, between two steps.
func (s *Service) visit(ctx context.Context, look func(*web.Subject)) error {
	done := make(chan struct{})
	select {
	case <-ctx.Done():
		return errors.New("the pipeline does not respond")
	case s.visits <- func() {
		defer close(done)
		look(&web.Subject{
			View: s.role.View(), Reporter: s.env.Reporter, Board: s.env.Board, Specs: s.config.Specs,
			Command: s.Command, Version: s.Version, Started: s.started, Ready: s.phase != starting, Rejected: s.rejected,
		})
	}:
		<-done
		return nil
	}
}
