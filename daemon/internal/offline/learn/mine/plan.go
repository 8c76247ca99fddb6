package mine

import (
	"cmp"
	"slices"
)

// A plan is one way to divide traces into smaller problems. Its tree accepts every
// trace of the bag that the plan was made for, or of any sample of that bag.
type plan func(s search, b bag) *node

// byPlan handles traces that are neither a choice nor a sequence.
func (s search) byPlan(b bag, o *order) *node {
	s.depth++
	if s.depth > maxDepth {
		return shuffleOfRuns(s, b)
	}
	if o.repeated == 0 {
		// Without loops, parts that have been seen to mix in every way leave no doubt.
		parts := notNeighbours(b, o).components(o.symbols)
		if len(parts) > 1 {
			return s.projections(opShuffle, b, parts)
		}
	}
	switch {
	case s.spent > maxSearchWork:
		return shuffleOfRuns(s, b)
	case s.spent > searchWork || s.effort == sketching:
		return s.sketch().best(likelyPlans(b, o), b, sketchSize)
	}
	plans := slices.Concat(shufflePlans(b, o), loopPlans(o), splitPlans(b, o))
	plans = s.sketch().rank(plans, newTestSet(b.sampleWithOddities(sketchSize), roughPlantings))
	plans = slices.Concat(plans[:min(len(plans), finalists)], likelyPlans(b, o))
	if o.repeated != 0 {
		plans = append(plans, growLoop)
		plans = append(plans, sharedLoopPlans(b, o)...)
	}
	return s.best(plans, b, trialSize)
}

func (s search) sketch() search {
	s.effort = sketching
	return s
}

// likelyPlans returns the one or two plans that are right for most traces.
func likelyPlans(b bag, o *order) []plan {
	parts := notNeighbours(b, o).components(o.symbols)
	if len(parts) == 1 {
		parts = dependence(b, o).components(o.symbols)
	}
	var plans []plan
	if len(parts) > 1 {
		plans = append(plans, shuffleOf(parts))
	}
	passEnd := boundary{o.ends, o.starts}
	if o.repeated != 0 && o.boundariesAt(passEnd) != (boundary{}) {
		plans = append(plans, loopAt(passEnd))
	}
	return plans
}

// best carries out the plan that is cheapest on a sample. It falls back on the last
// resort if that is cheaper still, or if the tree can be read in too many ways.
func (s search) best(plans []plan, b bag, sampleSize int) *node {
	if len(plans) == 0 {
		return shuffleOfRuns(s, b)
	}
	ts := newTestSet(b.sampleWithOddities(sampleSize), roughPlantings)
	if len(plans) > 1 {
		plans = s.rank(plans, ts)
	}
	tree := plans[0](s, b)
	if s.cost(tree, ts) > s.cost(shuffleOfRuns(s, ts.traces), ts) || !isNarrow(tree) {
		return shuffleOfRuns(s, b)
	}
	return tree
}

// rank orders plans by the cost of their trees, and keeps one of any that cost the
// same. It always tries the first, and the others while there is work to spare.
func (s search) rank(plans []plan, ts *testSet) []plan {
	type trial struct {
		plan plan
		cost float64
	}
	var trials []trial
	for i, p := range plans {
		if i > 0 && s.spent > maxSearchWork {
			break
		}
		s.spent += ts.traces.size()
		trials = append(trials, trial{p, s.cost(p(s, ts.traces), ts)})
	}
	slices.SortStableFunc(trials, func(x, y trial) int { return cmp.Compare(x.cost, y.cost) })
	trials = slices.CompactFunc(trials, func(x, y trial) bool { return x.cost == y.cost })
	var ranked []plan
	for _, t := range trials {
		ranked = append(ranked, t.plan)
	}
	return ranked
}

func (s search) cost(tree *node, ts *testSet) float64 {
	shape := tree.shape()
	cost, isKnown := ts.costs[shape]
	if !isKnown {
		result := ts.score(tree)
		s.spent += result.work
		cost = result.cost
		ts.costs[shape] = cost
	}
	return cost
}
