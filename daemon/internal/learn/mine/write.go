package mine

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// longLine is the longest expression that reads well on one line of a spec.
	longLine = 90
	// minDefinedLeaves is the least that a definition holds. A smaller part is
	// easier to read in place than to look up.
	minDefinedLeaves = 3
)

// A Definition names a part of an expression.
type Definition struct{ Name, Expression string }

// Write returns the protocol in the expect language, given each event's name.
// A definition comes after those that it uses.
func (m *Model) Write(names []string) (expect string, define []Definition) {
	w := writer{alphabet: m.alphabet, names: names}
	w.defineRepeatedParts(m.tree)
	w.shorten(m.tree)
	return w.text(m.tree), w.definitions(m.tree)
}

// A binding is how tightly a form holds together. A form needs brackets where a
// tighter one is wanted.
type binding int

const (
	bindsAsShuffle binding = iota
	bindsAsChoice
	bindsAsSequence
	bindsAsRepeat
	bindsAsName
)

// A writer turns trees into text.
type writer struct {
	alphabet alphabet
	names    []string
	// defined gives the name of each defined part, by the part's spelling.
	defined map[string]string
}

// text writes n by its name if it has one.
func (w *writer) text(n *node) string {
	return w.operand(n, bindsAsShuffle)
}

func (w *writer) operand(n *node, wanted binding) string {
	name := w.nameOf(n)
	if name != "" {
		return name
	}
	text, binds := w.form(n)
	if binds < wanted {
		return "(" + text + ")"
	}
	return text
}

// form writes n's own operator, even if n has a name.
func (w *writer) form(n *node) (string, binding) {
	switch n.op {
	case opEmpty:
		return "eps", bindsAsName
	case opLeaf:
		return w.leaf(n.symbol)
	case opRepeat:
		return w.operand(n.children[0], bindsAsName) + suffix(n.least, n.most), bindsAsRepeat
	case opSequence:
		return w.list(n.children, " ", bindsAsSequence)
	case opChoice:
		return w.list(n.children, " | ", bindsAsChoice)
	default:
		return w.list(n.children, " || ", bindsAsShuffle)
	}
}

func (w *writer) leaf(s symbol) (string, binding) {
	var names []string
	for _, event := range w.alphabet.events[s] {
		names = append(names, w.names[event])
	}
	if len(names) == 1 {
		return names[0], bindsAsName
	}
	return strings.Join(names, " | "), bindsAsChoice
}

func (w *writer) list(children []*node, separator string, binds binding) (string, binding) {
	var texts []string
	for _, child := range children {
		texts = append(texts, w.operand(child, binds))
	}
	return strings.Join(texts, separator), binds
}

func suffix(least, most int) string {
	switch {
	case least == 0 && most == 1:
		return "?"
	case least == 0 && most == unbounded:
		return "*"
	case least == 1 && most == unbounded:
		return "+"
	case most == unbounded:
		return fmt.Sprintf("{%d,}", least)
	case least == most:
		return fmt.Sprintf("{%d}", least)
	default:
		return fmt.Sprintf("{%d,%d}", least, most)
	}
}

// spelling is n's text without definitions. Equal parts have the same spelling.
func (w *writer) spelling(n *node) string {
	plain := writer{alphabet: w.alphabet, names: w.names}
	return plain.text(n)
}

func (w *writer) nameOf(n *node) string {
	if len(w.defined) == 0 || !isDefinable(n) {
		return ""
	}
	return w.defined[w.spelling(n)]
}

// isDefinable leaves repeats out, so that a `?` or `+` shows where the part is used.
func isDefinable(n *node) bool {
	return n.op != opRepeat && n.leaves() >= minDefinedLeaves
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

// define names a part after its first event. The name has a suffix, so it is no
// word of the language.
func (w *writer) define(n *node) {
	if w.nameOf(n) != "" {
		return
	}
	firstEvent := w.alphabet.events[n.leafSymbols()[0]][0]
	stem := w.names[firstEvent] + "_steps"
	if n.op == opChoice {
		stem = w.names[firstEvent] + "_or_other"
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
