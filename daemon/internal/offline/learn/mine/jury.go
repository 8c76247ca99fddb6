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
	// maxPardons bounds the rejected traces that are given a second chance.
	maxPardons = 16
	// stageWork is the steps that may be read for pardons, and as many for tightening.
	stageWork = searchWork
)

// rarities are the shares below which a trait is suspected, one attempt for each.
var rarities = []float64{0.003, 0.01, 0.03, 0.08}

// A jury weighs trees against the same traces.
type jury struct {
	*exam
	shares []float64 // the commonness of each trace
	spent  int       // in the current stage
	// pardoned has the costs of the verdicts that pardon has started from or reached.
	pardoned []float64
}

// A verdict is a tree, with what it makes of the jury's traces.
type verdict struct {
	tree *node
	// rejected are places in the jury's traces, the commonest first.
	rejected   []int
	faultShare float64
	// cost is treeCost, for the tree and the traces' steps, and the cost of the faults.
	cost, treeCost float64
}

func (v verdict) isBetterThan(other verdict) bool {
	return v.cost < other.cost && v.faultShare <= maxFaultShare
}

// attempts returns a verdict for each rarity that leaves out more than the one
// before, but not most of the rounds. The cheapest comes first.
func (j *jury) attempts() []verdict {
	var attempts []verdict
	kept := len(j.traces)
	for _, rarity := range rarities {
		common := j.commonerThan(rarity)
		if len(common) < kept && 2*common.weight() > j.traces.weight() {
			attempts = append(attempts, j.try(common))
		}
		kept = len(common)
	}
	slices.SortStableFunc(attempts, func(x, y verdict) int { return cmp.Compare(x.cost, y.cost) })
	return attempts
}

// tighten takes rare options out of the tree for as long as that lowers the cost.
func (j *jury) tighten(v verdict) verdict {
	j.spent = 0
	for j.spent < stageWork {
		best := v
		for _, tree := range v.tree.tightenings() {
			if j.spent >= stageWork {
				break
			}
			tighter := j.weigh(tree)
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

func (j *jury) commonerThan(rarity float64) bag {
	var common bag
	for i, t := range j.traces {
		if j.shares[i] >= rarity {
			common = append(common, t)
		}
	}
	return common
}

// try discovers a tree for some traces, and weighs it against all.
func (j *jury) try(some bag) verdict {
	s := newSearch()
	tree := s.discover(some)
	j.spent += s.spent
	return j.weigh(tree)
}

func (j *jury) weigh(tree *node) verdict {
	m := j.mark(tree)
	j.spent += m.work
	v := verdict{tree: tree, rejected: m.rejected, treeCost: m.cost}
	faults := 0.0
	for _, place := range v.rejected {
		faults += float64(j.traces[place].weight)
	}
	slices.SortStableFunc(v.rejected, func(x, y int) int { return cmp.Compare(j.shares[y], j.shares[x]) })

	rounds := float64(j.traces.weight())
	v.faultShare = faults / rounds
	eachFault := faultBits * math.Max(1, manyRounds/rounds) * (1 + v.faultShare/crowdedShare)
	v.cost = v.treeCost + faults*eachFault
	return v
}

// pardon puts rejected traces back wherever that lowers the cost.
func (j *jury) pardon(v verdict) verdict {
	if slices.Contains(j.pardoned, v.cost) {
		return v
	}
	j.pardoned = append(j.pardoned, v.cost)
	tries := 0
	for _, place := range v.rejected {
		if tries == maxPardons || j.spent > stageWork {
			break
		}
		if !slices.Contains(v.rejected, place) {
			continue
		}
		tries++
		accepted, _ := newMatcher(v.tree).divide(j.traces)
		wider := j.try(append(accepted, j.traces[place]))
		if wider.cost < v.cost {
			v = wider
			j.pardoned = append(j.pardoned, v.cost)
		}
	}
	return v
}
