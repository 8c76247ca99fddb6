package mine

import (
	"fmt"
	"strings"
)

// A Definition names a part of an expression.
type Definition struct{ Name, Expression string }

// Write returns the protocol in the expect language, given each event's name.
// A definition comes after those that it uses.
func (m *Model) Write(names []string) (expect string, define []Definition) {
	w := writer{alphabet: m.alphabet, names: names}
	tree := gatherLoopBodies(m.tree)
	w.defineRepeatedParts(tree)
	w.shorten(tree)
	return w.text(tree), w.definitions(tree)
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
