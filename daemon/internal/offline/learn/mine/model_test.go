package mine

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// spell turns words such as "abc" into rounds, each of them so many times.
func spell(times int, words string) [][]int {
	var rounds [][]int
	for word := range strings.FieldsSeq(words) {
		var round []int
		for _, letter := range strings.Trim(word, "-") {
			round = append(round, int(letter-'a'))
		}
		rounds = append(rounds, round)
	}
	return slices.Repeat(rounds, times)
}

func TestExamples(t *testing.T) {
	for _, c := range []struct {
		times       int
		words, want string
	}{
		{1, "", "eps"},
		{9, "-", "eps"},
		{9, "- a", "a?"},
		{50, "abcd acbd", "a (b || c) d"},
		{50, "abd acd", "a (b | c) d"},
		{50, "ad abd abcd", "a (b c?)? d"},
		{50, "c abc acb cab bac bca cba", "(a || b)? || c"},
		{50, "abbbc", "a b{3} c"},
		{50, "abbc abbbc", "a b{2,3} c"},
		{1, "abc abbc abbbbbc", "a b+ c"},
		{2, "abbbc", "a b+ c"},
		{9, "abcd abcbcd abcbcbcd abcbcbcbcd", "a (b c)+ d"},
		{9, "ac abac ababac abababac", "a (b a)* c"},
		{50, "abacb", "a b a c b"},
	} {
		for _, isHealthy := range []bool{true, false} {
			got := expectOf(Mine(spell(c.times, c.words), Options{IsHealthy: isHealthy}))
			if got != c.want {
				t.Errorf("%q, healthy %v: got %s, want %s", c.words, isHealthy, got, c.want)
			}
		}
	}
}

func TestFaultsAreSetAside(t *testing.T) {
	rounds := slices.Concat(spell(500, "abcd acbd"), spell(2, "abd abcdd bacd abzcd"))
	m := Mine(rounds, Options{})
	if expectOf(m) != "a (b || c) d" || m.Leaves() != 4 {
		t.Errorf("got %s, with %d leaves", expectOf(m), m.Leaves())
	}
	if !m.Uses(0) || m.Uses('z'-'a') || m.Uses(99) {
		t.Error("only the protocol's events should be used")
	}
	// All drops and repeats are caught, and two of the three swaps.
	caught := m.caught(rounds)
	if caught < 0.85 || caught > 0.95 {
		t.Errorf("caught %.2f", caught)
	}
}

func TestOrderThatNoSlipExplainsIsKept(t *testing.T) {
	m := Mine(slices.Concat(spell(1000, "abcdef"), spell(1, "adebcf")), Options{})
	if !m.Accepts(spell(1, "adebcf")[0]) {
		t.Errorf("got %s", expectOf(m))
	}
}

func TestNotes(t *testing.T) {
	rounds := slices.Concat(spell(57, "abd"), spell(2, "ab"), spell(1, "acd"))
	got := Mine(rounds, Options{}).Notes([]string{"opened", "read", "refused", "closed"})
	want := []string{
		"refused is a rare branch, which 1 of 60 rounds takes",
		"closed is optional, since 2 of 60 rounds lack it",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestRepeatedPartIsDefined(t *testing.T) {
	m := Mine(spell(9, "abc abcdabc abcdabcdabc abcdabcdabcdabc"), Options{})
	expect, define := m.Write([]string{"dial", "send", "wait", "dial_steps"})
	want := []Definition{{"dial_steps_2", "dial send wait"}}
	if expect != "dial_steps_2 (dial_steps dial_steps_2)*" || !slices.Equal(define, want) {
		t.Errorf("got %s with %v", expect, define)
	}
}

// untidy returns rounds that follow a protocol badly: events have several places, and faults are many.
func untidy(seed int) [][]int {
	g := newGenerator(seed, 0.1)
	rounds := g.rounds(g.protocol(), 5+g.IntN(60), 0.1)
	kinds := 3 + g.IntN(8)
	for _, round := range rounds {
		for i := range round {
			round[i] %= kinds
		}
	}
	return rounds
}

// noise returns rounds that follow no protocol.
func noise(count, length, events int) [][]int {
	random := rand.New(rand.NewPCG(1, 2))
	rounds := make([][]int, count)
	for i := range rounds {
		for range 1 + random.IntN(length) {
			rounds[i] = append(rounds[i], random.IntN(events))
		}
	}
	return rounds
}

func TestHealthyAcceptsEveryRound(t *testing.T) {
	t.Parallel()
	inputs := [][][]int{noise(10, 30, 150), noise(2, 1000, 5)}
	for seed := range max(15, *protocols) {
		inputs = append(inputs, untidy(seed))
	}
	for i, rounds := range inputs {
		m := Mine(rounds, Options{IsHealthy: true})
		for _, round := range rounds {
			if !m.Accepts(round) {
				t.Fatalf("input %d: %s rejects %v", i, expectOf(m), round)
			}
		}
	}
}

func TestFewRoundsAreSetAsideInAnyOrder(t *testing.T) {
	t.Parallel()
	for seed := range max(4, *protocols) {
		rounds := untidy(seed)
		m := Mine(rounds, Options{})
		rejected := slices.DeleteFunc(slices.Clone(rounds), m.Accepts)
		if float64(len(rejected)) > maxFaultShare*float64(len(rounds)) {
			t.Errorf("seed %d: %d of %d rounds were set aside", seed, len(rejected), len(rounds))
		}
		caught := m.caught(rounds)
		slices.Reverse(rounds)
		again := Mine(rounds, Options{})
		if !reflect.DeepEqual(m.tree, again.tree) || again.caught(rounds) != caught {
			t.Errorf("seed %d: %s became %s", seed, expectOf(m), expectOf(again))
		}
	}
}

func BenchmarkMine(b *testing.B) {
	g := newGenerator(3, 0)
	for _, c := range []struct {
		name   string
		rounds [][]int
	}{
		{"protocol", g.rounds(g.tree(g.Perm(12)), 100_000, 0.01)},
		{"wide", g.rounds(g.tree(g.Perm(60)), 100_000, 0.01)},
		{"noise", noise(100_000, 40, 60)},
		{"long", noise(500, 5000, 60)},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				Mine(c.rounds, Options{})
			}
		})
	}
}

// caught returns the share of planted faults that a model rejects.
func (m *Model) caught(rounds [][]int) float64 {
	accepted, _ := m.matcher.divide(m.alphabet.bagOf(rounds))
	return caughtShare(m.matcher, plantFaults(accepted, finePlantings))
}
