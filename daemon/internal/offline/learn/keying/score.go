package keying

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
)

// candidate is one slot, or several that have the same values.
type candidate struct {
	slots []*slot
	uses  []use
	// values are the sampled ones.
	values map[uint32]bool
	// score is by the best of the census's kindings.
	score   float64
	kinding int
}

// candidates returns the best few that are not the same key.
func (s *census) candidates(name string, most int) []candidate {
	singles := s.singles()
	// Only the commonest slots can be part of a key, and each pair of them is compared.
	const mostJoined = 60
	var all []candidate
	for i, single := range singles {
		if name == "" && i < mostJoined || name != "" && single.slots[0].isCalled(name) {
			all = append(all, s.widen(single, singles[:min(len(singles), mostJoined)]))
		}
	}

	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(b.score*b.simplicity(), a.score*a.simplicity()) })
	var best []candidate
	for _, c := range all {
		isKnown := slices.ContainsFunc(best, func(better candidate) bool {
			isSame := better.hasMostValuesOf(c) && 2*len(c.values) >= len(better.values)
			return c.sharesLinesWith(better) && (isSame || c.isFragmentOf(better))
		})
		if len(best) < most && !isKnown && !c.isNarrowerThanOneOf(all) && len(s.kindings) > 0 && (c.score > 0 || name != "") {
			best = append(best, c)
		}
	}
	return best
}

// singles returns a candidate for each slot, the commonest first. Of slots with the very same uses, the first way's stands for all.
func (s *census) singles() []candidate {
	var singles []candidate
	byCount := map[int][]*slot{}
	for _, w := range ways {
		for _, name := range slices.Sorted(maps.Keys(s.slots[w])) {
			found := s.slots[w][name]
			count := len(found.uses)
			isRepeat := slices.ContainsFunc(byCount[count], func(other *slot) bool { return other.way != w && slices.Equal(other.uses, found.uses) })
			if count < 2 || isRepeat {
				continue
			}
			byCount[count] = append(byCount[count], found)
			if c := s.newCandidate([]*slot{found}, found.uses); len(c.values) > 1 {
				singles = append(singles, c)
			}
		}
	}
	slices.SortStableFunc(singles, func(a, b candidate) int { return len(b.uses) - len(a.uses) })
	return singles
}

func (s *slot) isCalled(name string) bool {
	return s.name == name || len(s.values) > 0 && (strings.EqualFold(s.keyName(), name) || s.word == name)
}

// simplicity prefers a key that takes fewer patterns to find.
func (c candidate) simplicity() float64 {
	const eachFurther, forShape, forForm, forParts = 0.97, 0.99, 0.9, 0.9
	simplicity := math.Pow(eachFurther, float64(min(len(c.slots), 3)-1))
	if c.slots[0].sort == byPunctuation || c.slots[0].isGrouped() {
		simplicity *= forForm
	} else if c.slots[0].sort == byShape {
		simplicity *= forShape // the word before a value makes the better pattern, if it finds as many
	}
	if c.slots[0].grain == parts {
		simplicity *= forParts
	}
	return simplicity
}

// widen adds the slots that have the same values, for as long as that helps.
func (s *census) widen(c candidate, others []candidate) candidate {
	const leastGain, manyMore, mostLoss = 1.02, 1.1, 0.7
	for _, other := range others {
		isText := len(other.slots[0].values) > 0
		if !isText || other.slots[0] == c.slots[0] || !c.hasMostValuesOf(other) {
			continue
		}
		// A line counts once, for the slot that came first.
		uses := slices.Concat(c.uses, other.uses)
		slices.SortStableFunc(uses, func(a, b use) int { return int(a.line - b.line) })
		uses = slices.CompactFunc(uses, func(a, b use) bool { return a.line == b.line })
		if len(uses) == len(c.uses) {
			continue
		}
		wider := s.newCandidate(slices.Concat(c.slots, other.slots), uses)
		// Small numbers are the same by chance, but names and ids are not. Their lines may be worth having only together with others.
		isSurelySame := other.slots[0].isDistinctive() && float64(len(uses)) > manyMore*float64(len(c.uses))
		if wider.score > c.score*leastGain || isSurelySame && wider.score > c.score*mostLoss {
			c = wider
		}
	}
	return c
}

// hasMostValuesOf reports whether nearly all of the other's values are among this one's, or each has half of the other's.
func (c candidate) hasMostValuesOf(other candidate) bool {
	if len(other.values) > 2*len(c.values) {
		return false
	}
	shared := 0
	for value := range other.values {
		if c.values[value] {
			shared++
		}
	}
	return shared*10 >= 9*len(other.values) || shared*2 >= max(len(c.values), len(other.values))
}

// isFragmentOf reports whether it only groups some of the other's lines as the other does, as part of an id would.
func (c candidate) isFragmentOf(other candidate) bool {
	type pair struct{ own, others uint32 }
	pairs := map[pair]bool{}
	others := map[uint32]bool{}
	for _, u := range c.uses {
		if at, isFound := other.useOn(u.line); isFound {
			pairs[pair{u.value, other.uses[at].value}] = true
			others[other.uses[at].value] = true
		}
	}
	const slack, fewer = 1.2, 0.7
	isPart := c.slots[0].grain == parts || float64(len(c.uses)) < fewer*float64(len(other.uses))
	return isPart && float64(len(pairs)) <= slack*float64(min(len(c.values), len(others)))
}

// isNarrowerThanOneOf reports whether another good candidate is the same key, and is found in many more lines.
func (c candidate) isNarrowerThanOneOf(others []candidate) bool {
	return slices.ContainsFunc(others, func(other candidate) bool {
		isWider := 2*len(other.uses) > 3*len(c.uses) && len(other.values) < 2*len(c.values)
		return isWider && 2*other.score > c.score && c.sharesLinesWith(other) && c.isFragmentOf(other)
	})
}

func (c candidate) useOn(line int32) (at int, isFound bool) {
	return slices.BinarySearchFunc(c.uses, line, func(u use, line int32) int { return int(u.line - line) })
}

func (c candidate) sharesLinesWith(other candidate) bool {
	shared := 0
	for _, u := range c.uses {
		if _, isFound := other.useOn(u.line); isFound {
			shared++
		}
	}
	return shared*2 >= len(c.uses)
}

func (s *census) newCandidate(slots []*slot, uses []use) candidate {
	c := candidate{slots: slots, uses: uses, values: map[uint32]bool{}}
	// previous has the line of each use's value before it, or -1.
	previous := make([]int32, len(uses))
	last := map[uint32]int32{}
	lifetimes := 0.0
	for i, u := range uses {
		before, isKnown := last[u.value]
		previous[i] = -1
		last[u.value] = u.line
		c.values[u.value] = true
		if isKnown {
			previous[i] = before
			lifetimes += float64(u.line - before)
		}
	}
	// A key that is used again and again lives as long as the log, so that only counts against it.
	const mostPenalty = 0.9
	transience := 1 - mostPenalty*lifetimes/float64(len(last))/float64(s.lines)
	coverage := min(1, float64(len(uses))*float64(s.sampling)/float64(s.lines))
	// A field with a handful of values is a kind of thing, and seldom a thing.
	const handful = 10
	values := float64(len(last)) * float64(s.sampling)
	transience *= values / (values + handful)
	scores := make([]float64, len(s.kindings))
	for number, k := range s.kindings {
		if slices.Contains(k.fields, slots[0].name) {
			continue
		}
		score := k.order(uses, previous) * transience * math.Sqrt(coverage)
		scores[number] = score
		// Each field of a pair has to earn its place. A user's name is easy to predict, but is no step.
		const priceOfAPair, leastShare = 1.3, 0.05
		if len(k.singles) > 0 {
			score /= priceOfAPair
		}
		hasIdleField := slices.ContainsFunc(k.singles, func(single int) bool { return scores[single] < leastShare*score })
		if score > c.score && !hasIdleField {
			c.score = score
			c.kinding = number
		}
	}
	return c
}

// order is the bits that a line's kind takes less to write once its key's previous
// line is known, times the share of lines that are of another kind than that one.
func (k kinding) order(uses []use, previous []int32) float64 {
	const noLine = maxKinds
	var pairs [maxKinds + 1][maxKinds]float64
	var befores [maxKinds + 1]float64
	var kinds [maxKinds]float64
	changes := 0.0
	for i, u := range uses {
		kind := k.kinds[u.line]
		before := uint8(noLine)
		if previous[i] >= 0 {
			before = k.kinds[previous[i]]
		}
		isAbsent := k.absent != 0 && (before == k.absent || kind == k.absent)
		if before != noLine && before != kind && !isAbsent {
			changes++
		}
		pairs[before][kind]++
		befores[before]++
		kinds[kind]++
	}
	total := float64(len(uses))
	saved := 0.0
	// Each pair that occurs has to be written down too, or chance would look like order.
	const bitsForAPair = 2
	for before := range pairs {
		for kind, count := range pairs[before] {
			if count > 0 {
				saved += count*math.Log2(count*total/befores[before]/kinds[kind]) - bitsForAPair
			}
		}
	}
	return max(0, saved/total) * changes / total
}
