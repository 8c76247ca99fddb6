package mine

import (
	"slices"
	"testing"

	"riffle/engine"
)

func compile(t *testing.T, m *Model, once bool) *engine.Protocol {
	t.Helper()
	names := letters()[:len(m.alphabet.symbols)]
	expect, define := m.Write(names)
	grammar := engine.Grammar{Events: names, Expect: expect, Define: map[string]string{}, Once: once}
	for _, d := range define {
		grammar.Define[d.Name] = d.Expression
	}
	protocol, err := engine.Compile(grammar)
	if err != nil {
		t.Fatalf("%s with %v: %v", expect, define, err)
	}
	return protocol
}

func engineAccepts(protocol *engine.Protocol, round []int) bool {
	violations := 0
	monitors := engine.NewMonitors(protocol, engine.Rules{}, func(*engine.Violation) { violations++ })
	for _, event := range round {
		monitors.Observe(&engine.Event{Number: event, Key: []byte("k")})
	}
	monitors.Finish()
	return violations == 0
}

func TestEngineAgrees(t *testing.T) {
	t.Parallel()
	// The first input has more events than there are symbols.
	inputs := [][][]int{slices.Collect(slices.Chunk(newGenerator(0, 0).Perm(70), 7))}
	for seed := range max(15, *protocols) {
		inputs = append(inputs, untidy(seed))
	}
	g := newGenerator(0, 0)
	for i, rounds := range inputs {
		m := Mine(rounds, Options{IsHealthy: true})
		protocol := compile(t, m, true)
		for _, round := range rounds[:min(len(rounds), 15)] {
			for _, probe := range [][]int{round, g.spoil(round), g.spoil(round), slices.Concat(round, rounds[0])} {
				if len(probe) > 0 && m.Accepts(probe) != engineAccepts(protocol, probe) {
					t.Fatalf("input %d: %s on %v: the engine disagrees with %v", i, expectOf(m), probe, m.Accepts(probe))
				}
			}
		}
	}
}

// Keys are checked against (expect)* unless once is set, and that is where frontiers grow.
func TestFrontierStaysSmall(t *testing.T) {
	widest := 0
	for seed := range max(3, *protocols) {
		m := Mine(untidy(seed), Options{IsHealthy: true})
		analysis := compile(t, m, false).Analyse()
		widest = max(widest, analysis.Widest)
		if analysis.Overflow != nil || analysis.Unused != nil {
			t.Errorf("seed %d: %s: overflow %v, unused %v", seed, expectOf(m), analysis.Overflow, analysis.Unused)
		}
	}
	t.Logf("the widest frontier has %d terms", widest)
}

func TestWideShuffleOfCountsStaysSmall(t *testing.T) {
	if *protocols == 0 {
		t.Skip("takes seconds, so it is only in the long form")
	}
	g := newGenerator(1, 0)
	var runs []*node
	for s := range symbol(12) {
		runs = append(runs, repeat(leaf(s), int(s%3), 3))
	}
	m := Mine(g.rounds(combine(opShuffle, runs...), 300, 0), Options{IsHealthy: true})
	analysis := compile(t, m, false).Analyse()
	t.Logf("%s: the widest frontier has %d terms", expectOf(m), analysis.Widest)
	if analysis.Overflow != nil {
		t.Errorf("overflow on %v", analysis.Overflow)
	}
}
