package mine

import (
	"math"
	"slices"
)

// byChance is the probability below which a pattern is not put down to chance.
const byChance = 0.05

// groupStages joins neighbouring stages that are skipped together, so that
// a (b c?)? is not written as a b? c?. Groups within a group are found when it is divided in turn.
func groupStages(b bag, stages []set) []set {
	var widestFrom, widestTo int
	for anchor := range stages {
		from, to := anchor, anchor
		for from > 0 && needs(b, stages[from-1], stages[anchor]) {
			from--
		}
		for to < len(stages)-1 && needs(b, stages[to+1], stages[anchor]) {
			to++
		}
		if to-from > widestTo-widestFrom {
			widestFrom, widestTo = from, to
		}
	}
	if widestFrom == widestTo {
		return stages
	}
	var group set
	for _, stage := range stages[widestFrom : widestTo+1] {
		group |= stage
	}
	return slices.Concat(groupStages(b, stages[:widestFrom]), []set{group}, groupStages(b, stages[widestTo+1:]))
}

// needs reports whether a part comes only with an anchor that is itself optional,
// and too often for that to be chance.
func needs(b bag, part, anchor set) bool {
	var withPart, withAnchor int
	for _, t := range b {
		hasPart, hasAnchor := t.symbols&part != 0, t.symbols&anchor != 0
		if hasPart && !hasAnchor {
			return false
		}
		if hasPart {
			withPart += t.weight
		}
		if hasAnchor {
			withAnchor += t.weight
		}
	}
	return isUnlikely(withAnchor, b.weight(), withPart)
}

// isUnlikely reports whether something that holds for some of all traces would
// hardly hold by chance so many times running.
func isUnlikely(some, all, times int) bool {
	return math.Pow(float64(some)/float64(all), float64(times)) < byChance
}
