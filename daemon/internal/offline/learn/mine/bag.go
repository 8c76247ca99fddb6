package mine

import (
	"bytes"
	"cmp"
	"slices"
)

// A trace is a round, or a part of one, with the number of times it was seen.
type trace struct {
	steps   []symbol
	symbols set
	weight  int
}

// A bag holds traces, no two of them with the same steps.
type bag []trace

// A collector builds a bag.
type collector struct {
	bag    bag
	places map[string]int
}

// add counts steps, and keeps no reference to them.
func (c *collector) add(steps []symbol, weight int) {
	place, isKnown := c.places[string(steps)]
	if isKnown {
		c.bag[place].weight += weight
		return
	}
	if c.places == nil {
		c.places = map[string]int{}
	}
	c.places[string(steps)] = len(c.bag)
	c.bag = append(c.bag, trace{steps: slices.Clone(steps), symbols: setOf(steps), weight: weight})
}

// sorted puts the commonest traces first, in an order that depends on nothing else.
func (b bag) sorted() bag {
	return slices.SortedFunc(slices.Values(b), func(x, y trace) int {
		return cmp.Or(cmp.Compare(y.weight, x.weight), bytes.Compare(x.steps, y.steps))
	})
}

func (b bag) weight() int {
	total := 0
	for _, t := range b {
		total += t.weight
	}
	return total
}

// size measures the work of one pass over the bag.
func (b bag) size() int {
	total := len(b)
	for _, t := range b {
		total += len(t.steps)
	}
	return total
}

func (b bag) symbols() set {
	var all set
	for _, t := range b {
		all |= t.symbols
	}
	return all
}

// divide returns the traces that pass a test, and the others.
func (b bag) divide(passes func(trace) bool) (passed, failed bag) {
	for _, t := range b {
		if passes(t) {
			passed = append(passed, t)
		} else {
			failed = append(failed, t)
		}
	}
	return passed, failed
}

// having returns the traces that have any of the symbols, and the others.
func (b bag) having(symbols set) (with, without bag) {
	return b.divide(func(t trace) bool { return t.symbols&symbols != 0 })
}

// project returns a bag for each part, whose traces have only that part's symbols.
// The parts must be disjoint, and cover the bag's symbols.
func (b bag) project(parts []set) []bag {
	var owners [maxSymbols]int
	for i, part := range parts {
		for s := range part.all() {
			owners[s] = i
		}
	}
	collectors := make([]collector, len(parts))
	kept := make([][]symbol, len(parts))
	for _, t := range b {
		for _, s := range t.steps {
			kept[owners[s]] = append(kept[owners[s]], s)
		}
		for i := range parts {
			collectors[i].add(kept[i], t.weight)
			kept[i] = kept[i][:0]
		}
	}
	bags := make([]bag, len(parts))
	for i, c := range collectors {
		bags[i] = c.bag
	}
	return bags
}

// fingerprint is the same for equal bags, in whatever order their traces are.
func (b bag) fingerprint() uint64 {
	const offset, prime = 14695981039346656037, 1099511628211 // of the FNV-1a hash
	var sum uint64
	for _, t := range b {
		hash := (offset ^ uint64(t.weight)) * prime
		for _, s := range t.steps {
			hash = (hash ^ uint64(s+1)) * prime
		}
		// Without this mixing, different traces could cancel out in the sum.
		const golden = 0x9e3779b97f4a7c15
		hash = (hash ^ hash>>32) * golden
		hash = (hash ^ hash>>29) * golden
		sum += hash ^ hash>>32
	}
	return sum
}
