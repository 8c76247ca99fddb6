package term

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"riffle/engine/internal/exprtest"
	"riffle/engine/internal/paper"
	"riffle/engine/internal/syntax"
)

var letters = strings.Split("abcdef", "")

func parse(t testing.TB, text string) *paper.Expr {
	tree, err := syntax.Parse(text, false)
	if err != nil {
		t.Fatal(err.Message)
	}
	return syntax.NewExpander(letters, make([]bool, len(letters)), nil).Expand(tree)
}

// repeated is the automaton of (text)*, as keys are checked against.
func repeated(t testing.TB, text string, cache int) *Automaton {
	return NewAutomaton(paper.Star(parse(t, text)), len(letters), 4096, cache)
}

// spell turns letters into events.
func spell(trace string) string {
	return strings.Map(func(r rune) rune { return r - 'a' }, trace)
}

func TestEverySmallOverlapAgreesWithTheOracles(t *testing.T) {
	t.Parallel()
	for i, e := range exprtest.AllOverlapping(4, 2) {
		cache := []int{roomy, tiny}[i%2]
		if err := agree(e, 2, 5, cache); err != nil {
			t.Fatal(err)
		}
	}
}

func TestRandomOverlapsAgreeWithTheOracles(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		cache := rapid.SampledFrom([]int{roomy, 1000, tiny}).Draw(t, "cache")
		if err := agree(exprtest.DrawOverlapping(t, 4, 3), 3, 4, cache); err != nil {
			t.Fatal(err)
		}
	})
}

// These need longer traces than the random tests reach before terms are pruned.
func TestPrunedOverlapsAgreeWithTheOracles(t *testing.T) {
	for _, text := range []string{
		"overlap(a b+ c)", "overlap(a b? c)", "overlap(a overlap(b a) c)", "overlap(a overlap(b b) c)",
		"overlap(a (b || c) a)", "overlap(a || b c)", "overlap(a b a c)", "overlap(a b* c, 2, 3)*", "overlap(a b | a c, 1, 3)*",
	} {
		if err := agree(parse(t, text), 3, 6, roomy); err != nil {
			t.Error(err)
		}
	}
}

func TestWithinIsNeverWrong(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		s := newStore(true)
		terms := []id{s.normalise(exprtest.DrawOverlapping(t, 5, 2))}
		terms = append(terms, s.suffixes(terms[0], map[id]id{}))
		for i := 0; i < len(terms) && len(terms) < 8; i++ {
			s.effort = 0 // so that the terms that pruning would drop are there
			for event := range 2 {
				next, _ := s.derive(terms[i:i+1], event, 64)
				terms = append(terms, next...)
			}
		}
		terms = terms[:min(len(terms), 8)]
		var languages []exprtest.Traces
		for _, term := range terms {
			accepted, _ := exprtest.Language(s.expr(term), 4)
			languages = append(languages, accepted)
		}
		for i, small := range terms {
			for j, large := range terms {
				s.effort = maxEffort
				if !s.within(small, large) {
					continue
				}
				for trace := range languages[i] {
					if !languages[j][trace] {
						t.Fatalf("%v is not within %v: %q", s.expr(small), s.expr(large), trace)
					}
				}
			}
		}
	})
}

// expr undoes normalise.
func (s *store) expr(t id) *paper.Expr {
	n := s.nodes[t]
	switch n.op {
	case paper.OpZero:
		return paper.Zero
	case paper.OpEps:
		return paper.Eps
	case paper.OpEvent:
		return paper.Event(int(n.event))
	}
	e := s.expr(s.subs(t)[0])
	switch {
	case n.op == paper.OpStar:
		return paper.Star(e)
	case s.isPool(t):
		return paper.Overlap(e, 0, paper.Unbounded)
	case n.op == paper.OpOverlap:
		return paper.Overlap(e, int(s.countOf(t).min), int(s.countOf(t).max))
	}
	joins := map[paper.Op]func(e, f *paper.Expr) *paper.Expr{paper.OpSeq: paper.Seq, paper.OpUnion: paper.Union, paper.OpShuffle: paper.Shuffle}
	for _, sub := range s.subs(t)[1:] {
		e = joins[n.op](e, s.expr(sub))
	}
	return e
}

func TestClosureOfAnOverlapAcceptsExactlyTheSuffixes(t *testing.T) {
	t.Parallel()
	every, _ := exprtest.Language(parse(t, "(a | b)*"), 2)
	for _, e := range exprtest.AllOverlapping(4, 2) {
		// Nested counts can need more events than this before a suffix begins.
		const limit = 8
		if len(paper.Shortest(e)) > limit/2 {
			continue
		}
		accepted, _ := exprtest.Language(e, limit)
		suffixes := exprtest.Traces{}
		for trace := range accepted {
			for i := range len(trace) + 1 {
				suffixes[trace[i:]] = true
			}
		}
		a := NewAutomaton(e, 2, 1000, tiny)
		closure := a.Close(Start)
		a.Hold(closure)
		for trace := range every {
			if got := a.Settled(run(a, closure, trace)); got != suffixes[trace] {
				t.Fatalf("suf(%v) accepts %q: %t", e, trace, got)
			}
		}
	}
}

func TestAGapInAnOverlapRaisesNoFalseAlarm(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		e := exprtest.DrawOverlapping(t, 4, 2)
		accepted, _ := exprtest.Language(e, 5)
		from := rapid.IntRange(0, 3).Draw(t, "from")
		to := rapid.IntRange(from, 4).Draw(t, "to")
		a := NewAutomaton(e, 2, 4096, roomy)
		for trace := range accepted {
			if len(trace) >= to && !a.Settled(run(a, a.Close(run(a, Start, trace[:from])), trace[to:])) {
				t.Fatalf("%v refuses %q without its events %d to %d", e, trace, from, to)
			}
		}
	})
}

func TestOverlapsSurviveEncodingAndRepeatedGaps(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		a := NewAutomaton(paper.Star(exprtest.DrawOverlapping(t, 4, 3)), 3, 4096, roomy)
		s := Start
		const gap = 3
		for _, event := range rapid.SliceOfN(rapid.IntRange(0, gap), 0, 8).Draw(t, "trace") {
			if event == gap {
				s = a.Close(s)
			} else if a.Allowed(s)[event] {
				s = a.Step(s, event)
			}
			again, ok := a.Decode(a.Encode(s))
			if !ok || again != s {
				t.Fatalf("%q came back as %q", a.Terms(s, letters), a.Terms(again, letters))
			}
		}
		for range 12 {
			s = a.Close(s)
		}
		if a.Close(s) != s {
			t.Fatal("the closure is still changing")
		}
	})
}

func TestEqualLanesAreCounted(t *testing.T) {
	const lanes, cache = 100_000, 1 << 16
	a := repeated(t, "overlap(a b* c)", cache)
	s := run(a, Start, spell(strings.Repeat("a", lanes)+"b"))
	shown := a.Terms(s, letters)
	if !slices.Equal(shown, []string{"overlap(a b* c) || overlap(b* c, 100000)"}) {
		t.Errorf("the frontier is %q", shown)
	}
	if len(a.Encode(s)) > 50 || a.CacheBytes() > 2*cache || len(a.frontiers) > cache/frontierBytes {
		t.Errorf("%d bytes encoded, %d cached, %d frontiers", len(a.Encode(s)), a.CacheBytes(), len(a.frontiers))
	}
	if run(a, s, spell(strings.Repeat("c", lanes))) != Start {
		t.Error("the key is not back at the first frontier")
	}
}

func TestClosingEveryLaneLeadsToTheFirstFrontier(t *testing.T) {
	for text, trace := range map[string]string{
		"overlap(a b+ c)":              "aabbbcc",
		"overlap(a? b?)":               "abba",
		"overlap((a b)*)":              "aabb",
		"overlap(a || b)":              "aabb",
		"overlap(a b) || overlap(c d)": "acbd",
		"overlap(a b) | c":             "aabb",
		"overlap(a b, 1, 3)":           "ab",
		"overlap(a b, 0, 1000000000)":  "aabb",
		"overlap(a b, 2)":              "aabb",
		"c overlap(a b) d":             "caabbd",
		"overlap(a overlap(b c) d)":    "aabbcdcd",
		"overlap(a b) || c*":           "acabb",
	} {
		a := repeated(t, text, roomy)
		if s := run(a, Start, spell(trace)); s != Start {
			t.Errorf("%s after %s is at %q", text, trace, a.Terms(s, letters))
		}
	}
}

// interleaving returns lanes of the given kinds, with up to that many open at once.
func interleaving(kinds []string, atOnce, events int) string {
	random := rand.New(rand.NewPCG(1, 2))
	open := make([]string, atOnce)
	var trace []byte
	for range events {
		lane := &open[random.IntN(atOnce)]
		if *lane == "" {
			*lane = kinds[random.IntN(len(kinds))]
		}
		trace = append(trace, (*lane)[0])
		*lane = (*lane)[1:]
	}
	return spell(string(trace))
}

func TestFrontiersStayNarrow(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		text, kinds       string
		widest, afterAGap int
	}{
		{"overlap(a b* c)", "ac abc abbbc", 1, 1},
		{"overlap(a b+ c)", "abc abbbc", 1, 1},
		{"overlap(a b? c)", "ac abc", 1, 1},
		{"overlap(a b c d)", "abcd", 1, 1},
		{"overlap(a b | a c)", "ab ac", 1, 1},
		{"overlap(a b d | a c d)", "abd acd", 1, 1},
		{"overlap(a (b c)* d)", "ad abcd abcbcd", 1, 1},
		{"overlap(a b? c? d)", "ad abd acd abcd", 1, 1},
		{"overlap(a || b)", "ab ba", 1, 1},
		{"overlap(a b*)", "a abb", 1, 1},
		{"overlap(a b* c, 0, 100000)", "ac abc abbbc", 1, 2},
		{"overlap(overlap(a b) || overlap(c d))", "ab cd", 1, 1},
		{"overlap(a overlap(b c))", "a abc abbcc", 1, 1},
		{"overlap(a overlap(b c) d)", "ad abcd abbccd", 1, 2},
		{"overlap(a overlap(b e* c) d)", "ad abecd abbececd", 1, 2},
	} {
		trace := interleaving(strings.Fields(c.kinds), 100, 2000)
		a := repeated(t, c.text, roomy)
		whole := widestAlong(a, Start, trace, c.widest)
		gapped := widestAlong(a, a.Close(run(a, Start, trace[:300])), trace[400:], c.afterAGap)
		if whole > c.widest || gapped > c.afterAGap {
			t.Errorf("%s: %d terms, and %d after a gap", c.text, whole, gapped)
		}
	}
}

// After a gap, each b and c may also belong to a lane that began unseen. Those
// readings really differ, so their number follows the lanes that are open.
func TestAShuffleInALaneWidensOnlyAfterAGap(t *testing.T) {
	a := repeated(t, "overlap(a (b || c) d)", roomy)
	kinds := []string{"abcd", "acbd"}
	whole := widestAlong(a, Start, interleaving(kinds, 100, 2000), 1)
	gapped := widestAlong(a, a.Close(Start), interleaving(kinds, 10, 2000)[60:], 20)
	if whole > 1 || gapped > 20 {
		t.Errorf("%d terms, and %d after a gap", whole, gapped)
	}
}

// widestAlong stops once the width is past the limit, or the trace is refused.
func widestAlong(a *Automaton, s State, trace string, limit int) int {
	widest := 0
	for i := 0; i < len(trace) && widest <= limit; i++ {
		s = a.Step(s, int(trace[i]))
		if s == Dead || s == Overflow {
			return 1 << 30
		}
		widest = max(widest, a.Width(s))
	}
	return widest
}

func TestDamagedCountsAreRefused(t *testing.T) {
	const event, overlap = byte(paper.OpEvent), byte(paper.OpOverlap)
	encoded := func(body byte, counts ...byte) []byte {
		return slices.Concat([]byte{2, event, 0, overlap, body}, counts, []byte{1, 3})
	}
	a := repeated(t, "overlap(a b)", roomy)
	if _, ok := a.Decode(encoded(2, 2, 3)); !ok {
		t.Fatal("a sound term is refused")
	}
	for name, damaged := range map[string][]byte{
		"backwards":   encoded(2, 3, 2),
		"one lane":    encoded(2, 1, 1),
		"no max":      encoded(2, 1, 0),
		"empty body":  encoded(1, 2, 3),
		"later body":  encoded(3, 2, 3),
		"huge":        encoded(2, 0, 255, 255, 255, 255, 255, 255, 255, 255, 127),
		"counts lost": encoded(2),
	} {
		if _, ok := a.Decode(damaged); ok {
			t.Errorf("%s: accepted", name)
		}
	}
	if _, ok := repeated(t, "a b", roomy).Decode(encoded(2, 2, 3)); ok {
		t.Error("an expression without overlap accepted one")
	}
}

func FuzzDecodeOverlap(f *testing.F) {
	const text = "overlap(a overlap(b c, 1, 4) d?)"
	seed := repeated(f, text, roomy)
	s := run(seed, Start, spell("aaabb"))
	f.Add(seed.Encode(s))
	f.Add(seed.Encode(seed.Close(s)))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		a := repeated(t, text, roomy)
		s, ok := a.Decode(encoded)
		if !ok || s == Dead {
			return
		}
		if _, ok := a.Decode(a.Encode(s)); !ok {
			t.Errorf("%x does not survive encoding", encoded)
		}
		a.Step(s, 1)
	})
}

// BenchmarkOverlap opens that many lanes and closes them, again and again.
func BenchmarkOverlap(b *testing.B) {
	for name, lanes := range map[string]int{"1": 1, "1000": 1000, "100000": 100_000, "1000000": 1_000_000} {
		b.Run(name, func(b *testing.B) {
			a := repeated(b, "overlap(a b* c)", roomy)
			trace := spell(strings.Repeat("a", lanes) + strings.Repeat("c", lanes))
			s := Start
			for i := 0; b.Loop(); i++ {
				s = a.Step(s, int(trace[i%len(trace)]))
			}
		})
	}
}
