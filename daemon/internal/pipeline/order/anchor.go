package order

import (
	"time"

	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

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
	// NoAnchor is for a spec whose logs have had no event.
	NoAnchor = Anchor{Latest: engine.NoTime}
	// ProvisionalAnchor is the same for one with a schedule. It follows the wall clock until they do.
	ProvisionalAnchor = Anchor{Latest: engine.NoTime + 1}
)

// At returns the spec's time at a moment, or engine.NoTime.
func (a Anchor) At(wall time.Time) engine.Time {
	if !a.IsKnown() || wall.IsZero() {
		return engine.NoTime
	}
	return timeline.TimeOf(wall).Add(a.Offset)
}

// IsKnown reports whether the spec has a time.
func (a Anchor) IsKnown() bool { return a.Latest != engine.NoTime }

// IsReplay reports whether all of the spec's logs are old ones.
func (a Anchor) IsReplay() bool { return a.IsKnown() && a.Offset < -timeline.ZoneSpan }

// IsPresent reports whether any of the spec's logs is of the present.
func (a Anchor) IsPresent() bool { return a.IsKnown() && a.Offset == 0 && !a.isProvisional() }

func (a Anchor) isProvisional() bool { return a.Latest == ProvisionalAnchor.Latest }

// After returns the anchor once a line of the spec's time t is known to have been written at a moment.
// One that is written longer after its date than any two zones differ is part of a replay.
func (a Anchor) After(t engine.Time, written time.Time) Anchor {
	wall := timeline.TimeOf(written)
	switch {
	case timeline.Between(t, wall) <= timeline.ZoneSpan:
		return Anchor{Latest: max(a.Latest, min(t, wall))}
	case a.IsPresent() || t < a.Latest:
		return a
	default:
		return Anchor{Latest: t, Offset: timeline.Between(wall, t)}
	}
}

// FutureLimit is how far ahead of the wall clock a live line may be dated without a notice.
const FutureLimit = time.Minute
