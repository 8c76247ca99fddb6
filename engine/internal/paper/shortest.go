package paper

import "slices"

// LongestTrace is where Shortest cuts a trace off. Only the counts of overlaps
// can make one so long.
const LongestTrace = 100_000

// Shortest returns a shortest trace that e accepts, apart from the empty one.
// It is nil if there is none.
func Shortest(e *Expr) []int {
	switch e.Op {
	case OpZero, OpEps:
		return nil
	case OpEvent:
		return []int{e.Event}
	case OpStar:
		return Shortest(e.L)
	case OpOverlap:
		return e.shortestOverlap()
	}
	left, right := Shortest(e.L), Shortest(e.R)
	var choices [][]int
	if e.Op == OpUnion || e.R.nullable {
		choices = append(choices, left)
	}
	if e.Op == OpUnion || e.L.nullable {
		choices = append(choices, right)
	}
	choices = slices.DeleteFunc(choices, func(t []int) bool { return t == nil })
	if len(choices) > 0 {
		return slices.MinFunc(choices, func(a, b []int) int { return len(a) - len(b) })
	}
	if e.Op == OpUnion || left == nil || right == nil {
		return nil
	}
	return concatenate(left, right)
}

func concatenate(left, right []int) []int {
	room := LongestTrace - len(left)
	return append(left, right[:min(len(right), room)]...)
}
