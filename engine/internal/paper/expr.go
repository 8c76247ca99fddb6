// Package paper is regular expressions with shuffle exactly as Ancona and
// Ferrando define them in "On the Space Complexity of Partial Derivatives of
// Regular Expressions with Shuffle" (ICTCS 2025). Nothing here is simplified,
// because the paper's bounds are about the unsimplified rules. The monitor
// runs on package term, and is tested against this one.
//
// One operator is Riffle's own. Its rules are in overlap.go.
package paper

import "fmt"

// Op is the operator at the root of an expression.
type Op uint8

// The paper's grammar: 0, ε, a, e f, e + f, e* and e || f, and then our
// extension. These numbers are stored.
const (
	OpZero Op = iota
	OpEps
	OpEvent
	OpSeq
	OpUnion
	OpStar
	OpShuffle
	OpOverlap
)

// Expr is an immutable expression. Subtrees may be shared, and count once for
// each use.
type Expr struct {
	Op    Op
	Event int   // for OpEvent
	L, R  *Expr // a star and an overlap have only L
	// Min and Max count the lanes of an overlap.
	Min, Max int

	nullable     bool
	overlaps     bool
	height, size int
}

// Zero accepts no trace, and Eps only the empty one.
var (
	Zero = &Expr{Op: OpZero, size: 1}
	Eps  = &Expr{Op: OpEps, size: 1, nullable: true}
)

// Event returns the expression for one occurrence of event a.
func Event(a int) *Expr { return &Expr{Op: OpEvent, Event: a, size: 1} }

// Seq returns e f.
func Seq(e, f *Expr) *Expr { return binary(OpSeq, e, f, e.nullable && f.nullable) }

// Union returns e + f.
func Union(e, f *Expr) *Expr { return binary(OpUnion, e, f, e.nullable || f.nullable) }

// Shuffle returns e || f.
func Shuffle(e, f *Expr) *Expr { return binary(OpShuffle, e, f, e.nullable && f.nullable) }

// Star returns e*.
func Star(e *Expr) *Expr {
	return &Expr{Op: OpStar, L: e, nullable: true, overlaps: e.overlaps, height: e.height + 1, size: e.size + 1}
}

func binary(op Op, e, f *Expr, nullable bool) *Expr {
	return &Expr{
		Op: op, L: e, R: f,
		nullable: nullable,
		overlaps: e.overlaps || f.overlaps,
		height:   max(e.height, f.height) + 1,
		size:     e.size + f.size + 1,
	}
}

// Nullable is ν(e): whether e accepts the empty trace.
func (e *Expr) Nullable() bool { return e.nullable }

// String writes e fully bracketed, with events by number.
func (e *Expr) String() string {
	switch e.Op {
	case OpZero:
		return "0"
	case OpEps:
		return "ε"
	case OpEvent:
		return fmt.Sprintf("e%d", e.Event)
	case OpSeq:
		return fmt.Sprintf("(%v %v)", e.L, e.R)
	case OpUnion:
		return fmt.Sprintf("(%v + %v)", e.L, e.R)
	case OpStar:
		return fmt.Sprintf("%v*", e.L)
	case OpOverlap:
		return e.overlapString()
	default:
		return fmt.Sprintf("(%v || %v)", e.L, e.R)
	}
}
