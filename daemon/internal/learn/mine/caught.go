package mine

import (
	"math/rand/v2"
	"slices"
)

// plantings is how many faults of each kind Caught tries. It measures a share to
// within about two points.
const plantings = 400

// A fault changes a copy of steps at a place. It returns nil if it cannot be planted there.
type fault func(steps []symbol, at int) []symbol

// Caught plants drops, repeats and swaps in those of the rounds that the model
// accepts, and returns the share that it then rejects. It is 0 if none can be planted.
func (m *Model) Caught(rounds [][]int) float64 {
	accepted, _ := m.alphabet.bagOf(rounds).divide(func(t trace) bool {
		return len(t.steps) > 0 && m.matcher.accepts(t.steps)
	})
	random := rand.New(rand.NewPCG(1, 1))
	planted, caught := 0, 0
	for _, t := range accepted.spread(plantings) {
		for _, plant := range []fault{dropStep, repeatStep, swapSteps} {
			faulty := plant(t.steps, random.IntN(len(t.steps)))
			if faulty == nil {
				continue
			}
			planted++
			if !m.matcher.accepts(faulty) {
				caught++
			}
		}
	}
	return float64(caught) / float64(max(planted, 1))
}

// spread picks count traces at even steps of weight, so common ones come many times.
func (b bag) spread(count int) []trace {
	total := b.weight()
	var picked []trace
	passed := 0
	for _, t := range b {
		passed += t.weight
		for len(picked)*total < passed*count {
			picked = append(picked, t)
		}
	}
	return picked
}

// dropStep spares a round's only event, since no log would show that round at all.
func dropStep(steps []symbol, at int) []symbol {
	if len(steps) == 1 {
		return nil
	}
	return slices.Delete(slices.Clone(steps), at, at+1)
}

func repeatStep(steps []symbol, at int) []symbol {
	return slices.Insert(slices.Clone(steps), at, steps[at])
}

// swapSteps exchanges the first neighbours that differ, from at onwards and around.
func swapSteps(steps []symbol, at int) []symbol {
	pairs := len(steps) - 1
	for offset := range pairs {
		i := (at + offset) % pairs
		if steps[i] != steps[i+1] {
			swapped := slices.Clone(steps)
			swapped[i], swapped[i+1] = swapped[i+1], swapped[i]
			return swapped
		}
	}
	return nil
}
