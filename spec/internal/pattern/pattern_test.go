package pattern

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func lowerASCII(b []byte) []byte {
	out := bytes.Clone(b)
	for i, c := range out {
		if 'A' <= c && c <= 'Z' {
			out[i] += 'a' - 'A'
		}
	}
	return out
}

// compare holds the matcher, and the literals it calls required, to regexp.
func compare(p *Pattern, m *Machine, text []byte) error {
	want := p.exact.FindSubmatchIndex(text)
	for _, form := range [][]byte{slices.Clip(text), followedBy(string(text), string(text))} {
		if got := p.Find(m, form); !slices.Equal(got, want) {
			return fmt.Errorf("%q on %q with capacity %d: got %v, want %v", p, text, cap(form), got, want)
		}
	}
	if want == nil {
		return nil
	}
	clauses, folds := p.Required()
	if folds && slices.ContainsFunc(text, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return nil
	}
	for _, clause := range clauses {
		if !slices.ContainsFunc(clause, func(s string) bool { return bytes.Contains(lowerASCII(text), lowerASCII([]byte(s))) }) {
			return fmt.Errorf("%q matches %q, which holds none of %q", p, text, clause)
		}
	}
	return nil
}

var (
	atoms = []string{
		"a", "b", "ab", "k", "S", " ", "é", "É", `\x{fffd}`, `\x{212a}`, `\n`, ".", "(?s:.)", `\w`, `\S`, `\d`, "[ab]", "[^a]", "[^é]", `\pL`,
		"^", "$", `\b`, `\B`, "(?m:^)", "(?m:$)", "",
	}
	repeats = []string{"*", "+", "?", "*?", "+?", "??", "{2}", "{0,2}", "{1,3}?", "{2,}", "{0}"}
	letters = []string{"a", "a", "b", "b", "A", "k", "K", "s", " ", "1", "\n", "é", "É", kelvin, longS, "\ufffd", "\xff", "\xc3", "\xa9", "\xe2\x84"}
)

func pick(rng *rand.Rand, from []string) string { return from[rng.IntN(len(from))] }

func randomPattern(rng *rand.Rand, depth int) string {
	if depth == 0 {
		return pick(rng, atoms)
	}
	sub := func() string { return randomPattern(rng, rng.IntN(depth)) }
	switch rng.IntN(8) {
	case 0:
		return "(?:" + sub() + "|" + sub() + ")"
	case 1:
		return "(" + sub() + ")"
	case 2:
		return "(?i:" + sub() + ")"
	case 3, 4:
		return "(?:" + sub() + ")" + pick(rng, repeats)
	default:
		return sub() + sub() + sub()
	}
}

func compareRandom(t *testing.T, seed uint64, patterns int) (own int) {
	rng := rand.New(rand.NewPCG(seed, 0))
	var m Machine
	for range patterns {
		p, err := Compile(randomPattern(rng, 5))
		if err != nil {
			t.Fatal(err)
		}
		if p.program != nil {
			own++
		}
		for range 20 {
			var text []byte
			for range rng.IntN(9) {
				text = append(text, pick(rng, letters)...)
			}
			if err := compare(p, &m, text); err != nil {
				t.Fatal(err)
			}
		}
	}
	return own
}

func TestRandomPatternsMatchAsInRegexp(t *testing.T) {
	const patterns = 20_000
	if own := compareRandom(t, 1, patterns); own < patterns*3/4 {
		t.Errorf("only %d of %d patterns ran on the machine", own, patterns)
	}
}

func TestHostileLinesSpendTheBudgetAndStillMatch(t *testing.T) {
	long := strings.Repeat("a", 20_000)
	for text, line := range map[string]string{`(a|aa)+c`: long, `(.*)a(.*)a(.*)c`: long, `^(?:ab?)+$`: long, `\b?a+?[ac]d`: long + "cd" + long[:9]} {
		p, err := Compile(text)
		if err != nil {
			t.Fatal(err)
		}
		var m Machine
		if err := compare(p, &m, []byte(line)); err != nil {
			t.Errorf("%.80v", err)
		}
		if m.budget >= 0 && !strings.HasSuffix(text, "d") {
			t.Errorf("%s did not fall back", text)
		}
	}
}

func TestRequiredLiterals(t *testing.T) {
	for text, want := range map[string]string{
		`^order received customer=\d+`:     `[["order received customer="]]`,
		`id=(\w+).*status=(sent|bounced) `: `[["id="] ["status=sent " "status=bounced "]]`,
		`colou?r`:                          `[["colour" "color"]]`,
		`opened \d+|\w+ closed`:            `[["opened " " closed"]]`,
		`a*|b`:                             `[]`,
	} {
		p, err := Compile(text)
		if err != nil {
			t.Fatal(err)
		}
		if clauses, _ := p.Required(); fmt.Sprintf("%q", clauses) != want {
			t.Errorf("%s: got %q, want %s", text, clauses, want)
		}
	}
}

func FuzzPatternAndText(f *testing.F) {
	f.Add(`^\S+ \w+ \[worker-\d+\] order=(?P<order>[0-9a-f]+) `, "t INFO [worker-1] order=ab x")
	f.Add(`(?i)\bstock\s+(reserved|held)\b.*?id=(\w{2,4})(?: n=(\d+))?$`, "\u017ftoc\u212a HELD \xff id=abc n=1")
	f.Add(`(.*)é(.+?)([^é]*)\x{fffd}`, "aé\xc3é\xa9é\xe2\x84")
	f.Add(`(?:(a)|(b))+(?:,(c)){0,2}?$`, "abba,c,c")
	f.Fuzz(func(t *testing.T, pattern, text string) {
		if p, err := Compile(pattern); err == nil {
			if err := compare(p, new(Machine), []byte(text)); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func FuzzGeneratedPatterns(f *testing.F) {
	f.Add(uint64(2))
	f.Fuzz(func(t *testing.T, seed uint64) { compareRandom(t, seed, 20) })
}
