package mine

// maxCachedFrontiers bounds an automaton's cache to some tens of megabytes.
const maxCachedFrontiers = 50_000

// A matcher says whether a tree accepts a trace. A wide shuffle has so many
// frontiers that an automaton would build one at nearly every step. So where a
// node's children share no symbol, the matcher hands each its own steps instead.
type matcher struct {
	tree *node
	// A matcher has either children or an automaton.
	children  []*matcher
	automaton *automaton
	// owners gives the child that has each symbol.
	owners [maxSymbols]uint8
	// steps is where the parent gathers this matcher's part of a trace.
	steps []symbol
}

func newMatcher(tree *node) *matcher {
	m := &matcher{tree: tree}
	if !isSeparable(tree) {
		m.automaton = newAutomaton(tree)
		return m
	}
	for i, child := range tree.children {
		m.children = append(m.children, newMatcher(child))
		for s := range child.symbols().all() {
			m.owners[s] = uint8(i)
		}
	}
	return m
}

func isSeparable(n *node) bool {
	if n.op == opRepeat {
		return n.most == 1
	}
	var taken set
	for _, child := range n.children {
		if taken&child.symbols() != 0 {
			return false
		}
		taken |= child.symbols()
	}
	return taken != 0
}

func (m *matcher) accepts(steps []symbol) bool {
	switch {
	case m.automaton != nil:
		if len(m.automaton.frontiers) > maxCachedFrontiers {
			m.automaton = newAutomaton(m.tree)
		}
		return m.automaton.accepts(steps)
	case len(steps) == 0:
		return m.tree.acceptsEmpty()
	case m.tree.op == opSequence || m.tree.op == opShuffle:
		return m.acceptsInParts(steps)
	default:
		return m.children[m.owners[steps[0]]].accepts(steps)
	}
}

// acceptsInParts gives a symbol that no child has to the first, which rejects it.
func (m *matcher) acceptsInParts(steps []symbol) bool {
	for _, child := range m.children {
		child.steps = child.steps[:0]
	}
	var previous uint8
	for _, s := range steps {
		owner := m.owners[s]
		if m.tree.op == opSequence && owner < previous {
			return false
		}
		previous = owner
		m.children[owner].steps = append(m.children[owner].steps, s)
	}
	for _, child := range m.children {
		if !child.accepts(child.steps) {
			return false
		}
	}
	return true
}

// divide returns the traces that the tree accepts, and those that it rejects.
func (m *matcher) divide(b bag) (accepted, rejected bag) {
	return b.divide(func(t trace) bool { return m.accepts(t.steps) })
}
