package engine

import (
	"math"
	"time"
)

// Time is a moment in the log's own time, in nanoseconds since 1970 UTC.
type Time int64

// NoTime is the time of an event that has none. Such an event sets no deadline.
const NoTime Time = math.MinInt64

const endOfTime Time = math.MaxInt64

// Never is a duration that does not end.
const Never time.Duration = math.MaxInt64

// Add returns t + d without overflow. NoTime stays NoTime.
func (t Time) Add(d time.Duration) Time {
	switch sum := t + Time(d); {
	case t == NoTime:
		return NoTime
	case d == Never || d > 0 && sum < t:
		return endOfTime
	case d < 0 && sum > t:
		return NoTime + 1
	default:
		return sum
	}
}

// UTC converts t. NoTime becomes the zero time.Time.
func (t Time) UTC() time.Time {
	if t == NoTime {
		return time.Time{}
	}
	return time.Unix(0, int64(t)).UTC()
}

// Field is a value that an event captured.
type Field struct {
	Name  string
	Value []byte
}

// Event is one line's meaning. Monitors copy what they keep of it.
type Event struct {
	// Number indexes Grammar.Events.
	Number int
	Key    []byte
	At     Time
	// Arrival says that At is only when the line was read. It may have been
	// written long before, so it does not move the clock: only Advance does.
	Arrival bool
	Source  string
	// Line is 1-based, or 0 if unknown.
	Line   int64
	Text   []byte
	Fields []Field
	// Origin is the caller's identity for the line. A violation hands it back.
	Origin uint64
	// Links is nil unless the event has an alias, or values that must stay the same.
	Links *Links
}

// Kind is the way in which a key broke its protocol.
type Kind string

// The kinds of violation.
const (
	// Unexpected is an event that emptied the frontier.
	Unexpected Kind = "unexpected"
	// Timeout is a deadline that passed.
	Timeout Kind = "timeout"
	// Incomplete is a key that was pending at Finish.
	Incomplete Kind = "incomplete"
	// Overflow is a frontier that outgrew its cap, so the key cannot be judged.
	Overflow Kind = "overflow"
	// Mismatch is a value that differs from the first of its round.
	Mismatch Kind = "mismatch"
	// Exceeded is an event that came more often than its Rate allows.
	Exceeded Kind = "rate"
)

// Step is an event in a key's trace.
type Step struct {
	Event  string
	At     Time
	Source string
	Line   int64
}

// History is what a monitor remembers of its key's events.
type History struct {
	Key []byte
	// Expected are the events that the frontier allows, sorted.
	Expected []string
	// Trace holds the last 8 events, oldest first.
	Trace []Step
	// Fields holds the latest value of each field.
	Fields []Field
	// Text and Origin are those of the last event.
	Text   []byte
	Origin uint64
	// LostDetail says that Shed took some of the trace, fields or text.
	LostDetail bool
	// Seal is nil unless the last event's text was shed. It is then what Hooks.Seal made of that.
	Seal []byte
}

// Violation is a key's break of its protocol. Its trace is never empty, and
// unless it is a Timeout or Incomplete it ends with the offending event.
type Violation struct {
	History
	Kind Kind
	// At is the deadline of a Timeout, and otherwise the last event's time.
	At Time
	// Limit is the wait that a Timeout exceeded: Rules.Within if Overall is
	// set, and otherwise the last event's timeout. For Exceeded it is Rate.Per.
	Limit   time.Duration
	Overall bool
	// Due is a Timeout's deadline in the monitors' own time, and Remainder its key's frontier.
	Due       Time
	Remainder Remainder
	// Uncertain is for a Timeout or Incomplete whose key was pending at a gap. See Rules.ReportAfterGap.
	Uncertain bool
	// Difference is nil unless it is a Mismatch.
	Difference *Difference
}

// Difference is a value that is not the first of its round.
type Difference struct {
	Name         string
	Value, First []byte
	// FirstStep is the event that had First.
	FirstStep Step
}
