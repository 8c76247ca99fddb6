package paper

import "slices"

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
	}
	left, right := Shortest(e.L), Shortest(e.R)
	var choices [][]int
	if e.Op == OpUnion || e.R.nullable {
		choices = append(choices, left)
	}
	if e.Op == OpUnion || e.L.nullable {
		choices = append(choices, right)
	}
	if choices = slices.DeleteFunc(choices, func(t []int) bool { return t == nil }); len(choices) > 0 {
		return slices.MinFunc(choices, func(a, b []int) int { return len(a) - len(b) })
	}
	if e.Op == OpUnion || left == nil || right == nil {
		return nil
	}
	return append(left, right...)
}
