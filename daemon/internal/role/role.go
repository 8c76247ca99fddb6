// Package role is what run, forward and work have in common.
package role

import (
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/bell"
	"riffle/daemon/internal/config"
	"riffle/daemon/internal/judge"
	"riffle/daemon/internal/notice"
	"riffle/daemon/internal/pipeline"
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
	View() View
	Stop() error
}

// Env is what a role is given.
type Env struct {
	Logger *zap.Logger
	Board  *notice.Board
	Wake   bell.Bell
	*Reporter
}

// View is a role's state. Its judges may only be used until the next Step.
type View struct {
	// Judges has one for each spec, or in a worker one for each spec and partition.
	Judges  []*judge.Judge
	Counts  map[string]pipeline.SpecCounts
	Sources []pipeline.SourceStatus
	// Durable is when everything was last known to be saved. It is zero without state.
	Durable time.Time
	// Trouble is why saving, or the fleet, does not work just now.
	Trouble error
	// Partitions are those that a worker has.
	Partitions []int
}
