package mine

import "slices"

// suspectShare is the share of traces below which an option may be the work of faults.
const suspectShare = 0.1

// tightenings returns the trees that differ from n by one rarely used option less.
// They find faults that no trait shows: a round that lost its (a | b) lacks a, and
// lacks b, as many others do.
func (n *node) tightenings() []*node {
	var trees []*node
	if n.op == opRepeat {
		trees = n.tighterRepeats()
	}
	for i, child := range n.children {
		if n.op == opChoice && isSuspect(child.seen, n.seen) {
			others := slices.Delete(slices.Clone(n.children), i, i+1)
			trees = append(trees, combine(opChoice, others...))
		}
		for _, tighter := range child.tightenings() {
			copied := *n
			copied.children = slices.Clone(n.children)
			copied.children[i] = tighter
			trees = append(trees, &copied)
		}
	}
	return trees
}

// tighterRepeats makes a part needed if it is rarely skipped, and leaves it out if it
// rarely comes. It also tries a loop as a single pass.
func (n *node) tighterRepeats() []*node {
	var trees []*node
	body := n.children[0]
	if n.skipped > 0 && isSuspect(n.skipped, n.seen) {
		trees = append(trees, repeat(body, 1, n.most))
	}
	if n.skipped > 0 && isSuspect(n.seen-n.skipped, n.seen) {
		trees = append(trees, &node{op: opEmpty})
	}
	if n.least <= 1 && n.most > 1 {
		trees = append(trees, repeat(body, n.least, 1))
	}
	return trees
}

func isSuspect(some, all int) bool {
	return float64(some) < suspectShare*float64(all)
}
