package template

import (
	"math"
	"slices"
)

const (
	// maxFewWords is the most words that stand in one place if each is a choice of the program's, and not a name.
	maxFewWords = 6
	// maxWordings is the most events that begin with the same few words. Beyond it, they end in free text.
	maxWordings = 12
	// togetherShare is the share of keys that see several words, above which those are steps of one protocol.
	togetherShare = 0.1
)

// isParameter reports whether the words of a class are all one event's. hasRivals says that other words stand in their place too.
func (s *sorter) isParameter(class []word, lines []int32, place int, hasRivals bool) bool {
	if slices.Contains(class, anyValues) && !slices.ContainsFunc(class, func(w word) bool { return w != anyValues && !s.isCode[w] }) {
		return true // numbers, some of them small
	}
	hasCodes := slices.ContainsFunc(class, func(w word) bool { return s.isCode[w] })
	byKey := map[int][]word{}
	for _, line := range lines {
		key := s.lines[line].Key
		byKey[key] = append(byKey[key], s.wordAt(line, place))
	}
	together := 0
	for _, seen := range byKey {
		if slices.ContainsFunc(seen, func(w word) bool { return w != seen[0] }) {
			together++
		}
	}
	if float64(together) >= togetherShare*float64(len(byKey)) {
		return !haveOrder(byKey) || hasCodes && s.wordsTellSteps(lines, place)
	}
	isFew := len(class) <= maxFewWords && !hasCodes
	if !isFew || s.isAttribute(lines, place) {
		return true
	}
	if hasRivals {
		return false // as with shipped and cancelled beside received
	}
	groups := make([][]int32, len(class))
	for _, line := range lines {
		at := slices.Index(class, s.wordAt(line, place))
		groups[at] = append(groups[at], line)
	}
	return !s.leadApart(groups)
}

// wordsTellSteps reports whether the words after a place mostly change from a key's line to
// its next. A code before them is then a thread's or a worker's name, whatever order those come in.
func (s *sorter) wordsTellSteps(lines []int32, place int) bool {
	wordsAfter := func(line int32) []word {
		rest := slices.Clone(s.words[line][min(place+1, len(s.words[line])):])
		return slices.DeleteFunc(rest, func(w word) bool { return w == anyValues || s.isCode[w] })
	}
	pairs, changes := 0, 0
	for _, line := range lines {
		if before := s.previous[line]; before >= 0 && s.wordAt(before, place) != s.wordAt(line, place) {
			pairs++
			if !slices.Equal(wordsAfter(before), wordsAfter(line)) {
				changes++
			}
		}
	}
	const mostly = 0.8
	return float64(changes) > mostly*float64(pairs)
}

// haveOrder reports whether keys see words in some order, and not at random as they do the names of threads.
func haveOrder(byKey map[int][]word) bool {
	all := map[word]int{}
	firsts := map[word]int{}
	lasts := map[word]int{}
	lines, pairs, repeats := 0, 0, 0
	for _, seen := range byKey {
		firsts[seen[0]]++
		lasts[seen[len(seen)-1]]++
		for i, w := range seen {
			all[w]++
			lines++
			if i > 0 {
				pairs++
			}
			if i > 0 && w == seen[i-1] {
				repeats++
			}
		}
	}
	// Few keys cannot show many different first words.
	const skew = 0.75
	variety := min(entropy(all), math.Log2(float64(len(byKey))))
	if min(entropy(firsts), entropy(lasts)) < skew*variety {
		return true
	}
	// Steps that come in any order still come once each.
	byChance := 0.0
	for _, count := range all {
		byChance += float64(pairs) * math.Pow(float64(count)/float64(lines), 2)
	}
	const enoughToTell, fewer = 10, 0.3
	return byChance >= enoughToTell && float64(repeats) < fewer*byChance
}

func entropy(counts map[word]int) float64 {
	var sorted []int
	total := 0
	for _, count := range counts {
		sorted = append(sorted, count)
		total += count
	}
	slices.Sort(sorted) // so that the sum is the same in every run
	bits := 0.0
	for _, count := range sorted {
		share := float64(count) / float64(total)
		bits -= share * math.Log2(share)
	}
	return bits
}

// isAttribute reports whether a place's word is mostly in its key's neighbouring lines too, as a host's or a user's name is.
func (s *sorter) isAttribute(lines []int32, place int) bool {
	repeated, neighboured := 0, 0
	for _, line := range lines {
		neighbours := slices.DeleteFunc([]int32{s.previous[line], s.next[line]}, func(neighbour int32) bool {
			return neighbour < 0 || slices.Equal(s.words[neighbour], s.words[line])
		})
		if len(neighbours) > 0 {
			neighboured++
		}
		if slices.ContainsFunc(neighbours, func(neighbour int32) bool { return slices.Contains(s.words[neighbour], s.wordAt(line, place)) }) {
			repeated++
		}
	}
	return repeated*2 > neighboured
}

// leadApart reports whether the group that a line is in nearly decides what its key does next, or did before.
func (s *sorter) leadApart(groups [][]int32) bool {
	const leastLines = 5
	groups = slices.DeleteFunc(slices.Clone(groups), func(g []int32) bool { return len(g) < leastLines })
	for _, neighbours := range [][]int32{s.next, s.previous} {
		wordings := make([]map[wording]float64, len(groups))
		for i, group := range groups {
			wordings[i] = map[wording]float64{}
			for _, line := range group {
				wordings[i][s.wordingOf(neighbours[line])] += 1 / float64(len(group))
			}
		}
		for i := range wordings {
			if slices.ContainsFunc(wordings[:i], func(other map[wording]float64) bool { return areApart(wordings[i], other) }) {
				return true
			}
		}
	}
	return false
}

// wording is a line's first words. It stands in for its event, which is not known yet.
type wording [8]word

func (s *sorter) wordingOf(line int32) (w wording) {
	if line >= 0 {
		copy(w[:], s.words[line])
	}
	for i := range w {
		if s.isCode[w[i]] {
			w[i] = anyValues
		}
	}
	return w
}

// areApart compares two groups' shares of wordings. Wordings that are each rare are names, and show nothing.
func areApart(a, b map[wording]float64) bool {
	const common, overlap = 0.3, 0.05
	hasOwn := func(own, other map[wording]float64) bool {
		for w, share := range own {
			if share >= common && other[w] <= overlap*share {
				return true
			}
		}
		return false
	}
	return hasOwn(a, b) && hasOwn(b, a)
}

// isFollowedByNames is for a word after which there are several wordings, and no key sees two of them.
func (s *sorter) isFollowedByNames(node leaf, leaves []leaf) bool {
	const several = 4
	if node.firstChoice < 0 || len(leaves) < several {
		return false
	}
	keys := 0
	for _, l := range leaves {
		keys += len(s.spansOf(l))
	}
	return float64(keys) < (1+togetherShare)*float64(len(s.spansOf(node)))
}

// mergeAlike is for events that begin with the same words. Those that play the
// same part as the commonest become one, which those words are enough to find.
func (s *sorter) mergeAlike(node leaf, leaves []leaf) []leaf {
	slices.SortStableFunc(leaves, func(a, b leaf) int { return len(b.lines) - len(a.lines) })
	commonest := s.spansOf(leaves[0])
	// The objects of a verb may lead apart, as GET and POST do after Started, and are still no outcomes.
	hasObjects := s.beginsWithVerb(node) || node.firstChoice < 0
	var steps, outcomes []leaf
	alike := []leaf{leaves[0]}
	for i, other := range leaves[1:] {
		switch {
		case i < maxWordings && areSteps(commonest, s.spansOf(other)):
			steps = append(steps, other)
		case i < maxWordings && !hasObjects && s.leadApart([][]int32{leaves[0].lines, other.lines}):
			outcomes = append(outcomes, other)
		default:
			alike = append(alike, other)
		}
	}
	// Beside wordings that are names, a few that happen to lead elsewhere are names too.
	if len(alike) > len(outcomes) && len(leaves) > maxFewWords {
		alike = append(alike, outcomes...)
		outcomes = nil
	}
	distinct := slices.Concat(steps, outcomes)
	var merged []int32
	for _, l := range alike {
		merged = append(merged, l.lines...)
	}
	if len(distinct) == len(leaves)-1 {
		return leaves
	}
	slices.Sort(merged)
	node.lines = merged
	return append(distinct, node)
}

// span is a key's first and last line of one event.
type span struct{ first, last int32 }

func (s *sorter) spansOf(l leaf) map[int]span {
	spans := map[int]span{}
	for _, line := range l.lines {
		known, isKnown := spans[s.lines[line].Key]
		if !isKnown {
			known.first = line
		}
		spans[s.lines[line].Key] = span{known.first, line}
	}
	return spans
}

// areSteps reports whether the keys that have a rarer event nearly always have the commoner too, or often and in one order.
func areSteps(commoner, rarer map[int]span) bool {
	const nearlyAlways = 0.9
	var together, before, after float64
	for key, own := range rarer {
		other, hasBoth := commoner[key]
		if !hasBoth {
			continue
		}
		together++
		if own.last < other.last {
			before++
		}
		if own.first > other.first {
			after++
		}
	}
	keys := float64(len(rarer))
	return together >= nearlyAlways*keys || together >= togetherShare*keys && max(before, after) >= nearlyAlways*together
}
