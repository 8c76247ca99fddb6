package engine

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestAnalyse(t *testing.T) {
	for expect, want := range map[string]string{
		"a (b || c)": "[[a b c] [a c b]] [[b] [a a] [a b a]] [[a]] [] 4",
		"a* || b*":   "[[a] [b]] [[c] [a c]] [] [c] 2",
		"a b | c 0":  "[[a b]] [[b] [a a]] [[a]] [c] 2",
		"any":        "[[a] [b] [c]] [] [] [] 1",
	} {
		p, err := Compile(Grammar{Events: []string{"a", "b", "c"}, Expect: expect})
		if err != nil {
			t.Fatal(err)
		}
		if a := p.Analyse(); fmt.Sprint(a.Correct, a.Unexpected, a.Unfinished, a.Forbidden, a.Frontiers) != want || !a.Exhaustive || a.Empty {
			t.Errorf("%s: got %+v", expect, a)
		}
	}
}

func TestHugeAutomatonIsExplainedAndDrawn(t *testing.T) {
	t.Parallel()
	const files = 64
	var g Grammar
	var lanes []string
	for i := range files {
		lane := fmt.Sprintf("o%d a%[1]d c%[1]d", i)
		g.Events, lanes = append(g.Events, strings.Fields(lane)...), append(lanes, lane)
	}
	g.Expect = strings.Join(lanes, " || ")
	p, err := Compile(g)
	if err != nil {
		t.Fatal(err)
	}
	if a := p.Analyse(); a.Exhaustive || len(a.Correct[0]) != 3*files || a.Widest != 1 || a.Overflow != nil {
		t.Errorf("exhaustive %t, a correct trace of %d, %d terms", a.Exhaustive, len(a.Correct[0]), a.Widest)
	}
	for mark, picture := range map[string]string{`class="event"`: p.SVG(), "rounded,filled": p.Dot(), `(["`: p.Mermaid()} {
		if got := strings.Count(picture, mark); got != 3*files {
			t.Errorf("%d boxes with %s", got, mark)
		}
	}
	for decoder := xml.NewDecoder(strings.NewReader(p.SVG())); err == nil; {
		_, err = decoder.Token()
	}
	if !errors.Is(err, io.EOF) {
		t.Error("the SVG is not well formed:", err)
	}
}
