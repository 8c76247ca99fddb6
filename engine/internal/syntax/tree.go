// Package syntax reads the expect language. Parse keeps an expression as it
// was written, and an Expander lowers it to the forms of package paper.
package syntax

import (
	"fmt"
	"strings"

	"riffle/engine/internal/paper"
)

// Op is the operator of a Node.
type Op uint8

// Operators, loosest binding first.
const (
	OpShuffle Op = iota
	OpChoice
	OpSeq
	OpRepeat
	OpName
	OpEps
	OpZero
	OpAny
	OpExcept
	OpOverlap
)

// Unbounded is the Max of a repetition or overlap without an upper count.
const Unbounded = paper.Unbounded

// Node is an expression as written.
type Node struct {
	Op       Op
	Offset   int // of its first byte in the source text
	Name     string
	Min, Max int
	Subs     []*Node
}

// Error is a fault at a byte offset of expect, or of the named definition.
type Error struct {
	Definition string
	Offset     int
	Message    string
}

// String writes n with brackets around every operand of another operator, so
// that a reader need not know the precedence.
func (n *Node) String() string {
	switch n.Op {
	case OpShuffle:
		return n.join(" || ")
	case OpChoice:
		return n.join(" | ")
	case OpSeq:
		return n.join(" ")
	case OpRepeat:
		return n.join("") + n.Count()
	case OpEps:
		return "eps"
	case OpZero:
		return "0"
	case OpAny:
		return "any"
	case OpExcept:
		return "except(" + n.join(", ") + ")"
	case OpOverlap:
		return "overlap(" + n.Subs[0].String() + n.laneCounts() + ")"
	default:
		return n.Name
	}
}

// laneCounts writes what follows the expression in an overlap.
func (n *Node) laneCounts() string {
	switch n.Max {
	case Unbounded:
		return ""
	case n.Min:
		return fmt.Sprintf(", %d", n.Min)
	default:
		return fmt.Sprintf(", %d, %d", n.Min, n.Max)
	}
}

func (n *Node) join(separator string) string {
	parts := make([]string, len(n.Subs))
	for i, sub := range n.Subs {
		parts[i] = sub.String()
		if sub.Op < OpRepeat {
			parts[i] = "(" + parts[i] + ")"
		}
	}
	return strings.Join(parts, separator)
}

// Count writes the postfix operator of a repetition.
func (n *Node) Count() string {
	switch {
	case n.Min == 0 && n.Max == Unbounded:
		return "*"
	case n.Min == 1 && n.Max == Unbounded:
		return "+"
	case n.Min == 0 && n.Max == 1:
		return "?"
	case n.Max == Unbounded:
		return fmt.Sprintf("{%d,}", n.Min)
	case n.Min == n.Max:
		return fmt.Sprintf("{%d}", n.Min)
	default:
		return fmt.Sprintf("{%d,%d}", n.Min, n.Max)
	}
}
