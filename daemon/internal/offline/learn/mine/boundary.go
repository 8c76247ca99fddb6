package mine

const (
	// edgeShare is the least share of the commonest start (or end) that another must
	// have, after allowing for how often it comes at a boundary. Events that begin keys
	// only because the log began in mid-round fall below it.
	edgeShare = 0.3
	// noiseShare is the share of an event's places that may be put down to faults.
	noiseShare = 0.05
	// tellingCount is how often a thing must be due for its absence to mean something.
	tellingCount = 8
	// With fewer than busyBoundaries to a key, keys are short beside the log, and its edges
	// should cut no more than fewOutliers of them.
	busyBoundaries = 10
	fewOutliers    = 0.15
)

// A boundary is where one pass or round meets the next.
type boundary struct{ ends, starts set }

func (b boundary) lies(before, after symbol) bool {
	return b.ends.has(before) && b.starts.has(after)
}

// findBoundary grows a boundary from its likeliest pair of end and start.
func (n *neighbours) findBoundary() (boundary, bool) {
	end, start, isFound := n.likeliestPair()
	if !isFound {
		return boundary{}, false
	}
	pairs := n.follows[end][start]
	var grown boundary
	for s := range n.symbols.all() {
		if isInProportion(n.first[s]/n.first[start], n.follows[end][s]/pairs) {
			grown.starts |= only(s)
		}
		if isInProportion(n.last[s]/n.last[end], n.follows[s][start]/pairs) {
			grown.ends |= only(s)
		}
	}
	if grown.starts&grown.ends != 0 && grown.starts.size() > 1 && grown.ends.size() > 1 {
		// As in (a b) || c, the same pair may be at a boundary or within a round.
		return boundary{}, false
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
			likelihood := n.last[a] * n.first[b] * n.follows[a][b] / min(n.total[a], n.total[b])
			if isCommon && likelihood > best {
				end = a
				start = b
				best = likelihood
			}
		}
	}
	return end, start, best > 0
}

func isInProportion(atEdges, atBoundaries float64) bool {
	return atBoundaries > 0 && atEdges >= edgeShare*atBoundaries && atBoundaries >= noiseShare*atEdges
}

// isEven reports whether every end is followed by every start, as it would be if
// rounds were independent.
func (n *neighbours) isEven(b boundary) bool {
	boundaries := n.between(b.ends, b.starts)
	for end := range b.ends.all() {
		for start := range b.starts.all() {
			due := n.between(only(end), b.starts) * n.between(b.ends, only(start)) / boundaries
			if isMissing(n.follows[end][start], due) {
				return false
			}
		}
	}
	return true
}

// isMissing reports whether something was due often enough to tell, and hardly came.
func isMissing(seen, due float64) bool {
	return due >= tellingCount && seen < noiseShare*due
}

// explainsEdges reports whether the other events that begin or end keys can be put
// down to the log's edges. The c of (a b)+ c? cannot, since nothing ever follows it.
func (n *neighbours) explainsEdges(b boundary) bool {
	boundaries := n.between(b.ends, b.starts)
	keys := 0.0
	for e := range n.symbols.all() {
		keys += n.first[e]
	}
	areSpread := n.areOutliersSpread(&n.first, b.starts) && n.areOutliersSpread(&n.last, b.ends)
	if boundaries < busyBoundaries*keys && !areSpread {
		return false
	}
	for e := range n.symbols.all() {
		if !b.starts.has(e) && isStuckToEdge(n.first[e], n.total[e], boundaries/keys) {
			return false
		}
		if !b.ends.has(e) && isStuckToEdge(n.last[e], n.total[e], boundaries/keys) {
			return false
		}
	}
	return true
}

// areOutliersSpread reports whether the keys that begin (or end) elsewhere than expected
// are few, or do so at every other event, as they would if the log's edge fell in their midst.
func (n *neighbours) areOutliersSpread(atEdge *[maxSymbols]float64, expected set) bool {
	var keys, outliers, places float64
	for e := range n.symbols.all() {
		keys += atEdge[e]
		// Where reuse is rare, a true start or end may never have been seen at a boundary.
		if atEdge[e] >= (1-noiseShare)*n.total[e] {
			expected |= only(e)
		}
		if !expected.has(e) {
			outliers += atEdge[e]
			places += n.total[e]
		}
	}
	if outliers < fewOutliers*keys {
		return true
	}
	for e := range (n.symbols &^ expected).all() {
		if isMissing(atEdge[e], outliers*n.total[e]/places) {
			return false
		}
	}
	return true
}

// isStuckToEdge reports whether an event is nearly always at a key's edge, though
// it should often have been seen at a boundary.
func isStuckToEdge(atEdge, total, boundariesPerKey float64) bool {
	due := atEdge * boundariesPerKey
	return due >= tellingCount && total-atEdge < edgeShare*due
}

// openers returns the starts that hardly ever come within a round. They begin one
// wherever they come, so that a round which lost its end does not spoil the next.
func (n *neighbours) openers(b boundary) set {
	var openers set
	for start := range b.starts.all() {
		inner := n.between(n.symbols&^b.ends, only(start))
		if inner <= noiseShare*n.between(b.ends, only(start)) {
			openers |= only(start)
		}
	}
	return openers
}
