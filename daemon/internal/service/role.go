package service

import (
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service/status"
)

// The steps of a stop must fit into the 30 seconds that kubelet allows by default. systemd allows 90.
const (
	// drainLimit is how long a daemon that is told to stop goes on reading what had been written.
	drainLimit = 5 * time.Second
	// AlertGrace is how long it then waits for its receivers, and finalAlertGrace if no state keeps their alerts.
	AlertGrace      = 2 * time.Second
	finalAlertGrace = 10 * time.Second
)

// Role is a daemon's work. All its methods are called on one goroutine.
type Role interface {
	// Step does the work that is waiting, or a little of it. It returns when to
	// step again even if Env.Wake is not rung, or zero. An error ends the daemon.
	Step() (next time.Time, err error)
	Ready() bool
	// Done reports whether all input is over.
	Done() bool
	// Reload changes nothing if it returns an error.
	Reload(*config.Config) error
	View() status.View
	Stop() error
}

// Drainer is a Role that reads logs.
type Drainer interface {
	// Drain is called after each Step once the daemon is told to stop. It reports whether all that had been written by then is read.
	Drain(now time.Time) (isDrained bool)
}

// Env is what a role is given.
type Env struct {
	Logger *zap.Logger
	Board  *notice.Board
	Wake   wakeup.Signal
	// Hurry is closed when the daemon must stop. It stays open if it only ends because all input is over.
	Hurry <-chan struct{}
	*jsonlog.Reporter
	// MaxMemory is the limit in force, and Budget keeps the role's judges to their share of it.
	MaxMemory memory.Limit
	Budget    judge.Budget
}
