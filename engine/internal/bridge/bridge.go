// Package bridge carries calls from package unstable to what package engine does not export.
//
// Engine imports this package, so its types cannot be named here. It stores each call in a variable,
// and unstable asserts the type once, as the program starts.
package bridge

import "time"

// ObserveLate is the call of that name in package unstable.
var ObserveLate any

// Slack is how far an event's time falls short of saying what time it is. It is zero in a log whose lines are in order.
type Slack struct {
	// Lateness is how much earlier than this event others may be dated that are still to come.
	// Their keys may have answers on the way, so their deadlines wait that long.
	Lateness time.Duration
	// Doubt is how much earlier than its time the event may have happened. As an answer it counts as that early.
	Doubt time.Duration
	// Delay is how far the event's log runs behind the present. A warmup window is over that much sooner for it.
	Delay time.Duration
	// IsOptional says that the event may not have happened at all. Its key may go on either way.
	IsOptional bool
}

// These are the calls of those names in package unstable.
var (
	Inherit   any
	Renumber  any
	GrammarOf any
)

// Edit is what monitors must be told to take over the keys of an earlier version of their spec. H is engine.History.
type Edit[H any] struct {
	// Rewrite may replace a history's Key, Text and Fields, which are all that it has. It reports whether to keep the key.
	Rewrite func(*H) bool
	// Mask returns what may be shown of a value of Rules.Same.
	Mask func(name string, value []byte) []byte
	// ForgetsValues says that the values of Rules.Same may have been compared in another form.
	ForgetsValues bool
	// EventOf returns the event that a line is now, or -1. It is called only if the earlier protocol is not known.
	EventOf func(line []byte) int
	// Timeout returns the wait after an event that is gone.
	Timeout func(event string) time.Duration
}

// These are the calls of those names in package unstable.
var (
	Excused    any
	Unverified any
)
