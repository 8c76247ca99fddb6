package mine

import (
	"fmt"
	"slices"
)

const (
	// longLine is the longest expression that reads well on one line of a spec.
	longLine = 90
	// minDefinedLeaves is the least that a definition holds. A smaller part is
	// easier to read in place than to look up.
	minDefinedLeaves = 3
)

// isDefinable leaves repeats out, so that a `?` or `+` shows where the part is used.
func isDefinable(n *node) bool {
	return n.op != opRepeat && n.leaves() >= minDefinedLeaves
}

// gatherLoopBodies turns a b c (d a b c)* into (a b c) (d (a b c))*, so that the part
// which comes twice is a node that can be named. Unnamed, it is written as before.
func gatherLoopBodies(n *node) *node {
	copied := *n
	copied.children = nil
	for _, child := range n.children {
		copied.children = append(copied.children, gatherLoopBodies(child))
		if n.op == opSequence && child.op == opRepeat && child.children[0].op == opSequence {
			copied.children = gatherLastLoop(copied.children)
		}
	}
	return &copied
}

// gatherLastLoop takes steps that end in a repeated sequence, and gathers the steps
// before it if they are also the end of that sequence.
func gatherLastLoop(steps []*node) []*node {
	before := steps[:len(steps)-1]
	loop := *steps[len(steps)-1]
	pass := loop.children[0].children
	shared := 0
	for shared < min(len(before), len(pass)-1) && before[len(before)-1-shared].shape() == pass[len(pass)-1-shared].shape() {
		shared++
	}
	if shared < 2 {
		return steps
	}
	body := &node{op: opSequence, children: pass[len(pass)-shared:]}
	wayBack := pass[:len(pass)-shared]
	loop.children = []*node{{op: opSequence, children: slices.Concat(wayBack, []*node{body})}}
	return slices.Concat(before[:len(before)-shared], []*node{body, &loop})
}

// defineRepeatedParts names the largest parts that come more than once.
func (w *writer) defineRepeatedParts(tree *node) {
	uses := map[string]int{}
	tree.walk(func(n *node) { uses[w.spelling(n)]++ })
	var visit func(*node)
	visit = func(n *node) {
		if isDefinable(n) && uses[w.spelling(n)] > 1 {
			w.define(n)
			return
		}
		for _, child := range n.children {
			visit(child)
		}
	}
	visit(tree)
}

// shorten names the longest parts of n, until it fits a line or has none left.
func (w *writer) shorten(n *node) {
	for {
		text, _ := w.form(n)
		part := w.longestPart(n)
		if len(text) <= longLine || part == nil {
			return
		}
		w.define(part)
		w.shorten(part)
	}
}

// longestPart returns the longest part just below n that could be named, or nil.
func (w *writer) longestPart(n *node) *node {
	var longest *node
	for _, part := range n.children {
		for part.op == opRepeat {
			part = part.children[0]
		}
		if !isDefinable(part) || w.nameOf(part) != "" {
			continue
		}
		if longest == nil || len(w.text(part)) > len(w.text(longest)) {
			longest = part
		}
	}
	return longest
}

// define names a part after its chief event. The name has a suffix, so it is no
// word of the language.
func (w *writer) define(n *node) {
	if w.nameOf(n) != "" {
		return
	}
	chief := w.names[w.alphabet.events[chiefSymbol(n)][0]]
	stem := chief + "_steps"
	if n.op == opChoice {
		stem = chief + "_or_other"
	}
	name := stem
	for number := 2; w.isTaken(name); number++ {
		name = fmt.Sprintf("%s_%d", stem, number)
	}
	if w.defined == nil {
		w.defined = map[string]string{}
	}
	w.defined[w.spelling(n)] = name
}

// chiefSymbol is the one that best stands for a part: that of its commonest branch,
// or of its first step that cannot be skipped.
func chiefSymbol(n *node) symbol {
	switch n.op {
	case opLeaf:
		return n.symbol
	case opChoice:
		return chiefSymbol(slices.MaxFunc(n.children, func(a, b *node) int { return a.seen - b.seen }))
	default:
		needed := slices.IndexFunc(n.children, func(child *node) bool { return !child.acceptsEmpty() })
		return chiefSymbol(n.children[max(needed, 0)])
	}
}

func (w *writer) isTaken(name string) bool {
	for _, taken := range w.defined {
		if taken == name {
			return true
		}
	}
	return slices.Contains(w.names, name)
}

// definitions lists the named parts of n once each, inner ones first.
func (w *writer) definitions(n *node) []Definition {
	var found []Definition
	for _, child := range n.children {
		for _, d := range w.definitions(child) {
			if !slices.Contains(found, d) {
				found = append(found, d)
			}
		}
	}
	name := w.nameOf(n)
	if name == "" {
		return found
	}
	text, _ := w.form(n)
	return append(found, Definition{Name: name, Expression: text})
}
