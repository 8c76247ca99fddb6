package mine

import (
	"cmp"
	"maps"
	"slices"
)

// An alphabet numbers events densely as symbols. If there are more events than
// symbols, the rarest events share the last symbol, which stands for any of them.
type alphabet struct {
	symbols map[int]symbol
	events  [][]int // by symbol
}

func newAlphabet(rounds [][]int) alphabet {
	counts := map[int]int{}
	for _, round := range rounds {
		for _, event := range round {
			counts[event]++
		}
	}
	events := slices.Sorted(maps.Keys(counts))
	if len(events) > maxSymbols {
		slices.SortStableFunc(events, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	}
	a := alphabet{symbols: map[int]symbol{}, events: make([][]int, min(len(events), maxSymbols))}
	for i, event := range events {
		s := symbol(min(i, maxSymbols-1))
		a.symbols[event] = s
		a.events[s] = append(a.events[s], event)
	}
	return a
}

// encode returns a round as symbols, or false if it has an unknown event.
func (a alphabet) encode(round []int) ([]symbol, bool) {
	steps := make([]symbol, len(round))
	for i, event := range round {
		s, isKnown := a.symbols[event]
		if !isKnown {
			return nil, false
		}
		steps[i] = s
	}
	return steps, true
}

// bagOf returns the rounds that have only known events.
func (a alphabet) bagOf(rounds [][]int) bag {
	var c collector
	for _, round := range rounds {
		steps, isKnown := a.encode(round)
		if isKnown {
			c.add(steps, 1)
		}
	}
	return c.bag.sorted()
}
