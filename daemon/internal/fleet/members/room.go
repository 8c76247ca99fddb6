package members

import (
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// A worker never judges an event early for want of room. A route that is full says which members it needs
// in order to let go of what it holds, and the worker leaves all others' messages in the stream for later.

// roomState says whether a route takes every member's messages.
//
//	spacious → full, at three quarters of its limit, and back at one quarter
//
// The last quarter is for the members that it needs. It can be overrun by a publication of each, or if reorder alone holds more.
type roomState uint8

const (
	spacious roomState = iota
	full
)

func (r *route) assessRoom() {
	switch held, limit := r.HeldBytes(), r.HeldLimit(); {
	case held > limit/4*3:
		r.room = full
	case held <= limit/4:
		r.room = spacious
	}
}

// needsUpTo is for a route that is full. It needs the members whose watermarks are no later.
func (r *route) needsUpTo() engine.Time {
	// Members that are all up to date differ by about a heartbeat, and should be taken together.
	const abreast = 5 * time.Second
	if r.slowest == engine.NoTime || r.slowest == order.End.At {
		return r.slowest
	}
	// Taking only the slowest would move the stream back and forth for each member in turn.
	lead := timeline.Between(r.slowest, r.foremost) / 2
	if r.HeldBytes() > r.HeldLimit() {
		lead = min(lead, max(r.Spec().Reorder, abreast))
	}
	return r.slowest.Add(lead)
}

// Needs reports whether there is room for a member's messages, or they are what would make room.
func (m *Merger) Needs(member *Member) bool {
	hasRoom := true
	for i := range m.routes {
		r := &m.routes[i]
		r.assessRoom()
		if r.room == spacious || !member.Feeds(r.Spec().Name) {
			continue
		}
		if r.HasBranches() {
			hasRoom = hasRoom && !m.isAheadOfItsHost(r, member)
			continue
		}
		own, isKnown := member.Specs[r.Spec().Name]
		// A silent member's events are late already, and so are not held.
		if !isKnown || member.Silent || own.Watermark <= r.needsUpTo() {
			return true
		}
		hasRoom = false
	}
	return hasRoom
}

// isAheadOfItsHost reports whether a member's events would wait for another of its name,
// such as the one that its machine had before it was set up again.
func (m *Merger) isAheadOfItsHost(r *route, member *Member) bool {
	own, isKnown := member.Specs[r.Spec().Name]
	return isKnown && m.watermarkOfHost(r, hostOf(member.Name)).watermark.At < own.Watermark
}
