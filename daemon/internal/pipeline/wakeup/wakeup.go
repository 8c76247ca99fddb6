// Package wakeup wakes a loop that looks for its own work.
package wakeup

import "time"

// Signal delivers once for any number of notifications.
type Signal chan struct{}

// New returns a signal that has nothing to deliver.
func New() Signal { return make(Signal, 1) }

// Notify never blocks.
func (s Signal) Notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Sooner returns the earlier of two times to wake at, where zero is never.
func Sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
