package mine

import (
	"math/rand/v2"
	"slices"
)

const (
	// finePlantings is how many faults of each kind measure a share to within about
	// two points. roughPlantings is enough to compare trees on the same faults.
	finePlantings  = 400
	roughPlantings = 60
	// maxPlantedSteps bounds the plantings in long traces.
	maxPlantedSteps = 40_000
)

// A fault changes a copy of steps at a place. It returns nil if it cannot be planted there.
type fault func(steps []symbol, at int) []symbol

func caughtShare(m *matcher, faults bag) float64 {
	caught := 0
	for _, t := range faults {
		if !m.accepts(t.steps) {
			caught += t.weight
		}
	}
	return float64(caught) / float64(max(faults.weight(), 1))
}

// plantFaults returns spoiled copies of traces, up to count with each kind of fault.
func plantFaults(b bag, count int) bag {
	filled, _ := b.having(b.symbols())
	if len(filled) == 0 {
		return nil
	}
	meanSize := filled.size() / len(filled)
	count = min(count, max(roughPlantings/4, maxPlantedSteps/meanSize))
	random := rand.New(rand.NewPCG(1, 1))
	var faults collector
	for _, t := range filled.spread(count) {
		for _, plant := range []fault{dropStep, repeatStep, swapSteps} {
			spoiled := plant(t.steps, random.IntN(len(t.steps)))
			if spoiled != nil {
				faults.add(spoiled, 1)
			}
		}
	}
	return faults.bag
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
