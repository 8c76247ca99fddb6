package checkpoint

import (
	"time"

	"riffle/daemon/internal/wakeup"

	"go.uber.org/zap"
)

// CheckpointEvery is how often changes are saved.
const CheckpointEvery = time.Second

// HurryAt is how many changed bytes are saved sooner, which keeps a checkpoint to a few megabytes.
const HurryAt = 3 << 20

// Checkpointer commits changes in the background, one set at a time. A set that
// fails is tried again as it is, since later ones build on it.
type Checkpointer struct {
	// Durable is when the last committed set was gathered, and Err why the next is not committed.
	Durable time.Time
	Err     error
	// Tried is set once a first commit has ended, either way.
	Tried bool

	logger   *zap.Logger
	wake     wakeup.Signal
	commit   func(Changes) error
	pending  Changes
	gathered time.Time
	began    time.Time
	result   chan error // nil unless a commit is under way
}

// NewCheckpointer saves through commit.
func NewCheckpointer(logger *zap.Logger, wake wakeup.Signal, commit func(Changes) error) *Checkpointer {
	return &Checkpointer{logger: logger, wake: wake, commit: commit, Durable: time.Now()}
}

// Idle reports whether all that was gathered has been committed.
func (c *Checkpointer) Idle() bool {
	select {
	case err := <-c.result:
		c.finish(err)
	default:
	}
	return c.pending == nil
}

// Lagging reports whether reading should wait for the commit under way, so that
// the next is not huge. It never holds monitoring up for a disk that fails or hangs.
func (c *Checkpointer) Lagging(unsaved int) bool {
	return unsaved >= HurryAt && !c.Idle() && c.Err == nil && time.Since(c.began) < CheckpointEvery
}

// Step begins a commit if one is due, or at once if hurry is set. It returns when to step again.
func (c *Checkpointer) Step(hurry bool, gather func(*Changes)) time.Time {
	idle, now := c.Idle(), time.Now()
	if due := c.began.Add(CheckpointEvery); c.result != nil {
		return now.Add(CheckpointEvery)
	} else if now.Before(due) && (!hurry || !idle) {
		return due
	}
	if c.began = now; idle {
		c.gathered = now
		gather(&c.pending)
	}
	if c.pending == nil {
		c.finish(nil)
		return now.Add(CheckpointEvery)
	}
	result, changes := make(chan error, 1), c.pending
	c.result = result
	go func() {
		result <- c.commit(changes)
		c.wake.Notify()
	}()
	return now.Add(CheckpointEvery)
}

func (c *Checkpointer) finish(err error) {
	if err != nil && c.Err == nil {
		c.logger.Error("the checkpoint cannot be saved: monitoring goes on, and a restart would resume from the last one", zap.Error(err))
	} else if err == nil && c.Err != nil {
		c.logger.Info("checkpoints are being saved again")
	}
	if c.result, c.Err, c.Tried = nil, err, true; err == nil {
		c.pending, c.Durable = nil, c.gathered
	}
}

// Close commits what is left, and waits for that.
func (c *Checkpointer) Close(gather func(*Changes)) error {
	if c.result != nil {
		c.finish(<-c.result)
	}
	if gather(&c.pending); c.pending == nil {
		return nil
	}
	return c.commit(c.pending)
}
