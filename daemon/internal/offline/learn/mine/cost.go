package mine

import "math"

const (
	// missBits is what each step costs under a tree that catches no planted fault.
	// Bits alone reward a tree for allowing few next events, but hardly for insisting
	// on any, and so prefer a loop of optional parts to plain counts.
	missBits = 2
	// nodeBits is the cost of writing one node. It breaks near ties for the shorter tree.
	nodeBits = 3
	// Naming an event again can fit any accident of the data, so each such leaf must
	// save a fixed cost, which matters with few rounds, and a share, which matters with many.
	extraLeafBits  = 16
	extraLeafShare = 0.03
	// A loop whose steps may themselves be skipped or repeated can also fit by accident,
	// and is hard to read. Each such step must save this share.
	innerRepeatShare = 0.03
)

// A testSet puts rival trees to the same traces and the same planted faults.
type testSet struct {
	traces bag
	faults bag
	// costs has the result for each shape of tree so far.
	costs map[string]float64
}

func newTestSet(traces bag, plantings int) *testSet {
	return &testSet{traces: traces, faults: plantFaults(traces, plantings), costs: map[string]float64{}}
}

// A score is how a tree did on a test set.
type score struct {
	// cost is the bits that describe the tree, and then the traces by it. A tree that
	// allows less needs fewer bits for each trace.
	cost float64
	// rejected are places in the test set's traces.
	rejected []int
	work     int
}

func (ts *testSet) score(tree *node) score {
	var result score
	a := newAutomaton(tree)
	var bits, acceptedSteps, allSteps float64
	for i, t := range ts.traces {
		traceBits, isAccepted := a.describe(t.steps)
		if a.widest > maxTotalWidth {
			return score{cost: math.Inf(1), work: a.work()}
		}
		steps := float64(t.weight * (len(t.steps) + 1))
		allSteps += steps
		if isAccepted {
			bits += float64(t.weight) * traceBits
			acceptedSteps += steps
		} else {
			result.rejected = append(result.rejected, i)
		}
	}
	// Rejected traces pay for their steps too, or it would pay to reject long ones.
	bits *= allSteps / max(acceptedSteps, 1)
	bits += missBits * allSteps * (1 - caughtShare(newMatcher(tree), ts.faults))

	extraLeaves := float64(tree.leaves() - tree.symbols().size())
	bits *= 1 + extraLeafShare*extraLeaves + innerRepeatShare*float64(innerRepeats(tree))
	result.cost = bits + extraLeafBits*extraLeaves + nodeBits*float64(tree.size())
	result.work = ts.traces.size() + ts.faults.size() + a.work()
	return result
}

// innerRepeats counts the repeats that are inside a loop.
func innerRepeats(n *node) int {
	count := 0
	if n.op == opRepeat && n.most > 1 {
		n.children[0].walk(func(below *node) {
			if below.op == opRepeat {
				count++
			}
		})
		return count
	}
	for _, child := range n.children {
		count += innerRepeats(child)
	}
	return count
}
