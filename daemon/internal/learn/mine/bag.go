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

// project leaves only the given symbols in each trace.
func (b bag) project(onto set) bag {
	var c collector
	var kept []symbol
	for _, t := range b {
		kept = kept[:0]
		for _, s := range t.steps {
			if onto.has(s) {
				kept = append(kept, s)
			}
		}
		c.add(kept, t.weight)
	}
	return c.bag
}
