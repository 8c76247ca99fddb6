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

// AlertGrace is how long a daemon that is stopping waits for its receivers.
const AlertGrace = 2 * time.Second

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
