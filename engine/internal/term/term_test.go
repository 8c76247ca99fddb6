package term

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"riffle/engine/internal/exprtest"
	"riffle/engine/internal/paper"
)

func TestMain(m *testing.M) { exprtest.Main(m, 500) }

const roomy, tiny = 1 << 24, 1

// agree walks every trace of up to limit events, and compares the automaton,
// both of the paper's derivatives and brute force: on acceptance, and on
// whether the trace can go on, which fixes the earliest failing event.
func agree(e *paper.Expr, events, limit, cache int) error {
	accepted, viable := exprtest.Language(e, limit)
	a := NewAutomaton(e, events, 1<<20, cache)
	var walk func(trace string, s State, brzozowski *paper.Expr, partial []*paper.Expr) error
	walk = func(trace string, s State, brzozowski *paper.Expr, partial []*paper.Expr) error {
		want := accepted[trace]
		if a.Settled(s) != want || brzozowski.Nullable() != want || slices.ContainsFunc(partial, (*paper.Expr).Nullable) != want {
			return fmt.Errorf("%v: disagreement on accepting %q, which should be %t", e, trace, want)
		}
		if len(trace) == limit {
			return nil
		}
		a.Hold(s)
		defer a.Release(s)
		allowed := a.Allowed(s)
		for event := range events {
			longer := trace + string([]byte{byte(event)})
			var moves []*paper.Expr
			for _, p := range partial {
				moves = append(moves, slices.DeleteFunc(p.Partial(event), (*paper.Expr).Empty)...)
			}
			next, derivative, want := a.Step(s, event), brzozowski.Brzozowski(event), viable[longer]
			if (next != Dead) != want || derivative.Empty() == want || (len(moves) > 0) != want || allowed[event] != want {
				return fmt.Errorf("%v: disagreement on whether %q can go on, which should be %t", e, longer, want)
			}
			if want {
				if err := walk(longer, next, derivative, moves); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return walk("", Start, e, []*paper.Expr{e})
}

func TestEverySmallExpressionAgreesWithTheOracles(t *testing.T) {
	t.Parallel()
	for _, e := range exprtest.All(6, 2) {
		for _, cache := range []int{roomy, tiny} {
			if err := agree(e, 2, 4, cache); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestRandomExpressionsAgreeWithTheOracles(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		cache := rapid.SampledFrom([]int{roomy, 1000, tiny}).Draw(t, "cache")
		if err := agree(exprtest.Draw(t, 4, 3), 3, 4, cache); err != nil {
			t.Fatal(err)
		}
	})
}

func run(a *Automaton, s State, trace string) State {
	for i := 0; i < len(trace) && s != Dead; i++ {
		s = a.Step(s, int(trace[i]))
	}
	return s
}

func TestClosureAcceptsExactlyTheSuffixes(t *testing.T) {
	t.Parallel()
	for _, e := range exprtest.All(5, 2) {
		// With at most 3 events in e, 3 more are enough to reach any of its points.
		accepted, _ := exprtest.Language(e, 6)
		suffixes := exprtest.Traces{}
		for trace := range accepted {
			for i := range len(trace) + 1 {
				suffixes[trace[i:]] = true
			}
		}
		a := NewAutomaton(e, 2, 1000, tiny)
		closure := a.Close(Start)
		a.Hold(closure)
		every, _ := exprtest.Language(paper.Star(paper.Union(paper.Event(0), paper.Event(1))), 3)
		for trace := range every {
			if got := a.Settled(run(a, closure, trace)); got != suffixes[trace] {
				t.Fatalf("suf(%v) accepts %q: %t", e, trace, got)
			}
		}
	}
}

func TestRepeatedGapsDoNotGrowATerm(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		a := NewAutomaton(paper.Star(exprtest.Draw(t, 4, 3)), 3, 4096, roomy)
		s := Start
		for range 10 {
			s = a.Close(s)
		}
		if a.Close(s) != s {
			t.Fatal("the closure is still changing")
		}
	})
}

func TestEncodedFrontiersMeanTheSameInAnotherAutomaton(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		e := paper.Star(exprtest.Draw(t, 4, 3))
		trace := rapid.StringOfN(rapid.RuneFrom([]rune{0, 1, 2}), 0, 4, -1)
		before, after := trace.Draw(t, "before"), trace.Draw(t, "after")
		first, second := NewAutomaton(e, 3, 4096, roomy), NewAutomaton(e, 3, 4096, roomy)
		run(second, Start, after) // so that it numbers its terms differently
		s := run(first, Start, before)
		copied, ok := second.Decode(first.Encode(s))
		want, got := run(first, s, after), run(second, copied, after)
		if !ok || first.Settled(want) != second.Settled(got) || !slices.Equal(first.Allowed(want), second.Allowed(got)) {
			t.Fatalf("%v differs after %q | %q", e, before, after)
		}
	})
}

func TestShuffleIsAMultiset(t *testing.T) {
	lane := paper.Seq(paper.Event(0), paper.Event(1))
	e := lane
	for range 30 {
		e = paper.Shuffle(e, lane)
	}
	a := NewAutomaton(e, 2, 4096, roomy)
	if width := a.Width(run(a, Start, "\x00\x00\x00\x00\x01\x00")); width != 1 {
		t.Errorf("the frontier has %d terms, want 1", width)
	}
}

func FuzzDecode(f *testing.F) {
	e := paper.Star(paper.Shuffle(paper.Seq(paper.Event(0), paper.Event(1)), paper.Union(paper.Event(2), paper.Eps)))
	seed := NewAutomaton(e, 3, 64, roomy)
	f.Add(seed.Encode(seed.Close(seed.Step(Start, 0))))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		a := NewAutomaton(e, 3, 64, roomy)
		if s, ok := a.Decode(encoded); ok {
			if again, ok := a.Decode(a.Encode(s)); !ok || again != s {
				t.Errorf("%x does not survive encoding", encoded)
			}
		}
	})
}
