// Package judge keeps each spec's monitors, feeds them that spec's ordered
// stream, and words their violations. Nothing else uses engine.Monitors.
package judge

import (
	"time"

	"riffle/daemon/internal/eventtime"
	"riffle/daemon/internal/notice"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// Judge judges one spec's keys, or one partition of them. It is not safe for concurrent use.
type Judge struct {
	Spec *spec.Spec
	// Input is where the spec's items go. It gives them to the judge in order.
	Input *eventtime.Sequencer
	// Judged, if not nil, is called after each event has been judged.
	Judged func(*engine.Event)

	monitors *engine.Monitors
	report   func(*violation.Violation)
	board    *notice.Board
	// evicted is how many evictions have been counted on the board.
	evicted uint64
	store
}

// New returns a judge that knows no key.
func New(s *spec.Spec, board *notice.Board, report func(*violation.Violation)) *Judge {
	j := &Judge{report: report, board: board}
	j.Input = eventtime.NewSequencer(s, prefixOf(s.Name), board, j)
	j.begin(s)
	return j
}

func (j *Judge) begin(s *spec.Spec) {
	j.Spec, j.evicted, j.changed = s, 0, true
	j.monitors = engine.NewMonitors(s.Protocol, s.Rules, func(v *engine.Violation) { j.report(describe(j.Spec, v)) })
}

// Warm implements eventtime.Consumer.
func (j *Judge) Warm(keys [][]byte) { j.monitors.Warm(keys) }

// Event implements eventtime.Consumer.
func (j *Judge) Event(e *engine.Event, on *engine.LogClock) {
	j.monitors.ObserveOn(e, on)
	j.textBytes += min(len(e.Text), maxText) - j.textBytes/textShare
	if j.Judged != nil {
		j.Judged(e)
	}
}

// Settle implements eventtime.Consumer. It counts the keys that were evicted.
func (j *Judge) Settle() {
	if evicted := j.monitors.Stats().Evicted; evicted > j.evicted {
		j.board.Add(notice.Subject{Reason: notice.Evicted, Spec: j.Spec.Name}, int(evicted-j.evicted), "")
		j.evicted = evicted
	}
}

// Gap implements eventtime.Consumer. A gap in any source concerns all keys.
func (j *Judge) Gap(string) { j.monitors.Gap() }

// Rejoin implements eventtime.Consumer.
func (j *Judge) Rejoin() { j.monitors.Rejoin() }

// Watermark implements eventtime.Consumer.
func (j *Judge) Watermark(t engine.Time) { j.monitors.Advance(t) }

// Reading implements eventtime.Consumer.
func (j *Judge) Reading(clock engine.LogClock, shows engine.Time) { j.monitors.SetClock(clock, shows) }

// Shift implements eventtime.Consumer.
func (j *Judge) Shift(d time.Duration) {
	for _, clock := range j.monitors.Clocks() {
		clock.Skew += d
		j.monitors.SetClock(clock, engine.NoTime)
	}
}

// Due implements eventtime.Consumer.
func (j *Judge) Due() engine.Time { return j.monitors.Due() }

// Reopen is for events that are missed because they were matched by another version of the spec.
func (j *Judge) Reopen(now time.Time) {
	j.monitors.Rejoin()
	j.monitors.Gap()
	j.Input.Rejoined(now)
}

// Finish ends the input, whose last dated line had the time last. Unless it is
// partial, keys that are still pending are incomplete.
func (j *Judge) Finish(last engine.Time, partial bool) {
	j.Input.Flush()
	j.monitors.Advance(last)
	if !partial {
		j.monitors.Finish()
	}
}

// Stats returns the monitors' counts.
func (j *Judge) Stats() engine.Stats { return j.monitors.Stats() }

// Unknown counts the events whose key was not held.
func (j *Judge) Unknown() uint64 { return j.monitors.Stats().Unknown }

// Lookup returns a key's monitor, if it has one.
func (j *Judge) Lookup(key []byte) (engine.Monitor, bool) { return j.monitors.Lookup(key) }

// Pending returns up to limit pending keys, the longest waiting first.
func (j *Judge) Pending(limit int) []engine.Monitor { return j.monitors.Pending(limit) }
