package mine

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

var protocols = flag.Int("protocols", 0, "run the long form, with this many random protocols in each test")

// A generator makes protocols, their rounds and faults.
type generator struct {
	*rand.Rand
	loopChance float64
}

func newGenerator(seed int, loopChance float64) generator {
	return generator{rand.New(rand.NewPCG(uint64(seed), 7)), loopChance}
}

// protocol has 4 to 12 events, each in one place.
func (g generator) protocol() *node {
	return g.tree(g.Perm(4 + g.IntN(9)))
}

func (g generator) tree(events []int) *node {
	n := leaf(symbol(events[0]))
	if len(events) > 1 {
		at := 1 + g.IntN(len(events)-1)
		op := []operator{opSequence, opSequence, opChoice, opShuffle}[g.IntN(4)]
		n = combine(op, g.tree(events[:at]), g.tree(events[at:]))
	}
	switch draw := g.Float64(); {
	case draw < 0.15:
		return repeat(n, 0, 1)
	case draw < 0.15+g.loopChance:
		return repeat(n, g.IntN(2), unbounded)
	default:
		return n
	}
}

// play returns a trace of n. Every decision is a fair coin or die.
func (g generator) play(n *node) []int {
	var round []int
	switch n.op {
	case opLeaf:
		return []int{int(n.symbol)}
	case opChoice:
		return g.play(n.children[g.IntN(len(n.children))])
	case opRepeat:
		for pass := 0; pass < n.least || (pass < n.most && g.IntN(2) == 0); pass++ {
			round = append(round, g.play(n.children[0])...)
		}
	case opSequence:
		for _, child := range n.children {
			round = append(round, g.play(child)...)
		}
	case opShuffle:
		for _, child := range n.children {
			round = g.interleave(round, g.play(child))
		}
	}
	return round
}

func (g generator) interleave(a, b []int) []int {
	var mixed []int
	for len(a) > 0 && len(b) > 0 {
		if g.IntN(2) == 0 {
			a, b = b, a
		}
		mixed = append(mixed, a[0])
		a = a[1:]
	}
	return slices.Concat(mixed, a, b)
}

// rounds leaves out empty rounds, as a log does. A share of them get a fault.
func (g generator) rounds(protocol *node, count int, faultShare float64) [][]int {
	var rounds [][]int
	for len(rounds) < count {
		round := g.play(protocol)
		if len(round) > 0 && g.Float64() < faultShare {
			round = g.spoil(round)
		}
		if len(round) > 0 {
			rounds = append(rounds, round)
		}
	}
	return rounds
}

func (g generator) spoil(round []int) []int {
	var steps []symbol
	for _, event := range round {
		steps = append(steps, symbol(event))
	}
	plant := []fault{dropStep, repeatStep, swapSteps}[g.IntN(3)]
	var spoiled []int
	for _, s := range plant(steps, g.IntN(len(steps))) {
		spoiled = append(spoiled, int(s))
	}
	return spoiled
}

// modelOf wraps a tree whose symbols are its events.
func modelOf(tree *node) *Model {
	var events []int
	for event := range maxSymbols {
		events = append(events, event)
	}
	return &Model{alphabet: newAlphabet([][]int{events}), tree: tree, matcher: newMatcher(tree)}
}

// inEvents returns m's tree with events for symbols.
func inEvents(m *Model, n *node) *node {
	copied := *n
	copied.children = nil
	if n.op == opLeaf {
		copied.symbol = symbol(m.alphabet.events[n.symbol][0])
	}
	for _, child := range n.children {
		copied.children = append(copied.children, inEvents(m, child))
	}
	return &copied
}

// sameLanguage decides exactly whether two trees accept the same rounds, apart from the empty one.
func sameLanguage(x, y *node) bool {
	a, b := newAutomaton(x), newAutomaton(y)
	queue := [][2]*frontier{{a.start, b.start}}
	seen := map[[2]*frontier]bool{}
	for i := 0; i < len(queue); i++ {
		p, q := queue[i][0], queue[i][1]
		if p.allowed != q.allowed || (i > 0 && p.mayEnd != q.mayEnd) {
			return false
		}
		for s := range p.allowed.all() {
			next := [2]*frontier{a.step(p, s), b.step(q, s)}
			if !seen[next] {
				seen[next] = true
				queue = append(queue, next)
			}
		}
	}
	return true
}

// letters names events a, b, c and so on.
func letters() []string {
	var names []string
	for event := range 200 {
		name := string(rune('a' + event%26))
		if event >= 26 {
			name += fmt.Sprint(event / 26)
		}
		names = append(names, name)
	}
	return names
}

func expectOf(m *Model) string {
	w := writer{alphabet: m.alphabet, names: letters()}
	return w.text(m.tree)
}

// TestRecovery mines 1,000 rounds of each random protocol, and compares the model's language with
// the protocol's. The seeds are fixed, so the quick form allows only the misses that it lists. The
// long form measures the share that is recovered, and needs about a hundred protocols for that:
//
//	go test ./daemon/internal/offline/learn/mine -run Recovery -v -protocols 100
func TestRecovery(t *testing.T) {
	for _, c := range []struct {
		name                   string
		loopChance, faultShare float64
		options                Options
		// quickCount and knownMisses are for the quick form, and leastShare for the long one.
		quickCount  int
		knownMisses []int
		leastShare  float64
	}{
		{"healthy", 0, 0, Options{IsHealthy: true}, 40, nil, 0.98},
		{"clean", 0, 0, Options{}, 20, nil, 0.98},
		{"faulty", 0, 0.01, Options{}, 12, nil, 0.88},
		{"loops_healthy", 0.12, 0, Options{IsHealthy: true}, 16, []int{1, 6, 8}, 0.80},
		{"loops_clean", 0.12, 0, Options{}, 6, []int{1}, 0.70},
		{"loops_faulty", 0.12, 0.01, Options{}, 6, []int{1}, 0.70},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			isQuick := *protocols == 0
			count := cmp.Or(*protocols, c.quickCount)
			recovered := 0
			for seed := range count {
				g := newGenerator(seed, c.loopChance)
				protocol := g.protocol()
				for c.loopChance > 0 && !hasLoop(protocol) {
					protocol = g.protocol()
				}
				m := Mine(g.rounds(protocol, 1000, c.faultShare), c.options)
				if sameLanguage(protocol, inEvents(m, m.tree)) {
					recovered++
					continue
				}
				t.Logf("seed %d: %s   mined as   %s", seed, expectOf(modelOf(protocol)), expectOf(m))
				if isQuick && !slices.Contains(c.knownMisses, seed) {
					t.Errorf("seed %d is not recovered", seed)
				}
				// Even a miss should raise few false alarms.
				const fresh, mostRejected = 1000, 10
				rejected := slices.DeleteFunc(g.rounds(protocol, fresh, 0), m.Accepts)
				if isQuick && len(rejected) > mostRejected {
					t.Errorf("seed %d rejects %d of %d correct rounds", seed, len(rejected), fresh)
				}
			}
			t.Logf("same language: %d of %d", recovered, count)
			if !isQuick && float64(recovered) < c.leastShare*float64(count) {
				t.Errorf("below %.0f%%", 100*c.leastShare)
			}
		})
	}
}

func hasLoop(tree *node) bool {
	return tree.most > 1 || slices.ContainsFunc(tree.children, hasLoop)
}
