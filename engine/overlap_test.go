package engine

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestHowOverlapIsUnderstood(t *testing.T) {
	digests := map[string]bool{}
	for text, want := range map[string]string{
		"overlap(a b)":             "overlap(a b)",
		"overlap (a b,2)":          "overlap(a b, 2)",
		"overlap(a b , 2 , 3)":     "overlap(a b, 2, 3)",
		"overlap(a b, 0, 3)":       "overlap(a b, 0, 3)",
		"c overlap(a || b c)* c":   "c overlap(a || (b c))* c",
		"overlap(except(a, b), 2)": "overlap(except(a, b), 2)",
	} {
		p := compile(t, Grammar{Events: abc, Expect: text})
		if p.String() != want || digests[p.Digest()] {
			t.Errorf("%q: got %v, want %s and a digest of its own", text, p, want)
		}
		digests[p.Digest()] = true
	}
}

func TestOverlapFaultsSayWhatToWrite(t *testing.T) {
	for _, c := range []struct {
		expect string
		offset int
		says   string
	}{
		{"a overlap b", 2, "overlap is written"},
		{"overlap(a, b)", 11, "overlap is written"},
		{"overlap(a, -1)", 11, "overlap is written"},
		{"overlap(a, 1,)", 13, "overlap is written"},
		{"overlap(a, 1, 2, 3)", 15, "overlap is written"},
		{"overlap(a, 3, 2)", 0, "write overlap(e, 2, 3)"},
		{"overlap(a, 1000000001)", 11, "write overlap(e) for any number"},
		{"overlap(a b", 7, "never closed"},
		{strings.Repeat("overlap(", 1000), 201 * 8, "nested more than 200"},
	} {
		_, err := Compile(Grammar{Events: abc, Expect: c.expect})
		var faults Faults
		if !errors.As(err, &faults) || faults[0].Offset != c.offset || !strings.Contains(faults[0].Message, c.says) {
			t.Errorf("%.30q: got %v, want %q at offset %d", c.expect, err, c.says, c.offset)
		}
	}
}

func TestOverlapIsStillAName(t *testing.T) {
	for _, g := range []Grammar{
		{Events: []string{"a", "b", "overlap"}},
		{Events: abc, Define: map[string]string{"overlap": "c"}},
	} {
		g.Expect = "overlap(a b)"
		if got := compile(t, g).String(); got != "overlap (a b)" {
			t.Errorf("understood as %s", got)
		}
		g.Expect = "overlap(a b, 2)"
		_, err := Compile(g)
		if !strings.Contains(fmt.Sprint(err), "rename that") {
			t.Errorf("got %v", err)
		}
	}
}

func TestOverlapIsAnalysedAndDrawn(t *testing.T) {
	p := compile(t, Grammar{Events: abc, Expect: "overlap(a b, 2, 3)"})
	a := p.Analyse()
	got := fmt.Sprint(a.Correct[0], a.Unexpected[0], a.Unfinished, a.Forbidden)
	if got != "[a a b b] [b] [[a]] [c]" || !a.Overlaps || !a.Exhaustive {
		t.Errorf("got %+v", a)
	}
	for _, picture := range []string{p.SVG(), p.Dot(), p.Mermaid()} {
		if !strings.Contains(picture, "2 to 3, interleaved") {
			t.Errorf("no count in:\n%s", picture)
		}
	}
}

func TestAnEndlessShortestTraceIsCut(t *testing.T) {
	t.Parallel()
	a := compile(t, Grammar{Events: abc, Expect: "overlap(overlap(a, 1000000000), 1000000000)"}).Analyse()
	trace := a.Correct[0]
	if a.Exhaustive || a.Empty || trace[len(trace)-1] != "…" {
		t.Errorf("exhaustive %t, empty %t, and a trace of %d", a.Exhaustive, a.Empty, len(trace))
	}
}

var overlapGrammar = Grammar{Events: abc, Expect: "overlap(a b* c)"}

func TestAKeyIsForgottenWithItsLastLane(t *testing.T) {
	var got []string
	m := NewMonitors(compile(t, overlapGrammar), Rules{}, summarise(&got))
	play(m, "1:a 1:a 1:b 1:c 1:a 1:c 1:c")
	if len(got) > 0 || m.Stats().Keys != 0 {
		t.Errorf("got %q and %d keys", got, m.Stats().Keys)
	}
}

// The fixture holds: 1:a 1:a gap >1 @10 >10 2:a 2:a 2:a 2:b 3:a 3:a 1:a
func TestSavedOverlapsStillLoad(t *testing.T) {
	segment, err := os.ReadFile("testdata/monitors-overlap.bin")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	m := NewMonitors(compile(t, overlapGrammar), Rules{Timeout: 30 * time.Second}, summarise(&got))
	err = m.Load(slices.Values([][]byte{segment}))
	if err != nil {
		t.Fatal(err)
	}
	play(m, "@20 1:c 1:c 1:c 1:c 2:c 2:c 2:c 2:c 3:c >51")
	want := []string{"unexpected 2:c [a]", "timeout 3:c [a b c]@50"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
