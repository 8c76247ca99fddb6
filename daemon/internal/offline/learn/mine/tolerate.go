package mine

import "slices"

const (
	// maxFaultShare is the most that is ever set aside.
	maxFaultShare = 0.045
	// scoredSteps bounds the sample in which faults are looked for.
	scoredSteps = 60_000
)

// tolerate returns a tree for all but the faulty traces.
//
// It leaves out the traces that have rare traits, and discovers a tree for the
// rest. Most of those that were left out in error fit that tree anyway. The others
// are put back one at a time, if the tree is then cheaper than it is with them as faults.
// Last, it takes rare options out of the best tree.
func tolerate(b bag, e effort) *node {
	plantings := finePlantings
	if e == sketching {
		plantings = roughPlantings
	}
	sc := scorer{testSet: newTestSet(b.sample(scoredSteps), plantings), effort: e}
	sc.shares = commonness(sc.traces)
	best := sc.try(sc.traces)
	attempts := sc.attempts()
	sc.spent = 0
	for _, attempt := range attempts {
		// Readmissions can only loosen the tree, so they cannot save a tree that is too loose already.
		if attempt.treeCost >= best.cost {
			continue
		}
		attempt = sc.readmit(attempt)
		if attempt.isBetterThan(best) {
			best = attempt
		}
	}
	best = sc.tighten(best)
	if best.faultShare == 0 && len(sc.traces) == len(b) {
		return best.tree
	}

	// Counts and notes should rest on all the rounds that are not set aside.
	m := newMatcher(best.tree)
	accepted, rejected := m.divide(b)
	if float64(rejected.weight()) > maxFaultShare*float64(b.weight()) {
		return newSearch(e).discover(b)
	}
	return newSearch(e).discover(slices.Concat(accepted, concurrent(m, accepted, rejected)))
}
