package pattern

import (
	"regexp"
	"testing"
)

// Over three letters, lines of up to five tell all of these patterns apart.
func TestCoversAgreesWithTryingAllLines(t *testing.T) {
	texts := []string{"", "a", "^a", "a$", "^a$", "ab", "a.*b", `\ba`, `a\B`, "a|b", "[ab]", "[^a]", "^$", "^[ab]+$", "a{2}", "(?:ab)+", "a b", `\s`, `^\w*$`}
	lines := []string{""}
	for i := 0; len(lines[i]) < 5; i++ {
		lines = append(lines, lines[i]+"a", lines[i]+"b", lines[i]+" ", lines[i]+"c", lines[i]+"-")
	}
	compiled := func(text string) *Pattern {
		p, err := Compile(text)
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	for _, earlier := range texts {
		for _, later := range texts {
			want, e, l := true, regexp.MustCompile(earlier), regexp.MustCompile(later)
			for _, line := range lines {
				want = want && (e.MatchString(line) || !l.MatchString(line))
			}
			if got := proveCovers([]*Pattern{compiled(earlier)}, compiled(later)); got != want {
				t.Errorf("the proof that %q covers %q: got %t", earlier, later, got)
			}
			if got := Covers([]*Pattern{compiled(earlier)}, compiled(later)); got != want {
				t.Errorf("%q covers %q: got %t", earlier, later, got)
			}
		}
	}
}
