package paper

// This file is Riffle's extension, and no part of the paper: the shuffle
// closure and its counted forms. Without an upper count it is not regular, and
// the paper's bounds do not cover any form of it.

import "fmt"

// Unbounded is the Max of an overlap that may have any number of lanes.
const Unbounded = -1

// Overlap returns between low and high copies of e, interleaved. Each copy is
// a lane. If high is Unbounded, low must be 0.
func Overlap(e *Expr, low, high int) *Expr {
	return &Expr{
		Op: OpOverlap, L: e, Min: low, Max: high,
		nullable: low == 0 || e.nullable,
		overlaps: true,
		height:   e.height + 1,
		size:     e.size + 1,
	}
}

// Overlaps reports whether e uses the extension anywhere.
func (e *Expr) Overlaps() bool { return e.overlaps }

// otherLanes is what is left of an overlap once one of its lanes has begun.
func (e *Expr) otherLanes() *Expr {
	if e.Max == Unbounded {
		return e
	}
	return Overlap(e.L, max(e.Min-1, 0), e.Max-1)
}

// partialOverlap is δ(overlap(e)) = {e' || overlap(e) : e' in δ(e)}. A counted
// form has one lane fewer on the right.
func (e *Expr) partialOverlap(a int) []*Expr {
	if e.Max == 0 {
		return nil
	}
	var out []*Expr
	for _, lane := range e.L.Partial(a) {
		out = append(out, Shuffle(lane, e.otherLanes()))
	}
	return out
}

func (e *Expr) brzozowskiOverlap(a int) *Expr {
	if e.Max == 0 {
		return Zero
	}
	return Shuffle(e.L.Brzozowski(a), e.otherLanes())
}

// shortestOverlap runs as few lanes as it may, one after the other.
func (e *Expr) shortestOverlap() []int {
	lane := Shortest(e.L)
	switch {
	case e.Max == 0 || lane == nil:
		return nil
	case e.nullable:
		return lane
	}
	var trace []int
	for lanes := 0; lanes < e.Min && len(trace) < LongestTrace; lanes++ {
		trace = concatenate(trace, lane)
	}
	return trace
}

func (e *Expr) overlapString() string {
	if e.Max == Unbounded {
		return fmt.Sprintf("overlap(%v)", e.L)
	}
	return fmt.Sprintf("overlap(%v, %d, %d)", e.L, e.Min, e.Max)
}
