package learn

import (
	"cmp"
	"math"
	"slices"
)

// skeleton has, for each of a vocabulary's events, whether it is a step of the protocol.
// The others are incidental, as a note on a rendered template is, and a spec leaves them out.
type skeleton []bool

// with returns a copy in which some events are steps.
func (s skeleton) with(events ...int) skeleton {
	wider := slices.Clone(s)
	for _, event := range events {
		wider[event] = true
	}
	return wider
}

// toggled returns a copy in which an event has changed sides.
func (s skeleton) toggled(event int) skeleton {
	other := slices.Clone(s)
	other[event] = !other[event]
	return other
}

func (s skeleton) steps() (events []int) {
	for event, isStep := range s {
		if isStep {
			events = append(events, event)
		}
	}
	return events
}

// design is what has to be chosen before the order can be mined.
type design struct {
	skeleton skeleton
	cut      cutting
	stance   stance
	// hasCatchAll makes a violation of any unknown line that bears the key.
	hasCatchAll bool
	// isPlain says that expect is about as short as a list of the steps, is strict, and flags no more than a log has faults.
	isPlain bool
	// flagged is the share of rounds that it rejects.
	flagged float64
	// worth is comparable only within one search.
	worth float64
}

// search looks for the design that catches the most faults in a log's later rounds, while flagging none of them.
type search struct {
	*vocabulary
	traces    []trace
	end       int64
	isHealthy bool
	// keysWith and linesOf count by event, and last for the catch-all.
	keysWith, linesOf []int
	core              []int
	effort            effort
	// progress says of each line how many of its key's lines come before it.
	progress map[*line]int
	// weighed remembers designs by their steps.
	weighed map[string]design
}

// effort says how well a skeleton's order is mined.
type effort uint8

const (
	thorough effort = iota
	sketching
)

// searchLines is enough to compare skeletons by.
const searchLines = 6000

// designOf chooses from traces that have all of the vocabulary's events. Its skeleton is nil if none gives enough whole rounds.
func (l *learner) designOf(v *vocabulary, traces []trace, end int64) design {
	s := search{vocabulary: v, traces: someTraces(traces, searchLines), end: end, isHealthy: l.IsHealthy, weighed: map[string]design{}}
	s.keysWith = make([]int, len(v.events)+1)
	for _, t := range traces {
		for _, event := range distinctEvents(t) {
			s.keysWith[event]++
		}
	}
	s.progress = map[*line]int{}
	for _, t := range s.traces {
		for i, l := range t.lines {
			s.progress[l] = i
		}
	}
	s.linesOf = v.countsIn(traces)
	isNoise := noiseIn(traces, len(s.keysWith))
	eligible := s.eligible(isNoise, len(traces))
	none := make(skeleton, len(v.events))

	if len(eligible) < 2 {
		return design{}
	}
	hasSeenAll := !slices.Contains(isNoise, true) && s.hasSeenEveryKind(traces)
	if hasSeenAll {
		every := s.weigh(slices.Repeat(skeleton{true}, len(none)))
		every.hasCatchAll = true
		if l.IsHealthy || every.flagged <= likelyFaults && every.skeleton != nil {
			return every
		}
	}
	s.core = s.coreOf(eligible, traces)
	if s.hasOnlySteps(eligible, isNoise) {
		if all := s.weigh(none.with(eligible...)); all.isPlain {
			return all
		}
	}
	s.effort = sketching
	clear(s.weighed)
	best := s.improve(s.weigh(none.with(s.core...)), eligible)
	if len(s.core) > longCore && best.skeleton != nil {
		return best
	}
	// Steps that are worth having only together, such as two ways to end, are not found by adding one at a time.
	const commonShare = 0.15
	common := slices.DeleteFunc(slices.Clone(eligible), func(event int) bool {
		return float64(s.keysWith[event]) < commonShare*float64(s.keysWith[eligible[0]])
	})
	for _, start := range []design{s.weigh(none.with(common...)), s.bestPair(none, eligible)} {
		best = better(best, s.improve(start, eligible))
	}
	return best
}

// hasOnlySteps reports whether the log has no trickle of rare lines, which a program writes when it has more to say than its steps.
func (s *search) hasOnlySteps(eligible []int, isNoise []bool) bool {
	const rareShare, fewLines, leftShare = 0.02, 10, 0.004
	keys := s.keysWith[eligible[0]]
	left := 0
	for event, with := range s.keysWith {
		isRare := float64(with) < rareShare*float64(keys) || s.linesOf[event] < fewLines
		switch {
		case isNoise[event]:
		case !slices.Contains(eligible, event):
			left += with
		case isRare:
			return false
		}
	}
	return float64(left) <= leftShare*float64(keys)
}

// longCore is the length from which the steps of the core are not each put in doubt, so that time stays linear in them.
const longCore = 8

func better(a, b design) design {
	if b.worth > a.worth {
		return b
	}
	return a
}

// eligible returns the events that there is enough evidence to place, those of most keys first.
func (s *search) eligible(isNoise []bool, keys int) (events []int) {
	const fewLines, rareShare = 2, 0.002
	lines := s.linesOf
	for event, e := range s.events {
		if len(e.words) > 0 && !isNoise[event] && lines[event] > fewLines && float64(s.keysWith[event]) >= rareShare*float64(keys) {
			events = append(events, event)
		}
	}
	slices.SortStableFunc(events, func(a, b int) int { return cmp.Or(s.keysWith[b]-s.keysWith[a], lines[b]-lines[a]) })
	return events
}

// coreOf returns the events that nearly every key has, a fixed number of times.
func (s *search) coreOf(eligible []int, traces []trace) []int {
	const nearlyAll, steady = 0.85, 0.98
	keysByTimes := make([]map[int]int, len(s.keysWith))
	times := make([]int, len(s.keysWith))
	for _, t := range traces {
		clear(times)
		for _, event := range t.events {
			times[event]++
		}
		for _, event := range distinctEvents(t) {
			if keysByTimes[event] == nil {
				keysByTimes[event] = map[int]int{}
			}
			keysByTimes[event][times[event]]++
		}
	}
	return slices.DeleteFunc(slices.Clone(eligible), func(event int) bool {
		for _, keys := range keysByTimes[event] {
			if float64(keys) >= max(nearlyAll*float64(s.keysWith[eligible[0]]), steady*float64(s.keysWith[event])) {
				return false
			}
		}
		return true
	})
}

// bestPair is the start for keys that have no core, since they are used for ever or the log cuts most of them short.
func (s *search) bestPair(none skeleton, eligible []int) design {
	const commonest = 5
	best := design{worth: math.Inf(-1)}
	for i, second := range eligible[:min(len(eligible), commonest)] {
		for _, first := range eligible[:i] {
			best = better(best, s.weigh(none.with(first, second)))
		}
	}
	return best
}

// improve adds or removes one step at a time, for as long as that helps.
func (s *search) improve(best design, eligible []int) design {
	const passes, mostTried = 2, 14
	tried := slices.DeleteFunc(slices.Clone(eligible), func(event int) bool {
		return len(s.core) > longCore && slices.Contains(s.core, event) && best.skeleton != nil && best.skeleton[event]
	})
	for pass := 0; pass < passes && best.skeleton != nil; pass++ {
		before := best.worth
		for _, event := range tried[:min(len(tried), mostTried)] {
			best = better(best, s.weigh(best.skeleton.toggled(event)))
		}
		if best.worth == before {
			break
		}
	}
	return best
}

// hasSeenEveryKind reports whether a new kind of line is unlikely enough to be a violation.
func (s *search) hasSeenEveryKind(traces []trace) bool {
	// mostNovelty is the share of keys that may be expected to bring one.
	// Without a user to vouch for the log, it takes more keys.
	mostNovelty := 0.0005
	if s.isHealthy {
		mostNovelty = 0.004
	}
	catchAll := len(s.events)
	// As Good and Turing found, kinds that were seen once say how likely an unseen one is.
	novelty := s.keysWith[catchAll] + 1
	for _, keys := range s.keysWith[:catchAll] {
		if keys == 1 {
			novelty++
		}
	}
	return float64(novelty) <= mostNovelty*float64(len(traces)) && (s.keysWith[catchAll] == 0 || !s.isHealthy)
}
