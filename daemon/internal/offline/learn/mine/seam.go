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
	// With fewer than busySeams to a key, keys are short beside the log, and its edges
	// should cut no more than fewStrays of them.
	busySeams = 10
	fewStrays = 0.15
)

// A seam is where one pass or round meets the next.
type seam struct{ ends, starts set }

func (s seam) lies(before, after symbol) bool {
	return s.ends.has(before) && s.starts.has(after)
}

// findSeam grows a seam from its likeliest pair of end and start.
func (n *neighbours) findSeam() (seam, bool) {
	end, start, isFound := n.likeliestPair()
	if !isFound {
		return seam{}, false
	}
	pairs := n.follows[end][start]
	var grown seam
	for s := range n.symbols.all() {
		if isInProportion(n.first[s]/n.first[start], n.follows[end][s]/pairs) {
			grown.starts |= only(s)
		}
		if isInProportion(n.last[s]/n.last[end], n.follows[s][start]/pairs) {
			grown.ends |= only(s)
		}
	}
	if grown.starts&grown.ends != 0 && grown.starts.size() > 1 && grown.ends.size() > 1 {
		// As in (a b) || c, the same pair may be at a seam or within a round.
		return seam{}, false
	}
	return grown, n.isEven(grown) && n.explainsEdges(grown)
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
				end = a
				start = b
				best = score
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
			if isMissing(n.follows[end][start], due) {
				return false
			}
		}
	}
	return true
}

// isMissing reports whether something was due often enough to tell, and hardly came.
func isMissing(seen, due float64) bool {
	return due >= tellingCount && seen < strayShare*due
}

// explainsEdges reports whether the other events that begin or end keys can be put
// down to the log's edges. The c of (a b)+ c? cannot, since nothing ever follows it.
func (n *neighbours) explainsEdges(s seam) bool {
	seams := n.between(s.ends, s.starts)
	keys := 0.0
	for e := range n.symbols.all() {
		keys += n.first[e]
	}
	areSpread := n.areStraysSpread(&n.first, s.starts) && n.areStraysSpread(&n.last, s.ends)
	if seams < busySeams*keys && !areSpread {
		return false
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

// areStraysSpread reports whether the keys that begin (or end) elsewhere than expected
// are few, or do so at every other event, as they would if the log's edge fell in their midst.
func (n *neighbours) areStraysSpread(atEdge *[maxSymbols]float64, expected set) bool {
	var keys, strays, places float64
	for e := range n.symbols.all() {
		keys += atEdge[e]
		// Where reuse is rare, a true start or end may never have been seen at a seam.
		if atEdge[e] >= (1-strayShare)*n.total[e] {
			expected |= only(e)
		}
		if !expected.has(e) {
			strays += atEdge[e]
			places += n.total[e]
		}
	}
	if strays < fewStrays*keys {
		return true
	}
	for e := range (n.symbols &^ expected).all() {
		if isMissing(atEdge[e], strays*n.total[e]/places) {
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
