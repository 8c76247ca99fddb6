// Package exprtest generates expressions for tests, and says what they mean
// without using derivatives.
package exprtest

import (
	"maps"
	"slices"

	"pgregory.net/rapid"

	"riffle/engine/internal/paper"
)

var joins = []func(e, f *paper.Expr) *paper.Expr{paper.Seq, paper.Union, paper.Shuffle}

// All returns every expression of up to size nodes over that many events.
func All(size, events int) []*paper.Expr { return enumerate(size, events, nil) }

// laneCounts are the forms of overlap that tests try.
var laneCounts = [][2]int{{0, paper.Unbounded}, {2, 2}, {0, 2}, {1, 3}, {0, 0}, {1, 1}, {2, 3}}

// AllOverlapping is All for the expressions that have an overlap.
func AllOverlapping(size, events int) []*paper.Expr {
	all := enumerate(size, events, laneCounts[:4])
	return slices.DeleteFunc(all, func(e *paper.Expr) bool { return !e.Overlaps() })
}

func enumerate(size, events int, counts [][2]int) []*paper.Expr {
	bySize := make([][]*paper.Expr, size+1)
	bySize[1] = []*paper.Expr{paper.Zero, paper.Eps}
	for a := range events {
		bySize[1] = append(bySize[1], paper.Event(a))
	}
	all := append([]*paper.Expr{}, bySize[1]...)
	for n := 2; n <= size; n++ {
		for _, e := range bySize[n-1] {
			bySize[n] = append(bySize[n], paper.Star(e))
			for _, c := range counts {
				bySize[n] = append(bySize[n], paper.Overlap(e, c[0], c[1]))
			}
		}
		for left := 1; left < n-1; left++ {
			for _, e := range bySize[left] {
				for _, f := range bySize[n-1-left] {
					for _, join := range joins {
						bySize[n] = append(bySize[n], join(e, f))
					}
				}
			}
		}
		all = append(all, bySize[n]...)
	}
	return all
}

// Draw returns a random expression of at most that height.
func Draw(t *rapid.T, height, events int) *paper.Expr {
	form := rapid.IntRange(0, 9).Draw(t, "form")
	switch {
	case height > 0 && form < 6:
		return joins[form%3](Draw(t, height-1, events), Draw(t, height-1, events))
	case height > 0 && form < 8:
		return paper.Star(Draw(t, height-1, events))
	}
	switch leaf := rapid.IntRange(0, 4*events+1).Draw(t, "leaf"); leaf - 4*events {
	case 0:
		return paper.Eps
	case 1:
		return paper.Zero
	default:
		return paper.Event(leaf % events)
	}
}

// DrawOverlapping is Draw with overlaps, often nested. It has at least one.
func DrawOverlapping(t *rapid.T, height, events int) *paper.Expr {
	operand := func() *paper.Expr {
		if height > 2 && rapid.Bool().Draw(t, "nested") {
			return DrawOverlapping(t, height-1, events)
		}
		return Draw(t, height-1, events)
	}
	form := rapid.IntRange(0, 7).Draw(t, "form")
	switch {
	case height > 2 && form < 2:
		return joins[form*2](DrawOverlapping(t, height-1, events), operand())
	case height > 2 && form < 4:
		return joins[form-2](operand(), DrawOverlapping(t, height-1, events))
	case height > 2 && form == 4:
		return paper.Star(DrawOverlapping(t, height-1, events))
	}
	c := rapid.SampledFrom(laneCounts).Draw(t, "lanes")
	return paper.Overlap(operand(), c[0], c[1])
}

// Traces is a set of traces, with one byte for each event.
type Traces map[string]bool

// Language lists by brute force the accepted traces of up to limit events, and
// the traces of that length that can be continued to an accepted one.
func Language(e *paper.Expr, limit int) (accepted, viable Traces) {
	switch e.Op {
	case paper.OpZero:
		return Traces{}, Traces{}
	case paper.OpEps:
		return Traces{"": true}, Traces{"": true}
	case paper.OpEvent:
		a := string([]byte{byte(e.Event)})
		return Traces{a: true}, Traces{"": true, a: true}
	}
	la, lv := Language(e.L, limit)
	if e.Op == paper.OpStar {
		accepted = Traces{"": true}
		for range limit {
			maps.Copy(accepted, product(accepted, la, limit, concatenate))
		}
		lv[""] = true
		return accepted, product(accepted, lv, limit, concatenate)
	}
	if e.Op == paper.OpOverlap {
		return overlapped(e, la, lv, limit)
	}
	ra, rv := Language(e.R, limit)
	switch {
	case e.Op == paper.OpUnion:
		maps.Copy(la, ra)
		maps.Copy(lv, rv)
		return la, lv
	case e.Op == paper.OpShuffle:
		return product(la, ra, limit, interleave), product(lv, rv, limit, interleave)
	case len(rv) == 0:
		return Traces{}, Traces{}
	}
	maps.Copy(lv, product(la, rv, limit, concatenate))
	return product(la, ra, limit, concatenate), lv
}

// overlapped adds one lane after another, and keeps the traces of each number
// of lanes that e allows. More than limit lanes add only empty ones.
func overlapped(e *paper.Expr, laneAccepted, laneViable Traces, limit int) (accepted, viable Traces) {
	most := e.Max
	if most == paper.Unbounded {
		most = limit
	}
	accepted, viable = Traces{}, Traces{}
	whole, begun := Traces{"": true}, Traces{"": true}
	for lanes := 0; ; lanes++ {
		if lanes >= e.Min {
			maps.Copy(accepted, whole)
			maps.Copy(viable, begun)
		}
		if lanes == most {
			return accepted, viable
		}
		whole = product(whole, laneAccepted, limit, interleave)
		begun = product(begun, laneViable, limit, interleave)
	}
}

func product(us, vs Traces, limit int, combine func(out Traces, done, u, v string)) Traces {
	out := Traces{}
	for u := range us {
		for v := range vs {
			if len(u)+len(v) <= limit {
				combine(out, "", u, v)
			}
		}
	}
	return out
}

func concatenate(out Traces, done, u, v string) { out[done+u+v] = true }

func interleave(out Traces, done, u, v string) {
	if u == "" || v == "" {
		concatenate(out, done, u, v)
		return
	}
	interleave(out, done+u[:1], u[1:], v)
	interleave(out, done+v[:1], u, v[1:])
}
