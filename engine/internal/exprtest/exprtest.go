// Package exprtest generates expressions for tests, and says what they mean
// without using derivatives.
package exprtest

import (
	"maps"

	"pgregory.net/rapid"

	"riffle/engine/internal/paper"
)

var joins = []func(e, f *paper.Expr) *paper.Expr{paper.Seq, paper.Union, paper.Shuffle}

// All returns every expression of up to size nodes over that many events.
func All(size, events int) []*paper.Expr {
	bySize := make([][]*paper.Expr, size+1)
	bySize[1] = []*paper.Expr{paper.Zero, paper.Eps}
	for a := range events {
		bySize[1] = append(bySize[1], paper.Event(a))
	}
	all := append([]*paper.Expr{}, bySize[1]...)
	for n := 2; n <= size; n++ {
		for _, e := range bySize[n-1] {
			bySize[n] = append(bySize[n], paper.Star(e))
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
