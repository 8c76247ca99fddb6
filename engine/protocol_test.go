package engine

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"riffle/engine/internal/exprtest"
)

func TestMain(m *testing.M) { exprtest.Main(m, 150) }

var abc = []string{"a", "b", "c"}

func TestHowExpressionsAreUnderstood(t *testing.T) {
	for text, want := range map[string]string{
		"a b | c":               "(a b) | c",
		"a | b || c":            "(a | b) || c",
		"a b + a c":             "(a b) | (a c)",
		"a+ b":                  "a+ b",
		"a+|b":                  "a+ | b",
		"(a b)+ + c":            "(a b)+ | c",
		"a{2} b{ 1, } c{0,3}":   "a{2} b+ c{0,3}",
		"a*** ε eps 0":          "a*** eps eps 0",
		"any except( a ,b )?":   "any except(a, b)?",
		"a\n  (b\t||c)\n":       "a (b || c)",
		"a\n+\nb":               "a | b",
		"(((a)))(b)(c)":         "a b c",
		"a || b || c | a b* c?": "a || b || (c | (a b* c?))",
	} {
		p, err := Compile(Grammar{Events: abc, Expect: text})
		if err != nil || p.String() != want {
			t.Errorf("%q: got %v, %v; want %s", text, p, err, want)
		}
	}
}

func TestFaultsPointAtTheirColumn(t *testing.T) {
	events := []string{"received", "shipped", "a", "b"}
	for _, c := range []struct {
		expect string
		offset int
		says   string
	}{
		{"received shiped", 9, `did you mean "shipped"?`},
		{"zzzzzzzzzz", 0, "the events are received, shipped"},
		{"a+b", 1, `"a+ b" for repetition (one or more a, then b), or "a | b" for choice`},
		{"a +b", 2, "ambiguous"},
		{"a + ", 4, "ends where"},
		{"", 0, "ends where"},
		{"a (b", 2, "never closed"},
		{"a b)", 3, "unexpected ')'"},
		{"a ||| b", 4, "unexpected '|'"},
		{"a, b", 1, "written with spaces"},
		{"a{3,2}", 1, "backwards"},
		{"a{,2}", 1, "{n,m}"},
		{"a{99999999999999999999}", 1, "too large"},
		{"except(a, nope)", 10, "unknown event"},
		{"except(a b)", 9, "except takes"},
		{"b ((a{100}){100}){100}", 4, "too large"},
		{strings.Repeat("(", 1e6), 201, "nested more than 200"},
		{"a" + strings.Repeat("*", 1e6), 202, "nested more than 200"},
	} {
		_, err := Compile(Grammar{Events: events, Expect: c.expect})
		var faults Faults
		if !errors.As(err, &faults) || faults[0].Offset != c.offset || !strings.Contains(faults[0].Message, c.says) {
			t.Errorf("%.30q: got %v, want %q at offset %d", c.expect, err, c.says, c.offset)
		}
	}
}

func TestAllFaultsComeAtOnce(t *testing.T) {
	_, err := Compile(Grammar{
		Events: []string{"a", "any"}, Expect: "x y",
		Define: map[string]string{"a": "a", "loop": "a back", "back": "loop", "broken": "(a"},
	})
	for _, want := range []string{`"any" is a word`, `"a" already names`, `event "x"`, `event "y"`, "back -> loop -> back", "definition broken, byte 1"} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("no %q in:\n%v", want, err)
		}
	}
}

func TestDoublingDefinitionsAreRefused(t *testing.T) {
	define := map[string]string{"d0": "a"}
	for i := range 100 {
		define[fmt.Sprint("d", i+1)] = fmt.Sprintf("d%d d%[1]d", i)
	}
	if _, err := Compile(Grammar{Events: abc, Define: define, Expect: "d100"}); !strings.Contains(fmt.Sprint(err), "too large") {
		t.Errorf("got %v", err)
	}
}

func TestDigestIgnoresOnlyWording(t *testing.T) {
	digest := func(g Grammar) string {
		g.Events = abc
		return compile(t, g).Digest()
	}
	base := digest(Grammar{Expect: "a (b || c)"})
	if digest(Grammar{Expect: "a  both", Define: map[string]string{"both": "b||c"}}) != base {
		t.Error("a definition changed the digest")
	}
	if digest(Grammar{Expect: "a (b | c)"}) == base || digest(Grammar{Expect: "a (b || c)", Once: true}) == base {
		t.Error("another protocol has the same digest")
	}
}

func FuzzCompile(f *testing.F) {
	f.Add("a (b || c){1,2} + except(a)* d?", "any+ | 0 ε")
	f.Fuzz(func(t *testing.T, expect, definition string) {
		g := Grammar{Events: abc, Expect: expect, Define: map[string]string{"d": definition}}
		p, err := Compile(g)
		if err != nil {
			return
		}
		g.Expect = p.String()
		if again := compile(t, g); again.Digest() != p.Digest() {
			t.Errorf("%q is printed as %q, which means something else", expect, g.Expect)
		}
	})
}
