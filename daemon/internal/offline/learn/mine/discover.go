package mine

const (
	// maxDepth is how deep plans may nest. A reader would not follow more.
	maxDepth = 6
	// finalists is how many plans are carried out in full, after all were sketched.
	finalists = 3
	// sketchSize and trialSize bound the samples on which plans are sketched, and
	// on which the finalists are compared. They are in steps.
	sketchSize = 1_000
	trialSize  = 15_000
	// searchWork is the steps that one search may read to compare plans, which takes
	// about a tenth of a second. After that it only sketches, and after maxSearchWork
	// it only counts events.
	searchWork    = 1_500_000
	maxSearchWork = 2 * searchWork
)

// An effort says which plans a search tries.
type effort int

const (
	sketching effort = iota // only the likely ones
	comparing               // all of them
)

// A search finds trees for bags. Copies of it share what it has found and spent.
type search struct {
	effort effort
	depth  int
	*ledger
}

// A ledger is the work that a search has done.
type ledger struct {
	spent int
	found map[question]*node
}

type question struct {
	fingerprint uint64
	effort      effort
}

func newSearch(e effort) search {
	return search{effort: e, ledger: &ledger{found: map[question]*node{}}}
}

// discover returns a tree that accepts every trace of b, and little else.
func (s search) discover(b bag) *node {
	q := question{b.fingerprint(), s.effort}
	tree := s.found[q]
	if tree == nil {
		// Reading the whole of a large input is no part of comparing plans.
		s.spent += min(b.size(), 2*trialSize)
		tree = s.divide(b)
		s.found[q] = tree
	}
	return tree
}

// divide takes the first form that the traces leave no doubt of, or else a plan.
func (s search) divide(b bag) *node {
	filled, empty := b.having(b.symbols())
	if len(filled) == 0 {
		return &node{op: opEmpty}
	}
	if len(empty) > 0 {
		return optional(s.discover(filled), b.weight(), empty.weight())
	}
	if b.symbols().size() == 1 {
		return runOf(b)
	}
	o := orderOf(b)
	branches := o.branches()
	if len(branches) > 1 {
		return s.choice(b, branches)
	}
	stages := o.stages()
	if len(stages) > 1 {
		return s.projections(opSequence, b, groupStages(b, stages))
	}
	return s.byPlan(b, o)
}

func optional(part *node, seen, skipped int) *node {
	if part.acceptsEmpty() {
		return part
	}
	return repeat(part, 0, 1).withEvidence(seen, skipped)
}

func (s search) choice(b bag, branches []set) *node {
	var children []*node
	for _, branch := range branches {
		taken, _ := b.having(branch)
		children = append(children, s.discover(taken).withEvidence(taken.weight(), 0))
	}
	return combine(opChoice, children...).withEvidence(b.weight(), 0)
}

// projections combines the trees of parts that share no symbol.
func (s search) projections(op operator, b bag, parts []set) *node {
	var children []*node
	for _, projection := range b.project(parts) {
		children = append(children, s.discover(projection))
	}
	return combine(op, children...)
}
