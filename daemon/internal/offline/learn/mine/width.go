package mine

const (
	// maxWidth is the most terms that a frontier of one part of a tree may have.
	maxWidth = 24
	// maxTotalWidth bounds the whole tree, in which the widths of a shuffle's parts
	// multiply. The engine's cap of 4,096 then leaves room for it to be unsure where a round began.
	maxTotalWidth = 48
	// maxExplored is how many frontiers of a part are looked at.
	maxExplored = 200
)

// isNarrow reports whether a tree keeps the engine's frontier small on any trace,
// and not just on those that it was learned from.
func isNarrow(tree *node) bool {
	return width(tree) <= maxTotalWidth
}

// width estimates the most terms in a frontier. It stops counting above maxTotalWidth.
func width(n *node) int {
	if n.leaves() <= 1 {
		return 1
	}
	if !isSeparable(n) {
		return max(exploredWidth(n), width(n.children[0]))
	}
	total := 1
	for _, child := range n.children {
		if n.op == opShuffle {
			total = min(total*width(child), maxTotalWidth+1)
		} else {
			total = max(total, width(child))
		}
	}
	return total
}

// exploredWidth visits the widest frontiers first, since they lead to wider ones.
func exploredWidth(n *node) int {
	a := newAutomaton(n)
	waiting := []*frontier{a.start}
	for len(waiting) > 0 && len(a.frontiers) < maxExplored && a.widest <= maxWidth {
		widest := 0
		for i, f := range waiting {
			if len(f.terms) >= len(waiting[widest].terms) {
				widest = i
			}
		}
		from := waiting[widest]
		waiting = append(waiting[:widest], waiting[widest+1:]...)
		for s := range from.allowed.all() {
			known := len(a.frontiers)
			to := a.step(from, s)
			if len(a.frontiers) > known {
				waiting = append(waiting, to)
			}
		}
	}
	if a.widest > maxWidth {
		return maxTotalWidth + 1
	}
	return a.widest
}
