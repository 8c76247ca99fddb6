package mine

const (
	// edgeShare is the least share of the commonest start (or end) that another must
	// have, after allowing for how often it comes at a seam. Events that begin keys
	// only because the log began in mid-round fall below it.
	edgeShare = 0.3
	// strayShare is the share of an event's places that may be put down to faults.
	strayShare = 0.05
	// tellingCount is how often a thing must be due for its absence to mean something.
	tellingCount = 8
)

// Cuts returns, for each key's events, the indexes at which a new round begins.
// They are never 0, and there are none if keys are not reused. The first and last
// round of a key may be cut short, and a few may have faults.
//
// A round begins at a seam: where an event that ends keys is followed by one that
// begins them. A loop within a round has seams too, but only reuse lets every end
// be followed by every start. If the two cannot be told apart nothing is cut, and
// Mine finds the loop.
func Cuts(keys [][]int) [][]int {
	cuts := make([][]int, len(keys))
	events := newAlphabet(keys)
	n := neighboursOf(events.bagOf(keys))
	s, isReused := n.findSeam()
	if !isReused {
		return cuts
	}
	openers := n.openers(s)
	for k, key := range keys {
		steps, _ := events.encode(key)
		for i := 1; i < len(steps); i++ {
			if openers.has(steps[i]) || s.lies(steps[i-1], steps[i]) {
				cuts[k] = append(cuts[k], i)
			}
		}
	}
	return cuts
}

// A seam is where one pass or round meets the next.
type seam struct{ ends, starts set }

func (s seam) lies(before, after symbol) bool {
	return s.ends.has(before) && s.starts.has(after)
}

// neighbours counts how keys begin and end, and what follows what.
type neighbours struct {
	symbols            set
	total, first, last [maxSymbols]float64
	follows            [maxSymbols][maxSymbols]float64
}

func neighboursOf(keys bag) *neighbours {
	n := &neighbours{symbols: keys.symbols()}
	for _, t := range keys {
		weight := float64(t.weight)
		for i, s := range t.steps {
			n.total[s] += weight
			if i == 0 {
				n.first[s] += weight
			} else {
				n.follows[t.steps[i-1]][s] += weight
			}
			if i == len(t.steps)-1 {
				n.last[s] += weight
			}
		}
	}
	return n
}

// between counts the places where one of from is followed by one of to.
func (n *neighbours) between(from, to set) float64 {
	count := 0.0
	for a := range from.all() {
		for b := range to.all() {
			count += n.follows[a][b]
		}
	}
	return count
}

// findSeam grows a seam from its likeliest pair of end and start.
func (n *neighbours) findSeam() (seam, bool) {
	end, start, isFound := n.likeliestPair()
	if !isFound {
		return seam{}, false
	}
	pairs := n.follows[end][start]
	var wide seam
	for s := range n.symbols.all() {
		if isInProportion(n.first[s]/n.first[start], n.follows[end][s]/pairs) {
			wide.starts |= only(s)
		}
		if isInProportion(n.last[s]/n.last[end], n.follows[s][start]/pairs) {
			wide.ends |= only(s)
		}
	}
	if wide.starts&wide.ends != 0 && wide.starts.size() > 1 && wide.ends.size() > 1 {
		// As in (a b) || c, the same pair may be at a seam or within a round.
		return seam{}, false
	}
	// The log's edges can make an inner event look like a start or an end.
	for _, s := range []seam{wide, {wide.ends, only(start)}, {only(end), wide.starts}} {
		if n.isEven(s) && n.explainsEdges(s) {
			return s, true
		}
	}
	return seam{}, false
}

// likeliestPair returns the neighbours that most often end and begin keys. Neither
// may be much rarer in that place than the commonest event there.
func (n *neighbours) likeliestPair() (end, start symbol, isFound bool) {
	var mostFirst, mostLast, best float64
	for s := range n.symbols.all() {
		mostFirst = max(mostFirst, n.first[s])
		mostLast = max(mostLast, n.last[s])
	}
	for a := range n.symbols.all() {
		for b := range n.symbols.all() {
			isCommon := n.last[a] >= edgeShare*mostLast && n.first[b] >= edgeShare*mostFirst
			score := n.last[a] * n.first[b] * n.follows[a][b] / min(n.total[a], n.total[b])
			if isCommon && score > best {
				end, start, best = a, b, score
			}
		}
	}
	return end, start, best > 0
}

func isInProportion(atEdges, atSeams float64) bool {
	return atSeams > 0 && atEdges >= edgeShare*atSeams && atSeams >= strayShare*atEdges
}

// isEven reports whether every end is followed by every start, as it would be if
// rounds were independent.
func (n *neighbours) isEven(s seam) bool {
	seams := n.between(s.ends, s.starts)
	for end := range s.ends.all() {
		for start := range s.starts.all() {
			due := n.between(only(end), s.starts) * n.between(s.ends, only(start)) / seams
			if due >= tellingCount && n.follows[end][start] < strayShare*due {
				return false
			}
		}
	}
	return true
}

// explainsEdges reports whether the other events that begin or end keys can be put
// down to the log's edges. The c of (a b)+ c? cannot, since nothing ever follows it.
func (n *neighbours) explainsEdges(s seam) bool {
	seams := n.between(s.ends, s.starts)
	keys := 0.0
	for e := range n.symbols.all() {
		keys += n.first[e]
	}
	for e := range n.symbols.all() {
		if !s.starts.has(e) && isStuckToEdge(n.first[e], n.total[e], seams/keys) {
			return false
		}
		if !s.ends.has(e) && isStuckToEdge(n.last[e], n.total[e], seams/keys) {
			return false
		}
	}
	return true
}

// isStuckToEdge reports whether an event is nearly always at a key's edge, though
// it should often have been seen at a seam.
func isStuckToEdge(atEdge, total, seamsPerKey float64) bool {
	due := atEdge * seamsPerKey
	return due >= tellingCount && total-atEdge < edgeShare*due
}

// openers returns the starts that hardly ever come within a round. They begin one
// wherever they come, so that a round which lost its end does not spoil the next.
func (n *neighbours) openers(s seam) set {
	var openers set
	for start := range s.starts.all() {
		inner := n.between(n.symbols&^s.ends, only(start))
		if inner <= strayShare*n.between(s.ends, only(start)) {
			openers |= only(start)
		}
	}
	return openers
}
