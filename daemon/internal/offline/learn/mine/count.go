package mine

import (
	"maps"
	"slices"
)

const (
	// A count that never varies is believed after this many traces.
	steadySupport = 5
	// A limit on a count that varies is believed if this many traces, and this share
	// of them, are right at it. Were there no limit, some of those would have gone on.
	limitSupport = 15
	limitShare   = 0.2
	// A count that has had more values than this is taken to have no upper limit.
	maxValues = 3
	// maxCountedNodes bounds a count times the size of its body, since the engine
	// writes counts out. Larger counts are seldom part of a protocol.
	maxCountedNodes = 64
)

// A tally gives the number of traces for each count of passes.
type tally map[int]int

// runOf returns the tree for traces of a single symbol.
func runOf(b bag) *node {
	lengths := tally{}
	for _, t := range b {
		lengths[len(t.steps)] += t.weight
	}
	return lengths.repeat(leaf(b.symbols().lowest()))
}

// repeat returns body with the limits that the tally bears out, and no others.
func (t tally) repeat(body *node) *node {
	counts := slices.Sorted(maps.Keys(t))
	lowest, highest := counts[0], counts[len(counts)-1]
	largest := max(1, maxCountedNodes/body.size())
	if body.hasRepeat() {
		// Passes of such a body can be counted in several ways, so the tally means little.
		largest = 1
	}
	least, most := min(lowest, 1), unbounded
	if lowest <= largest && t.isLimit(lowest) {
		least = lowest
	}
	if highest <= 1 || (highest <= largest && len(t) <= maxValues && t.isLimit(highest)) {
		most = highest
	}
	return repeat(body, least, most)
}

func (t tally) isLimit(count int) bool {
	total := 0
	for _, traces := range t {
		total += traces
	}
	if t[count] == total {
		return total >= steadySupport
	}
	return t[count] >= limitSupport && float64(t[count]) >= limitShare*float64(total)
}
