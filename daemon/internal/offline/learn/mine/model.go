package mine

// Options say what Mine may assume.
type Options struct {
	// IsHealthy says that every round is correct, so the model must accept them all.
	IsHealthy bool
	// IsSketch takes the likeliest plan at each step, and compares no others. It is for weighing many sets of events.
	IsSketch bool
}

// A Model is a protocol that was mined from rounds. It caches the steps that it
// takes, so it is not safe for concurrent use.
type Model struct {
	alphabet alphabet
	tree     *node
	matcher  *matcher
}

// Mine returns the protocol that the rounds follow. Unless they are said to be
// healthy, it may reject a few percent of them as faults.
func Mine(rounds [][]int, o Options) *Model {
	events := newAlphabet(rounds)
	traces := events.bagOf(rounds)
	e := comparing
	if o.IsSketch {
		e = sketching
	}
	var tree *node
	if o.IsHealthy || len(traces) == 0 {
		tree = newSearch(e).discover(traces)
	} else {
		tree = tolerate(traces, e)
	}
	return &Model{alphabet: events, tree: tree, matcher: newMatcher(tree)}
}

// Accepts reports whether a round is one whole trace of the protocol.
func (m *Model) Accepts(round []int) bool {
	steps, isKnown := m.alphabet.encode(round)
	return isKnown && m.matcher.accepts(steps)
}

// Uses reports whether the protocol names an event. It is false for events that
// came only in rounds that were set aside.
func (m *Model) Uses(event int) bool {
	s := m.alphabet.symbolOf(event)
	return s != noSymbol && m.tree.symbols().has(s)
}

// Leaves is how many times the protocol names an event, with definitions written out.
func (m *Model) Leaves() int {
	total := 0
	for _, s := range m.tree.leafSymbols() {
		total += len(m.alphabet.events[s])
	}
	return total
}
