package mine

// Cuts returns, for each key's events, the indexes at which a new round begins.
// They are never 0, and there are none if keys are not reused. The first and last
// round of a key may be cut short, and a few may have faults.
//
// A round begins at a boundary: where an event that ends keys is followed by one that
// begins them. A loop within a round has boundaries too, but only reuse lets every end
// be followed by every start. If the two cannot be told apart nothing is cut, and
// Mine finds the loop.
func Cuts(keys [][]int) [][]int {
	cuts := make([][]int, len(keys))
	events := newAlphabet(keys)
	traces := events.bagOf(keys)
	n := neighboursOf(traces)
	s, isFound := n.findBoundary()
	if !isFound {
		return cuts
	}
	c := cutter{boundary: s, openers: n.openers(s)}
	if !c.makesIndependentRounds(traces) {
		return cuts
	}
	for k, key := range keys {
		steps, _ := events.encode(key)
		cuts[k] = c.cuts(steps)
	}
	return cuts
}

// A cutter begins a round at each boundary and each opener.
type cutter struct {
	boundary boundary
	openers  set
}

func (c cutter) cuts(steps []symbol) []int {
	var cuts []int
	for i := 1; i < len(steps); i++ {
		if c.openers.has(steps[i]) || c.boundary.lies(steps[i-1], steps[i]) {
			cuts = append(cuts, i)
		}
	}
	return cuts
}

// makesIndependentRounds reports whether an event in one round is free to come in the
// next. If (a b)+ || c were cut into passes, no c would be followed by another.
func (c cutter) makesIndependentRounds(keys bag) bool {
	var pairs float64
	var inEarlier, inLater, inBoth [maxSymbols]float64
	count := func(counts *[maxSymbols]float64, symbols set, weight int) {
		for s := range symbols.all() {
			counts[s] += float64(weight)
		}
	}
	for _, t := range keys {
		var earlier set
		from := 0
		for _, to := range append(c.cuts(t.steps), len(t.steps)) {
			later := setOf(t.steps[from:to])
			if from > 0 {
				pairs += float64(t.weight)
				count(&inEarlier, earlier, t.weight)
				count(&inLater, later, t.weight)
				count(&inBoth, earlier&later, t.weight)
			}
			earlier = later
			from = to
		}
	}
	for s := range keys.symbols().all() {
		if isMissing(inBoth[s], inEarlier[s]*inLater[s]/pairs) {
			return false
		}
	}
	return true
}
