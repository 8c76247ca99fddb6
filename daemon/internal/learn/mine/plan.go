package mine

import (
	"cmp"
	"math"
	"slices"
)

const (
	// nodeBits is the cost of writing one node. It settles near ties for the shorter tree.
	nodeBits = 3
	// Naming an event again can fit any accident of the data, so each such leaf must
	// save a fixed cost, which matters with few rounds, and a share, which matters with many.
	extraLeafBits  = 16
	extraLeafShare = 0.03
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
	if s.effort == sketching || s.spent > searchWork {
		return s.best(likelyPlans(b, o), b)
	}
	plans := slices.Concat(shufflePlans(b, o), loopPlans(o), splitPlans(b, o))
	plans = s.sketch().rank(plans, b.sample(sketchSize))
	plans = slices.Concat(plans[:min(len(plans), finalists)], likelyPlans(b, o))
	if o.repeated != 0 {
		plans = append(plans, growLoop)
	}
	return s.best(append(plans, shuffleOfRuns), b)
}

func (s search) sketch() search {
	s.effort = sketching
	return s
}

// likelyPlans returns the one or two plans that are right for most traces.
func likelyPlans(b bag, o *order) []plan {
	parts := notNeighbours(o).components(o.symbols)
	if len(parts) > 1 && o.repeated == 0 {
		return []plan{shuffleOf(parts)}
	}
	if len(parts) == 1 {
		parts = dependence(b, o).components(o.symbols)
	}
	var plans []plan
	if len(parts) > 1 {
		plans = append(plans, shuffleOf(parts))
	}
	passEnd := seam{o.ends, o.starts}
	if o.repeated != 0 && o.seamsAt(passEnd) != (seam{}) {
		plans = append(plans, loopAt(passEnd))
	}
	if len(plans) == 0 {
		return []plan{shuffleOfRuns}
	}
	return plans
}

// best carries out the cheapest of the plans. A tree that can be read in too many
// ways gives place to the last resort, which can be read in only one.
func (s search) best(plans []plan, b bag) *node {
	if len(plans) > 1 && s.spent <= searchWork {
		plans = s.rank(plans, b.sample(trialSize))
	}
	tree := plans[0](s, b)
	if !isNarrow(tree) {
		return shuffleOfRuns(s, b)
	}
	return tree
}

// rank orders plans by the cost of their trees, and keeps one of any that cost the
// same. It always tries the first, and the others while there is work to spare.
func (s search) rank(plans []plan, b bag) []plan {
	type trial struct {
		plan plan
		cost float64
	}
	var trials []trial
	for i, p := range plans {
		if i > 0 && s.spent > searchWork {
			break
		}
		trials = append(trials, trial{p, s.cost(p(s, b), b)})
	}
	slices.SortStableFunc(trials, func(x, y trial) int { return cmp.Compare(x.cost, y.cost) })
	trials = slices.CompactFunc(trials, func(x, y trial) bool { return x.cost == y.cost })
	var ranked []plan
	for _, t := range trials {
		ranked = append(ranked, t.plan)
	}
	return ranked
}

// cost is the bits that describe a tree, and then the traces by it. A tree that
// allows less needs fewer bits for each trace.
func (s search) cost(tree *node, b bag) float64 {
	q := weighing{tree.shape(), b.fingerprint()}
	cost, isKnown := s.costs[q]
	if !isKnown {
		cost = withTreeCost(s.traceBits(tree, b), tree)
		s.costs[q] = cost
	}
	return cost
}

func (s search) traceBits(tree *node, b bag) float64 {
	a := newAutomaton(tree)
	total := 0.0
	for _, t := range b {
		bits, _ := a.describe(t.steps)
		total += bits * float64(t.weight)
		if a.widest > maxWidth {
			total = math.Inf(1)
			break
		}
	}
	s.spent += b.size() + a.work()
	return total
}

func withTreeCost(traceBits float64, tree *node) float64 {
	extraLeaves := float64(tree.leaves() - tree.symbols().size())
	return traceBits*(1+extraLeafShare*extraLeaves) + extraLeafBits*extraLeaves + nodeBits*float64(tree.size())
}
