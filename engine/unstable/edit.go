package unstable

import (
	"iter"

	"riffle/engine"
	"riffle/engine/internal/bridge"
)

// Edit is what monitors must be told to take over the keys of an earlier version of their spec.
type Edit = bridge.Edit[engine.History]

var (
	inherit   = bridge.Inherit.(func(*engine.Monitors, *engine.Protocol, Edit, iter.Seq[[]byte]) (func(engine.Remainder) engine.Remainder, error))
	renumber  = bridge.Renumber.(func(from, to *engine.Protocol) ([]int, bool))
	grammarOf = bridge.GrammarOf.(func(*engine.Protocol) engine.Grammar)
)

// Inherit is Monitors.Adopt, except that a pending key keeps its deadline, and where possible its place. from is
// the segments' protocol, or nil if that is not known. The result converts a remainder of that protocol.
func Inherit(m *engine.Monitors, from *engine.Protocol, e Edit, segments iter.Seq[[]byte]) (func(engine.Remainder) engine.Remainder, error) {
	return inherit(m, from, e, segments)
}

// Renumber returns the number that each event of one protocol has in a later version, or -1 if it is gone.
func Renumber(from, to *engine.Protocol) []int {
	numbers, _ := renumber(from, to)
	return numbers
}

// GrammarOf returns what a protocol was compiled from. The caller must not change it.
func GrammarOf(p *engine.Protocol) engine.Grammar { return grammarOf(p) }
