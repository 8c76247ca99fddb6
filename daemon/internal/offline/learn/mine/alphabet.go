package mine

import (
	"cmp"
	"slices"
)

// An alphabet numbers events densely as symbols. If there are more events than
// symbols, the rarest events share the last symbol, which stands for any of them.
type alphabet struct {
	symbols []symbol // by event
	events  [][]int  // by symbol
}

// noSymbol is for an event that no round had.
const noSymbol symbol = maxSymbols

func newAlphabet(rounds [][]int) alphabet {
	var counts []int
	for _, round := range rounds {
		for _, event := range round {
			if event >= len(counts) {
				counts = append(counts, make([]int, event+1-len(counts))...)
			}
			counts[event]++
		}
	}
	var events []int
	for event, count := range counts {
		if count > 0 {
			events = append(events, event)
		}
	}
	if len(events) > maxSymbols {
		slices.SortStableFunc(events, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	}
	a := alphabet{
		symbols: slices.Repeat([]symbol{noSymbol}, len(counts)),
		events:  make([][]int, min(len(events), maxSymbols)),
	}
	for i, event := range events {
		s := symbol(min(i, maxSymbols-1))
		a.symbols[event] = s
		a.events[s] = append(a.events[s], event)
	}
	return a
}

func (a alphabet) symbolOf(event int) symbol {
	if event < 0 || event >= len(a.symbols) {
		return noSymbol
	}
	return a.symbols[event]
}

// encode returns a round as symbols, or false if it has an unknown event.
func (a alphabet) encode(round []int) ([]symbol, bool) {
	steps := make([]symbol, len(round))
	for i, event := range round {
		steps[i] = a.symbolOf(event)
		if steps[i] == noSymbol {
			return nil, false
		}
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
