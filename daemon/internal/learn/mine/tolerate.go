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
	// maxFaultShare is the most that is ever set aside.
	maxFaultShare = 0.045
	// maxPardons bounds the rejected traces that are given a second chance.
	maxPardons = 16
	// toleranceWork is the steps that all searches together may read.
	toleranceWork = 4 * searchWork
)

// rarities are the shares below which a trait is suspected, one attempt for each.
var rarities = []float64{0.003, 0.01, 0.03, 0.08}

// tolerate returns a tree for all but the faulty traces.
//
// It leaves out the traces that have rare traits, and discovers a tree for the
// rest. Most of those that were left out in error fit that tree anyway. The others
// are put back one at a time, if the tree is then cheaper than it is with them as faults.
func tolerate(b bag) *node {
	j := jury{traces: b.sample(trialSize)}
	j.shares = commonness(j.traces)
	best := j.try(j.traces)
	for _, attempt := range j.attempts() {
		// Pardons can only loosen the tree, so they cannot save a tree that is too loose already.
		if attempt.treeCost >= best.cost {
			continue
		}
		attempt = j.pardon(attempt)
		if attempt.isBetterThan(best) {
			best = attempt
		}
	}
	best = j.tighten(best)
	if best.faultShare == 0 && len(j.traces) == len(b) {
		return best.tree
	}

	// Counts and notes should rest on all the rounds that are not set aside.
	accepted, rejected := newMatcher(best.tree).divide(b)
	if float64(rejected.weight()) > maxFaultShare*float64(b.weight()) {
		return newSearch().discover(b)
	}
	return newSearch().discover(accepted)
}

// A jury weighs trees against the same traces.
type jury struct {
	traces bag
	shares []float64 // the commonness of each trace
	spent  int
	// pardoned has the costs of the verdicts that pardon has started from or reached.
	pardoned []float64
}

// A verdict is a tree, with what it makes of the jury's traces.
type verdict struct {
	tree     *node
	accepted bag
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
// before. The cheapest comes first.
func (j *jury) attempts() []verdict {
	var attempts []verdict
	kept := len(j.traces)
	for _, rarity := range rarities {
		common := j.commonerThan(rarity)
		if len(common) < kept && len(common) > 0 {
			attempts = append(attempts, j.try(common))
		}
		kept = len(common)
	}
	slices.SortStableFunc(attempts, func(x, y verdict) int { return cmp.Compare(x.cost, y.cost) })
	return attempts
}

// tighten takes rare options out of the tree for as long as that lowers the cost.
func (j *jury) tighten(v verdict) verdict {
	for j.spent < 2*toleranceWork {
		best := v
		for _, tree := range v.tree.tightenings() {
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
	v := verdict{tree: tree}
	a := newAutomaton(v.tree)
	var bits, acceptedSteps, allSteps, faults float64
	for i, t := range j.traces {
		weight := float64(t.weight)
		steps := weight * float64(len(t.steps)+1)
		allSteps += steps
		traceBits, isAccepted := a.describe(t.steps)
		if isAccepted {
			v.accepted = append(v.accepted, t)
			bits += weight * traceBits
			acceptedSteps += steps
		} else {
			v.rejected = append(v.rejected, i)
			faults += weight
		}
	}
	j.spent += j.traces.size() + a.work()
	slices.SortStableFunc(v.rejected, func(x, y int) int { return cmp.Compare(j.shares[y], j.shares[x]) })

	// Rejected rounds pay for their steps too, or it would pay to reject long ones.
	bits *= allSteps / max(acceptedSteps, 1)
	rounds := float64(j.traces.weight())
	v.faultShare = faults / rounds
	eachFault := faultBits * math.Max(1, manyRounds/rounds) * (1 + v.faultShare/crowdedShare)
	v.treeCost = withTreeCost(bits, v.tree)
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
		if tries == maxPardons || j.spent > toleranceWork {
			break
		}
		if !slices.Contains(v.rejected, place) {
			continue
		}
		tries++
		wider := j.try(append(slices.Clip(v.accepted), j.traces[place]))
		if wider.cost < v.cost {
			v = wider
			j.pardoned = append(j.pardoned, v.cost)
		}
	}
	return v
}
