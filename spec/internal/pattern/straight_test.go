package pattern

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// backtracking returns the pattern without its straight form.
func backtracking(p *Pattern) *Pattern {
	plain := *p
	plain.straight = nil
	return &plain
}

// unvectorised returns the pattern without its vector form.
func unvectorised(p *Pattern) *Pattern {
	plain := *p
	if p.straight != nil {
		plain.straight = &straight{legs: p.straight.legs, endsText: p.straight.endsText}
	}
	return &plain
}

// followedBy returns a text whose capacity has just the room that a vector program needs, filled with more.
func followedBy(text, more string) []byte {
	whole := []byte(text + more + strings.Repeat(" ", vectorBytes))
	return whole[: len(text) : len(text)+vectorBytes]
}

func TestStraightProgramsMatchAsInRegexp(t *testing.T) {
	pieces := []struct{ pattern, sample string }{
		{`\S+`, "2026-01-01T00:00:00Z"}, {`(\S*)`, "é~!\x7fabcdefgh"}, {`(\d+)`, "123"}, {`\w*`, "ab_"}, {`([^"]+)`, "a é"},
		{` `, " "}, {`"`, `"`}, {`(=)`, "="}, {` \[worker-`, " [worker-"}, {`] order=`, "] order="}, {`é`, "é"},
		{`((\d+)-)`, "1-"}, {`()`, ""}, {`(x){0}`, ""}, {`.*`, "x y"}, {`\pL+`, "éa"}, {`\d+?`, "12"}, {`\d{2,}`, "12"},
		{`([a-f]+)`, strings.Repeat("af", 16)}, {`([^=]*)`, strings.Repeat("é ", 23)}, {`[\x00-\x7f]+`, "\x00\x7f"}, {`[^é]+`, "aè"},
		{`a literal that is longer than one step`, "a literal that is longer than one step"}, {`(a literal of just thirty-two b\.\.)`, "a literal of just thirty-two b.."},
	}
	damage := []string{"", " ", "\t", "\n", "\x00", "\x80", "\xff", "\xa1", "é", "1", "!", `"`}
	rng := rand.New(rand.NewPCG(1, 1))
	var m Machine
	matches, vectorMatches := 0, 0
	for range 6000 {
		pattern, sample := "^", ""
		for range rng.IntN(7) {
			piece := pieces[rng.IntN(len(pieces))]
			pattern += piece.pattern
			sample += piece.sample
		}
		p, err := Compile(pattern + pick(rng, []string{"", "", "$", "(?m:$)"}))
		if err != nil {
			t.Fatal(err)
		}
		for range 10 {
			from := rng.IntN(len(sample) + 1)
			to := min(from+rng.IntN(2), len(sample))
			damaged := sample[:from] + pick(rng, damage) + sample[to:] + strings.Repeat(pick(rng, damage), rng.IntN(10))
			// What would have matched may lie just beyond the text's end.
			end := len(damaged)
			if rng.IntN(4) == 0 {
				end = rng.IntN(end + 1)
			}
			text := followedBy(damaged[:end], damaged[end:])
			want := p.exact.FindSubmatchIndex(text)
			for _, form := range []*Pattern{p, unvectorised(p), backtracking(p)} {
				if got := form.Find(&m, text); !slices.Equal(got, want) {
					t.Fatalf("%s on %q, straight %t: got %v, want %v", p, text, form.straight != nil, got, want)
				}
			}
			if p.straight != nil && want != nil {
				matches++
			}
			if p.straight != nil && want != nil && p.straight.vectors != nil {
				vectorMatches++
			}
		}
	}
	if matches < 3000 {
		t.Errorf("only %d matches were a straight program's", matches)
	}
	if hasVectors && vectorMatches < 2000 {
		t.Errorf("only %d matches were a vector program's", vectorMatches)
	}
}

func BenchmarkFind(b *testing.B) {
	p, err := Compile(`^\S+ \w+ \[worker-\d+\] order=(?P<order>[0-9a-f]+) `)
	if err != nil {
		b.Fatal(err)
	}
	text := followedBy("2026-01-01T00:00:00.000Z INFO [worker-0] order=63ca828dd5f4b3b2 order received customer=56723", "")
	for name, form := range map[string]*Pattern{"vectors": p, "straight": unvectorised(p), "backtracking": backtracking(p)} {
		b.Run(name, func(b *testing.B) {
			var m Machine
			for b.Loop() {
				form.Find(&m, text)
			}
		})
	}
	b.Run("regexp", func(b *testing.B) {
		for b.Loop() {
			p.exact.FindSubmatchIndex(text)
		}
	})
}
