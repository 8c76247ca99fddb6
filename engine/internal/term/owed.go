package term

import (
	"math"

	"riffle/engine/internal/paper"
)

// owed is how many events of each class every trace of a term has at least.
// Event a is in class a%8, and numbers stop at the largest that fits. A term
// that owes less than another cannot be within it, which settles most
// comparisons at a glance.
type owed [8]uint32

// owedBytes is an entry of store.owed.
const owedBytes = 32

func (o *owed) lessSomewhere(other *owed) bool {
	for class := range o {
		if o[class] < other[class] {
			return true
		}
	}
	return false
}

// owedBy works out what a new node owes, from its operands.
func (s *store) owedBy(n node, subs []id) owed {
	var o owed
	switch {
	case n.nullable:
		return o
	case n.op == paper.OpEvent:
		o[int(n.event)%len(o)] = 1
		return o
	}
	for class := range o {
		total := uint64(s.owed[subs[0]][class])
		for _, sub := range subs[1:] {
			events := uint64(s.owed[sub][class])
			if n.op == paper.OpUnion {
				total = min(total, events)
			} else {
				total += events
			}
		}
		if n.op == paper.OpOverlap {
			total *= uint64(min(s.counts[n.event].min, math.MaxUint32))
		}
		o[class] = uint32(min(total, math.MaxUint32))
	}
	return o
}
