package mine

import (
	"cmp"
	"math"
	"slices"
)

// An operator says how a node combines its children.
type operator uint8

const (
	opEmpty    operator = iota // no event at all
	opLeaf                     // one symbol
	opSequence                 // each child in turn
	opChoice                   // one of the children
	opShuffle                  // all children, interleaved; no two share a symbol
	opRepeat                   // the only child, from least to most times
)

// unbounded is the most of a repeat that has no upper limit.
const unbounded = math.MaxInt32

// A node is an expression. Nodes are shared between rival trees, so none is
// changed once it has been returned.
type node struct {
	op          operator
	symbol      symbol
	children    []*node
	least, most int

	// seen is how many traces the node was learned from, and skipped is how many
	// of those were empty. Notes quote them.
	seen, skipped int
}

func leaf(s symbol) *node {
	return &node{op: opLeaf, symbol: s}
}

// combine makes a sequence, choice or shuffle, without needless nesting.
func combine(op operator, children ...*node) *node {
	var flat []*node
	for _, child := range children {
		switch {
		case child.op == op:
			flat = append(flat, child.children...)
		case child.op != opEmpty || op == opChoice:
			flat = append(flat, child)
		}
	}
	if len(flat) == 0 {
		return &node{op: opEmpty}
	}
	if len(flat) == 1 {
		return flat[0]
	}
	if op != opSequence {
		slices.SortStableFunc(flat, func(a, b *node) int {
			return cmp.Compare(a.symbols().lowest(), b.symbols().lowest())
		})
	}
	return &node{op: op, children: flat}
}

// repeat makes a repeat, and folds forms such as (a+)? into one.
func repeat(body *node, least, most int) *node {
	if most == 0 {
		return &node{op: opEmpty}
	}
	if body.op == opEmpty || (least == 1 && most == 1) {
		return body
	}
	if body.op == opRepeat && body.least <= 1 {
		if most == 1 {
			return &node{op: opRepeat, children: body.children, most: body.most}
		}
		if most == unbounded || body.most == unbounded {
			return repeat(body.children[0], least*body.least, unbounded)
		}
	}
	return &node{op: opRepeat, children: []*node{body}, least: least, most: most}
}

// withEvidence returns a copy of n that knows what it was learned from.
func (n *node) withEvidence(seen, skipped int) *node {
	copied := *n
	copied.seen = seen
	copied.skipped = skipped
	return &copied
}

// withoutEvidence returns a copy of a tree that was learned from only some of its traces.
func (n *node) withoutEvidence() *node {
	copied := n.withEvidence(0, 0)
	copied.children = nil
	for _, child := range n.children {
		copied.children = append(copied.children, child.withoutEvidence())
	}
	return copied
}

// walk visits n and everything below it, parents first.
func (n *node) walk(visit func(*node)) {
	visit(n)
	for _, child := range n.children {
		child.walk(visit)
	}
}

// leafSymbols lists the symbols of n's leaves from left to right.
func (n *node) leafSymbols() []symbol {
	var found []symbol
	n.walk(func(below *node) {
		if below.op == opLeaf {
			found = append(found, below.symbol)
		}
	})
	return found
}

func (n *node) leaves() int {
	return len(n.leafSymbols())
}

func (n *node) symbols() set {
	return setOf(n.leafSymbols())
}

func (n *node) size() int {
	total := 0
	n.walk(func(*node) { total++ })
	return total
}

func (n *node) acceptsEmpty() bool {
	switch n.op {
	case opLeaf:
		return false
	case opRepeat:
		return n.least == 0 || n.children[0].acceptsEmpty()
	case opChoice:
		return slices.ContainsFunc(n.children, (*node).acceptsEmpty)
	default:
		return !slices.ContainsFunc(n.children, func(child *node) bool { return !child.acceptsEmpty() })
	}
}

// shape is the same for trees that differ only in their evidence.
func (n *node) shape() string {
	var shape []byte
	n.walk(func(below *node) {
		// No count but unbounded is over maxCountedNodes, so a byte tells them apart.
		shape = append(shape, byte(below.op), below.symbol, byte(len(below.children)), byte(below.least), byte(below.most))
	})
	return string(shape)
}

func (n *node) hasRepeat() bool {
	return n.op == opRepeat || slices.ContainsFunc(n.children, (*node).hasRepeat)
}
