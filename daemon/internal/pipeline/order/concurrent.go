package order

import (
	"time"

	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// Log is what an event's log says of its order among the events of others. It is zero for an event that is concurrent with none.
type Log struct {
	// ID is the same for events that are known to be in order among themselves.
	ID uint64
	// Precision is the finest unit that the log's times have shown.
	Precision time.Duration
	// HasRivals says that the spec is known to have other logs.
	HasRivals bool
	// IsShared says that its stream may have other logs. It is not stored.
	IsShared bool
	// AloneUntil is a time before which no other log has an unread event, or zero if that is not known. It is not stored.
	AloneUntil engine.Time
}

// areConcurrent reports whether nothing shows which of two events came first.
func areConcurrent(a, b *Item, skew time.Duration) bool {
	if a.Log.ID == 0 || b.Log.ID == 0 || a.Log.ID == b.Log.ID {
		return false
	}
	if b.Moment() < a.Moment() {
		a, b = b, a
	}
	apart := timeline.Between(a.Moment(), b.Moment())
	return apart <= skew || apart < a.Log.Precision
}

// rivalryLasts is how long events go on waiting after the last sign that they have to.
const rivalryLasts = 24 * time.Hour

// rivalry is what a sequencer knows of its logs, and says how long an event must wait for those that are concurrent with it. It is stored.
type rivalry struct {
	// LastLog is that of the last event.
	LastLog uint64 `json:"log,omitempty"`
	// Before Until there are several logs, and before WholeUntil one of them has whole seconds.
	Until      engine.Time `json:"until,omitempty"`
	WholeUntil engine.Time `json:"whole,omitempty"`
}

func (r *rivalry) note(it *Item) {
	until := it.Place.At.Add(rivalryLasts)
	if it.Log.HasRivals || r.LastLog != 0 && r.LastLog != it.Log.ID {
		r.Until = max(r.Until, until)
	}
	if r.LastLog == 0 && it.Log.IsShared {
		r.Until = max(r.Until, it.Place.At.Add(time.Second)) // other hosts have had no chance to show themselves
	}
	if it.Log.Precision == time.Second {
		r.WholeUntil = max(r.WholeUntil, until)
	}
	r.LastLog = it.Log.ID
}

func (r *rivalry) holdsAt(t engine.Time) bool { return r.Until != 0 && t < r.Until }

// lapse forgets rivals that have shown no sign for long enough before t.
func (r *rivalry) lapse(t engine.Time) {
	if !r.holdsAt(t.Add(-rivalryLasts)) {
		r.Until = 0
	}
}

// horizonOf returns the first time at which no event is concurrent with this one, or engine.NoTime if none is at any.
func (r *rivalry) horizonOf(it *Item, skew time.Duration) engine.Time {
	// A log that is read as it is written may trail the wall clock. One very late line must not hold up all that follow.
	const longestDelay = 2 * time.Second
	at := it.Place.At
	if it.Kind != Event || it.Log.ID == 0 || !r.holdsAt(at) {
		return engine.NoTime
	}
	horizon := at.Add(max(it.Log.Precision, skew+time.Nanosecond))
	if at < r.WholeUntil {
		// A line that says 10:00:00 may be written after one that says 10:00:00.4.
		latest := at.Add(skew)
		horizon = max(horizon, latest.Add(time.Second-time.Duration(latest)%time.Second))
	}
	return horizon.Add(min(it.Delay, longestDelay))
}
