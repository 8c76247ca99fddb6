package mine

import (
	"slices"
	"testing"
)

// piecesOf cuts keys into rounds. It leaves out the first and last of a key that was
// cut if the log's edges may have shortened them.
func piecesOf(keys [][]int, hasEdges bool) [][]int {
	var rounds [][]int
	for k, cuts := range Cuts(keys) {
		bounds := slices.Concat([]int{0}, cuts, []int{len(keys[k])})
		if hasEdges && len(cuts) > 0 {
			bounds = cuts
		}
		for i := 1; i < len(bounds); i++ {
			rounds = append(rounds, keys[k][bounds[i-1]:bounds[i]])
		}
	}
	return rounds
}

// reuse joins rounds into keys. A share of the keys lose a few events at each edge.
func (g generator) reuse(rounds [][]int, perKey int, cutShare float64) [][]int {
	var keys [][]int
	for group := range slices.Chunk(rounds, perKey) {
		group = slices.Clone(group)
		last := len(group) - 1
		if g.Float64() < cutShare {
			group[0] = group[0][g.IntN(len(group[0])):]
		}
		if g.Float64() < cutShare {
			group[last] = group[last][:1+g.IntN(len(group[last]))]
		}
		keys = append(keys, slices.Concat(group...))
	}
	return keys
}

func TestCutsOfReusedKeys(t *testing.T) {
	orders := combine(opSequence, leaf(0), combine(opShuffle, leaf(1), leaf(2)), leaf(3))
	for _, perKey := range []int{3, 20, 200} {
		for _, cutShare := range []float64{0, 0.3, 0.7} {
			g := newGenerator(perKey, 0)
			keys := g.reuse(g.rounds(orders, 4000, 0.005), perKey, cutShare)
			got := expectOf(Mine(piecesOf(keys, true), Options{}))
			if got != "a (b || c) d" {
				t.Errorf("%d rounds a key, %.1f cut short: got %s", perKey, cutShare, got)
			}
		}
	}
}

func TestRareReuseIsCut(t *testing.T) {
	keys := slices.Concat(spell(1, "abcabd"), spell(100, "abc abd"))
	cuts := Cuts(keys)
	if !slices.Equal(slices.Concat(cuts...), []int{3}) {
		t.Errorf("got %v", slices.Concat(cuts...))
	}
}

func TestLoopsAreNotCut(t *testing.T) {
	for _, words := range []string{"", "-", "abc", "ab aab aaab", "a aa ab aab", "abc ababc", "ab abab abc ababc", "ab abab c", "a aba ababa"} {
		cuts := Cuts(spell(50, words))
		if len(slices.Concat(cuts...)) > 0 {
			t.Errorf("%q was cut at %v", words, cuts[:4])
		}
	}
}

// TestCutsKeepTheLanguage counts the random protocols whose rounds, once cut, are all
// rounds of the protocol or several of them. Other cuts would change the language.
func TestCutsKeepTheLanguage(t *testing.T) {
	count := max(40, *protocols)
	for _, perKey := range []int{1, 5} {
		spoiled, cut := 0, 0
		for seed := range count {
			g := newGenerator(seed, 0.12)
			protocol := g.protocol()
			keys := g.reuse(g.rounds(protocol, 1000, 0), perKey, 0)
			pieces := piecesOf(keys, false)
			if len(pieces) > len(keys) {
				cut++
			}
			rounds := modelOf(repeat(protocol, 0, unbounded))
			if slices.ContainsFunc(pieces, func(piece []int) bool { return !rounds.Accepts(piece) }) {
				spoiled++
				t.Logf("seed %d: %s", seed, expectOf(modelOf(protocol)))
			}
		}
		t.Logf("%d rounds a key: %d of %d protocols were cut, %d wrongly", perKey, cut, count, spoiled)
		if spoiled*10 > count {
			t.Error("over 10% were cut wrongly")
		}
	}
}
