package checkpoint

import (
	"time"

	"riffle/daemon/internal/pipeline/wakeup"
)

// Every is how often a daemon saves its changes.
const Every = time.Second

// HurryAt is how many changed bytes are saved sooner, which keeps a checkpoint to a few megabytes.
const HurryAt = 3 << 20

// Barrier passes from the sources to the judges between two batches, and
// gathers what changed in each. So all of a checkpoint is of one moment.
type Barrier struct {
	Changes
	acknowledgements []func()
}

// AfterCommit has acknowledge called once the barrier's changes are durable,
// on the goroutine that owns the Checkpointer.
func (b *Barrier) AfterCommit(acknowledge func()) {
	b.acknowledgements = append(b.acknowledgements, acknowledge)
}

// phase is where a Checkpointer's one barrier is.
//
//	idle → committing → idle
//	          ↓  ↑
//	         failed
type phase uint8

const (
	idle phase = iota
	committing
	// failed keeps the barrier, to be tried again as it is: later ones build on it.
	failed
)

// Checkpointer commits barriers in the background, one at a time.
type Checkpointer struct {
	// Durable is when the last committed barrier was gathered, and Err why the next is not committed.
	Durable time.Time
	Err     error
	// Tried is set once a first commit has ended, either way.
	Tried bool
	// Notify, if not nil, hears when commits begin to fail, and with nil when they work again.
	Notify func(error)

	every  time.Duration
	wake   wakeup.Signal
	commit func(Changes) error

	phase           phase
	barrier         Barrier
	gathered, began time.Time
	result          chan error
}

// NewCheckpointer saves through commit, and wakes its owner when that returns.
func NewCheckpointer(now time.Time, every time.Duration, wake wakeup.Signal, commit func(Changes) error) *Checkpointer {
	return &Checkpointer{Durable: now, every: every, wake: wake, commit: commit, result: make(chan error, 1)}
}

// SetPace changes how often a commit is due.
func (c *Checkpointer) SetPace(every time.Duration) { c.every = every }

// Idle reports whether all that was gathered has been committed and acknowledged.
func (c *Checkpointer) Idle() bool {
	c.poll()
	return c.phase == idle
}

// poll ends the commit that is under way, if it has returned.
func (c *Checkpointer) poll() {
	select {
	case err := <-c.result:
		c.finish(err)
	default:
	}
}

// Lagging reports whether reading should wait for the commit under way, so that
// the next is not huge. It never holds monitoring up for a disk that fails or hangs.
func (c *Checkpointer) Lagging(now time.Time, unsaved int) bool {
	return unsaved >= HurryAt && !c.Idle() && c.Err == nil && now.Sub(c.began) < Every
}

// Step begins a commit if one is due, or at once if hurry is set. It returns when to step again.
//
// A step that finds a commit ended does nothing more. The owner asked for it by what it knew before
// that commit's acknowledgements or error, and has to decide again.
func (c *Checkpointer) Step(now time.Time, hurry bool, gather func(*Barrier)) time.Time {
	if c.phase == committing {
		c.poll()
		if c.phase == committing {
			return now.Add(c.every)
		}
		return now
	}
	isIdle := c.phase == idle
	if due := c.began.Add(c.every); now.Before(due) && (!hurry || !isIdle) {
		return due
	}
	c.began = now
	if isIdle {
		c.gathered = now
		gather(&c.barrier)
	}
	changes := c.barrier.Changes
	if changes == nil {
		c.finish(nil)
		return now.Add(c.every)
	}
	c.phase = committing
	go func() {
		c.result <- c.commit(changes)
		c.wake.Notify()
	}()
	return now.Add(c.every)
}

func (c *Checkpointer) finish(err error) {
	if c.Notify != nil && (err == nil) != (c.Err == nil) {
		c.Notify(err)
	}
	c.Err = err
	c.Tried = true
	if err != nil {
		c.phase = failed
		return
	}
	committed := c.barrier
	c.phase = idle
	c.barrier = Barrier{}
	c.Durable = c.gathered
	for _, acknowledge := range committed.acknowledgements {
		acknowledge()
	}
}

// Wait returns once no commit is under way.
func (c *Checkpointer) Wait() {
	if c.phase == committing {
		c.finish(<-c.result)
	}
}

// Flush commits what is left together with one more barrier, and waits for that.
func (c *Checkpointer) Flush(now time.Time, gather func(*Barrier)) error {
	c.Wait()
	c.gathered = now
	gather(&c.barrier)
	var err error
	if c.barrier.Changes != nil {
		err = c.commit(c.barrier.Changes)
	}
	c.finish(err)
	return err
}
