package paper_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"riffle/engine/internal/exprtest"
	"riffle/engine/internal/paper"
)

func TestMain(m *testing.M) { exprtest.Main(m, 500) }

var a, b = paper.Event(0), paper.Event(1)

// along follows the first partial derivative and measures each term.
func along(e *paper.Expr, measure func(*paper.Expr) int, trace ...int) []int {
	values := []int{measure(e)}
	for _, event := range trace {
		e = e.Partial(event)[0]
		values = append(values, measure(e))
	}
	return values
}

func TestWorkedValues(t *testing.T) {
	size, height := (*paper.Expr).Size, (*paper.Expr).Height
	for name, c := range map[string]struct{ got, want []int }{
		"sizes of a***":    {along(paper.Star(paper.Star(paper.Star(a))), size, 0), []int{4, 13}},
		"sizes of a b**":   {along(paper.Seq(a, paper.Star(paper.Star(b))), size, 0, 1), []int{5, 5, 8}},
		"heights of a* b*": {along(paper.Seq(paper.Star(a), paper.Star(b)), height, 0, 1), []int{2, 3, 2}},
		"η of a* || b*":    {[]int{paper.Shuffle(paper.Star(a), paper.Star(b)).Eta()}, []int{4}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}

func TestMaxForShuffleWouldBreakTheInvariant(t *testing.T) {
	budget := func(e *paper.Expr) int { return e.Size() + max(e.L.Eta(), e.R.Eta()) }
	values := along(paper.Shuffle(paper.Star(a), paper.Star(b)), budget, 0)
	if values[1] <= values[0] {
		t.Errorf("n + η with max went %v, and should have grown", values)
	}
}

// checkStep holds one derivation step to the invariants, and its result to the bounds.
func checkStep(root, from, to *paper.Expr) error {
	n := root.Size()
	switch {
	case to.Height()+to.Delta() > from.Height()+from.Delta():
		return fmt.Errorf("h + Δ grew from %v to %v", from, to)
	case to.Size()+to.Eta() > from.Size()+from.Eta():
		return fmt.Errorf("n + η grew from %v to %v", from, to)
	case from.Delta() > 1 || from.Eta() < 0 || from.Eta() > from.Size()*from.Size():
		return fmt.Errorf("%v has Δ = %d and η = %d", from, from.Delta(), from.Eta())
	case to.Height() > root.Height()+1 || to.Size() > n+n*n:
		return fmt.Errorf("%v, derived from %v, is out of bounds", to, root)
	}
	return nil
}

func TestBoundsHoldForEveryDerivativeOfEverySmallExpression(t *testing.T) {
	for _, root := range exprtest.All(7, 2) {
		seen := map[string]bool{}
		for todo := []*paper.Expr{root}; len(todo) > 0; todo = todo[1:] {
			for _, to := range append(todo[0].Partial(0), todo[0].Partial(1)...) {
				if err := checkStep(root, todo[0], to); err != nil {
					t.Fatal(err)
				}
				if text := to.String(); !seen[text] {
					seen[text], todo = true, append(todo, to)
				}
			}
		}
	}
}

func TestBoundsHoldAlongLongDerivations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		root := exprtest.Draw(t, 6, 3)
		for e, steps := root, 0; steps < 60; steps++ {
			moves := slices.Concat(e.Partial(0), e.Partial(1), e.Partial(2))
			if len(moves) == 0 {
				return
			}
			for _, to := range moves {
				if err := checkStep(root, e, to); err != nil {
					t.Fatal(err)
				}
			}
			e = moves[rapid.IntRange(0, len(moves)-1).Draw(t, "move")]
		}
	})
}

func TestOverlapOutgrowsTheBound(t *testing.T) {
	e := paper.Overlap(paper.Seq(a, b), 0, paper.Unbounded)
	sizes := along(e, (*paper.Expr).Size, 0, 0, 0, 0, 0)
	if want := []int{4, 8, 12, 16, 20, 24}; !slices.Equal(sizes, want) {
		t.Errorf("got %v, want %v, which passes n + n² = 20", sizes, want)
	}
}

func TestBrzozowskiOutgrowsTheBound(t *testing.T) {
	e := paper.Star(paper.Star(a))
	bound := e.Size() + e.Size()*e.Size()
	for range 5 {
		e = e.Brzozowski(0)
	}
	if e.Size() <= bound {
		t.Errorf("size %d is within %d", e.Size(), bound)
	}
}
