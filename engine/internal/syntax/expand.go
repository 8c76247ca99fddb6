package syntax

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"riffle/engine/internal/paper"
)

// MaxSize bounds an expression's nodes after definitions and counts expand,
// and with it the cost of an uncached step. The paper's family with 64 files
// has 383.
const MaxSize = 100_000

// Expander lowers parsed expressions to the paper's forms and collects faults.
type Expander struct {
	Errors []Error

	events      []string
	outside     []bool // by number: the events that no expression may name
	numbers     map[string]int
	definitions map[string]*Node
	expanded    map[string]*paper.Expr
	open        []string // the definitions being expanded, outermost first
	tooLarge    bool
}

// NewExpander numbers events by their place in the list. Those marked in
// outside cannot be named, and any and except leave them out.
func NewExpander(events []string, outside []bool, definitions map[string]*Node) *Expander {
	x := &Expander{
		events:      events,
		outside:     outside,
		numbers:     map[string]int{},
		definitions: definitions,
		expanded:    map[string]*paper.Expr{},
	}
	for i, name := range events {
		x.numbers[name] = i
	}
	return x
}

// Uses reports whether the expansions so far reached a definition.
func (x *Expander) Uses(name string) bool { return x.expanded[name] != nil }

func (x *Expander) fail(n *Node, message string) *paper.Expr {
	err := Error{Offset: n.Offset, Message: message}
	if len(x.open) > 0 {
		err.Definition = x.open[len(x.open)-1]
	}
	x.Errors = append(x.Errors, err)
	return paper.Zero
}

// Expand lowers n. The result means nothing once Errors is not empty.
func (x *Expander) Expand(n *Node) *paper.Expr {
	if x.tooLarge {
		return paper.Zero
	}
	e := x.lower(n)
	if e.Size() > MaxSize && !x.tooLarge {
		x.tooLarge = true
		return x.fail(n, fmt.Sprintf("the expression is too large: more than %d nodes once definitions and counts are expanded", MaxSize))
	}
	return e
}

func (x *Expander) lower(n *Node) *paper.Expr {
	switch n.Op {
	case OpEps:
		return paper.Eps
	case OpZero:
		return paper.Zero
	case OpName:
		return x.name(n)
	case OpAny, OpExcept:
		return x.anyBut(n.Subs)
	case OpRepeat:
		return repeat(x.Expand(n.Subs[0]), n.Min, n.Max)
	case OpOverlap:
		return paper.Overlap(x.Expand(n.Subs[0]), n.Min, n.Max) // its counts stay numbers, and add nothing to the size
	}
	subs := make([]*paper.Expr, 0, len(n.Subs))
	size := 0
	for _, sub := range n.Subs {
		e := x.Expand(sub)
		subs = append(subs, e)
		size += e.Size()
		if size > MaxSize {
			break
		}
	}
	switch n.Op {
	case OpSeq:
		return fold(paper.Seq, subs)
	case OpChoice:
		return fold(paper.Union, subs)
	default:
		return fold(paper.Shuffle, subs)
	}
}

func fold(join func(e, f *paper.Expr) *paper.Expr, subs []*paper.Expr) *paper.Expr {
	e := subs[len(subs)-1]
	for _, sub := range slices.Backward(subs[:len(subs)-1]) {
		e = join(sub, e)
	}
	return e
}

// repeat nests the optional copies, (e (e)?)?, because e? e? would put a term
// for each copy in the frontier.
func repeat(e *paper.Expr, low, high int) *paper.Expr {
	var tail *paper.Expr
	prepend := func() {
		if tail == nil {
			tail = e
		} else {
			tail = paper.Seq(e, tail)
		}
	}
	if high == Unbounded {
		tail = paper.Star(e)
	}
	for range high - low {
		prepend()
		tail = paper.Union(tail, paper.Eps)
	}
	for range low {
		prepend()
	}
	if tail == nil {
		return paper.Eps
	}
	return tail
}

func (x *Expander) anyBut(names []*Node) *paper.Expr {
	left := slices.Clone(x.outside)
	for _, n := range names {
		number, ok := x.numbers[n.Name]
		switch {
		case ok && x.outside[number]:
			x.fail(n, fmt.Sprintf("%q has ends or forbidden, so except leaves it out already: remove it here", n.Name))
		case ok:
			left[number] = true
		case x.definitions[n.Name] != nil:
			x.fail(n, fmt.Sprintf("except takes events, and %q is a definition", n.Name))
		default:
			x.unknown(n)
		}
	}
	var subs []*paper.Expr
	for number := range x.events {
		if !left[number] {
			subs = append(subs, paper.Event(number))
		}
	}
	if len(subs) == 0 {
		return paper.Zero
	}
	return fold(paper.Union, subs)
}

func (x *Expander) name(n *Node) *paper.Expr {
	number, isEvent := x.numbers[n.Name]
	if isEvent && x.outside[number] {
		return x.fail(n, fmt.Sprintf(
			"%q has ends or forbidden, so it has the same effect wherever it comes: remove it here, or remove that setting from the event", n.Name))
	}
	if isEvent {
		return paper.Event(number)
	}
	if e := x.expanded[n.Name]; e != nil {
		return e
	}
	body := x.definitions[n.Name]
	switch at := slices.Index(x.open, n.Name); {
	case body == nil:
		return x.unknown(n)
	case at >= 0:
		return x.fail(n, fmt.Sprintf("%q is defined by itself (%s -> %[1]s): use * or + to repeat", n.Name, strings.Join(x.open[at:], " -> ")))
	case len(x.open) >= MaxDepth:
		return x.fail(n, fmt.Sprintf("definitions are nested more than %d deep", MaxDepth))
	}
	x.open = append(x.open, n.Name)
	e := x.Expand(body)
	x.open = x.open[:len(x.open)-1]
	x.expanded[n.Name] = e
	return e
}

func (x *Expander) unknown(n *Node) *paper.Expr {
	// Past a screenful of faults, suggestions only delay the refusal.
	const suggestions, longestName = 100, 200
	message := fmt.Sprintf("unknown event %q", n.Name)
	if len(x.Errors) >= suggestions || len(n.Name) > longestName {
		return x.fail(n, message)
	}
	best := ""
	distance := len(n.Name)/2 + 2
	for _, name := range slices.Concat(x.events, slices.Sorted(maps.Keys(x.definitions))) {
		if d := levenshtein.ComputeDistance(strings.ToLower(n.Name), strings.ToLower(name)); d < distance {
			best, distance = name, d
		}
	}
	if best != "" {
		return x.fail(n, fmt.Sprintf("%s: did you mean %q?", message, best))
	}
	return x.fail(n, message+": the events are "+strings.Join(x.events, ", "))
}
