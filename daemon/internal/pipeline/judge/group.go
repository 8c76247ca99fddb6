package judge

import (
	"slices"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
	"riffle/engine/unstable"
)

// shuffle is the group that is being judged. It is zero between groups.
type shuffle struct {
	group unstable.Group
	// fit is that of the key that is being judged.
	fit unstable.Fit
}

// Group implements order.Consumer.
func (j *Judge) Group(members []unstable.Member, areConcurrent func(i, j int) bool) {
	first := members[0]
	trying := func(fit unstable.Fit) {
		j.shuffle.fit = fit
		if fit == unstable.TooManyOrders {
			j.Input.Count(notice.Unshuffled, readable.Place(first.Event.Source, first.Event.Line))
		}
	}
	j.offset = first.Clock.Skew
	j.shuffle.group = unstable.Group{Members: members, AreConcurrent: areConcurrent, Trying: trying, AfterGap: j.watchGap}
	unstable.ObserveGroup(j.monitors, &j.shuffle.group)
	j.shuffle = shuffle{}
	for _, member := range members {
		j.followInScope(member.Event)
		j.noteSize(member.Event)
	}
	j.measure()
}

// FirstName implements order.Consumer.
func (j *Judge) FirstName(key []byte) []byte { return unstable.FirstName(j.monitors, key) }

// ConcurrentWith is for a Watcher. It returns the events that may have come before or after the one that has just been judged.
func (j *Judge) ConcurrentWith(e *engine.Event) (others []*engine.Event) {
	g := &j.shuffle.group
	own := slices.IndexFunc(g.Members, func(m unstable.Member) bool { return m.Event.Origin == e.Origin && m.Event.Number == e.Number })
	for i, member := range g.Members {
		if own >= 0 && g.AreConcurrent(own, i) {
			others = append(others, member.Event)
		}
	}
	return others
}

// remark is what a violation's reason should add about the other orders.
func (s *shuffle) remark(kind engine.Kind) string {
	switch {
	case kind != engine.Unexpected && kind != engine.Mismatch:
		return ""
	case s.fit == unstable.NoOrderFits:
		return " (no other order of the concurrent events fits either)"
	case s.fit == unstable.TooManyOrders:
		return " (the concurrent events have too many orders to try them all)"
	default:
		return ""
	}
}
