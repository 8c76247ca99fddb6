package eventtime

import (
	"time"

	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// A line that is written longer than zoneSpan after its date is taken for part of a replay.
const zoneSpan = timeline.ZoneSpan

// Anchor relates a spec's time to the wall clock. The two are the same once any
// of the spec's logs is of the present. While all are replays, the spec's time
// runs on from their latest line. It is stored.
type Anchor struct {
	// Latest is the latest line's time, or engine.NoTime before the first.
	Latest engine.Time `json:"latest"`
	// Offset is the spec's time less the wall clock's.
	Offset time.Duration `json:"offset"`
}

var (
	noAnchor = Anchor{Latest: engine.NoTime}
	// provisionalAnchor is for a schedule whose logs have had no event. It follows the wall clock until they do.
	provisionalAnchor = Anchor{Latest: engine.NoTime + 1}
)

// At returns the spec's time at a moment, or engine.NoTime.
func (a Anchor) At(wall time.Time) engine.Time {
	if !a.isKnown() || wall.IsZero() {
		return engine.NoTime
	}
	return timeOf(wall).Add(a.Offset)
}

func (a Anchor) isKnown() bool       { return a.Latest != engine.NoTime }
func (a Anchor) isReplay() bool      { return a.isKnown() && a.Offset < -zoneSpan }
func (a Anchor) isPresent() bool     { return a.isKnown() && a.Offset == 0 && !a.isProvisional() }
func (a Anchor) isProvisional() bool { return a.Latest == provisionalAnchor.Latest }

// after returns the anchor once a line of the spec's time t is known to have been written at a moment.
func (a Anchor) after(t engine.Time, written time.Time) Anchor {
	wall := timeOf(written)
	switch {
	case between(t, wall) <= zoneSpan:
		return Anchor{Latest: max(a.Latest, min(t, wall))}
	case a.isPresent() || t < a.Latest:
		return a
	default:
		return Anchor{Latest: t, Offset: between(wall, t)}
	}
}
