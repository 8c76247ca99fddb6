package mine

import "slices"

// maxGrowths bounds how often growLoop widens its body. Each time takes in all the
// traces of one length, and a true pass is seldom longer than this.
const maxGrowths = 10

// growLoop finds loops such as ((a || b) | c)+, whose passes no simple rule can cut.
// It takes the shortest traces for single passes. While the loop rejects any trace,
// it takes the shortest of those for single passes too.
func growLoop(s search, b bag) *node {
	var passes bag
	rejected := b
	for range maxGrowths {
		shortest := slices.MinFunc(rejected, func(x, y trace) int { return len(x.steps) - len(y.steps) })
		added, _ := rejected.divide(func(t trace) bool { return len(t.steps) == len(shortest.steps) })
		passes = append(passes, added...)
		loop := repeat(s.sketch().discover(passes), 1, unbounded)

		a := newAutomaton(loop)
		_, rejected = b.divide(func(t trace) bool { return a.widest <= maxWidth && a.accepts(t.steps) })
		s.spent += b.size() + a.work()
		if a.widest > maxWidth {
			break
		}
		if len(rejected) == 0 {
			return loop.withoutEvidence()
		}
	}
	return shuffleOfRuns(s, b)
}
