package mine

import (
	"cmp"
	"math"
	"slices"
)

const (
	// faultBits is the cost of setting a round aside. Allowing a variant costs every
	// round that passes its place up to a bit, so a variant is kept if more than about
	// one in faultBits of those rounds have it.
	faultBits = 25
	// With fewer than manyRounds a fault costs more in proportion, since a round or
	// two say little of how rare a variant is.
	manyRounds = 1000
	// At crowdedShare of rounds set aside, each costs double. So many odd rounds are
	// more likely the variety of a real system than faults.
	crowdedShare = 0.04
	// maxReadmissions bounds the rejected traces that are given a second chance.
	maxReadmissions = 16
	// stageWork is the steps that may be read for readmissions, and as many for tightening.
	stageWork = searchWork
	// A sketch may read one step for every sketchShare of those.
	sketchShare = 50
)

// rarities are the shares below which a trait is suspected, one attempt for each.
var rarities = []float64{0.003, 0.01, 0.03, 0.08}

// A scorer weighs trees against the same traces.
type scorer struct {
	*testSet
	effort effort
	shares []float64 // the commonness of each trace
	spent  int       // in the current stage
	// visited has the costs of the trees that readmit has started from or reached.
	visited []float64
}

func (sc *scorer) isSpent() bool {
	if sc.effort == sketching {
		return sc.spent >= stageWork/sketchShare
	}
	return sc.spent >= stageWork
}

// A scoredTree is a tree, with what it makes of the scorer's traces.
type scoredTree struct {
	tree *node
	// rejected are places in the scorer's traces, the commonest first.
	rejected   []int
	faultShare float64
	// cost is treeCost, for the tree and the traces' steps, and the cost of the faults.
	cost, treeCost float64
}

func (v scoredTree) isBetterThan(other scoredTree) bool {
	return v.cost < other.cost && v.faultShare <= maxFaultShare
}

// attempts returns a scored tree for each rarity that leaves out more than the one
// before, but not most of the rounds. The cheapest comes first.
func (sc *scorer) attempts() []scoredTree {
	var attempts []scoredTree
	kept := len(sc.traces)
	for _, rarity := range rarities {
		common := sc.commonerThan(rarity)
		if len(common) < kept && 2*common.weight() > sc.traces.weight() {
			attempts = append(attempts, sc.try(common))
		}
		kept = len(common)
	}
	slices.SortStableFunc(attempts, func(x, y scoredTree) int { return cmp.Compare(x.cost, y.cost) })
	return attempts
}

// tighten takes rare options out of the tree for as long as that lowers the cost.
func (sc *scorer) tighten(v scoredTree) scoredTree {
	sc.spent = 0
	for !sc.isSpent() {
		best := v
		for _, tree := range v.tree.tightenings() {
			if sc.isSpent() {
				break
			}
			tighter := sc.weigh(tree)
			if tighter.isBetterThan(best) {
				best = tighter
			}
		}
		if best.tree == v.tree {
			break
		}
		v = best
	}
	return v
}

func (sc *scorer) commonerThan(rarity float64) bag {
	var common bag
	for i, t := range sc.traces {
		if sc.shares[i] >= rarity {
			common = append(common, t)
		}
	}
	return common
}

// try discovers a tree for some traces, and weighs it against all.
func (sc *scorer) try(some bag) scoredTree {
	s := newSearch(sc.effort)
	tree := s.discover(some)
	sc.spent += s.spent
	return sc.weigh(tree)
}

func (sc *scorer) weigh(tree *node) scoredTree {
	result := sc.score(tree)
	sc.spent += result.work
	v := scoredTree{tree: tree, rejected: result.rejected, treeCost: result.cost}
	faults := 0.0
	for _, place := range v.rejected {
		faults += float64(sc.traces[place].weight)
	}
	slices.SortStableFunc(v.rejected, func(x, y int) int { return cmp.Compare(sc.shares[y], sc.shares[x]) })

	rounds := float64(sc.traces.weight())
	v.faultShare = faults / rounds
	eachFault := faultBits * math.Max(1, manyRounds/rounds) * (1 + v.faultShare/crowdedShare)
	v.cost = v.treeCost + faults*eachFault
	return v
}

// readmit puts rejected traces back wherever that lowers the cost.
func (sc *scorer) readmit(v scoredTree) scoredTree {
	if slices.Contains(sc.visited, v.cost) {
		return v
	}
	sc.visited = append(sc.visited, v.cost)
	tries := 0
	for _, place := range v.rejected {
		if tries == maxReadmissions || sc.isSpent() {
			break
		}
		if !slices.Contains(v.rejected, place) {
			continue
		}
		tries++
		accepted, _ := newMatcher(v.tree).divide(sc.traces)
		wider := sc.try(append(accepted, sc.traces[place]))
		if wider.cost < v.cost {
			v = wider
			sc.visited = append(sc.visited, v.cost)
		}
	}
	return v
}
