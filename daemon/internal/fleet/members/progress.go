package members

import (
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/engine"
)

// Progress says how far a forwarder has read. It is published once all events
// up to there are in the fleet's stream. One without a member only marks the passing of time.
type Progress struct {
	Member uint64 `json:"member,omitempty"`
	Name   string `json:"name,omitempty"`
	// Run is new at each start of the forwarder, and Serial counts within it.
	Run    uint64                  `json:"run,omitempty"`
	Serial uint64                  `json:"serial,omitempty"`
	Specs  map[string]SpecProgress `json:"specs,omitempty"`
	// Sent counts all messages of events that the member has ever published. Announced is the Sent of an
	// earlier progress that is known to have been stored. The first release gives neither.
	Sent      uint64 `json:"sent,omitempty"`
	Announced uint64 `json:"announced,omitempty"`
}

// SpecProgress is one spec's share of a Progress.
type SpecProgress struct {
	// Unfed says that none of the forwarder's sources is for the spec.
	Unfed bool `json:"unfed,omitempty"`
	// Watermark is the time before which no line is unread, or nil if none is.
	Watermark *engine.Time `json:"limit,omitempty"`
	// CaughtUp says that all lines have been read that were written before the
	// last progress message was stored. No two machines' clocks are compared.
	CaughtUp bool `json:"caught_up,omitempty"`
	// Latest is the latest line's time, and Now the spec's time now. Both may be NoTime.
	Latest engine.Time `json:"latest"`
	Now    engine.Time `json:"clock"`
}

// ProgressOf returns a route's. acknowledged is when the last one was known to be stored, or zero.
func ProgressOf(r *merge.Route, acknowledged, now time.Time) SpecProgress {
	p := SpecProgress{
		Unfed: !r.IsFed(), Latest: r.Anchor().Latest, Now: r.Anchor().At(now),
		CaughtUp: !acknowledged.IsZero() && !r.ReadThrough(now).Before(acknowledged),
	}
	if watermark := r.Watermark(); watermark != order.End {
		p.Watermark = &watermark.At
	}
	return p
}
