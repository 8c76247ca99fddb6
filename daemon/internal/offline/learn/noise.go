package learn

import (
	"slices"
	"strings"
)

// noiseIn marks the events whose lines bear something that only looks like the key.
// Such an event never shares a key with another, and its values either come again
// at any distance, or are of another make. An event that is a whole round by itself does neither.
func noiseIn(traces []trace, events int) []bool {
	alone := make([][]trace, events)
	accompanied := make([]int, events)
	var others []trace
	for _, t := range traces {
		distinct := distinctEvents(t)
		if len(distinct) == 1 {
			alone[distinct[0]] = append(alone[distinct[0]], t)
			continue
		}
		others = append(others, t)
		for _, event := range distinct {
			accompanied[event]++
		}
	}
	const leastKeys, byChance = 10, 50
	isNoise := make([]bool, events)
	for event, own := range alone {
		if len(own) >= leastKeys && len(others) >= leastKeys && accompanied[event]*byChance <= len(own) {
			isNoise[event] = recursFarApart(own, others) || isOfAnotherMake(own, others)
		}
	}
	return isNoise
}

func distinctEvents(t trace) []int { return slices.Compact(slices.Sorted(slices.Values(t.events))) }

func recursFarApart(own, others []trace) bool {
	const leastRepeats, muchFurther = 5, 3
	ours, theirs := distancesIn(own), distancesIn(others)
	return len(ours) >= leastRepeats && ours[len(ours)/2] > muchFurther*theirs[len(theirs)/2]
}

// isOfAnotherMake reports whether some keys all begin in a way, or have a length, that none of the others does.
func isOfAnotherMake(own, others []trace) bool {
	start := own[0].key
	lengths := map[int]bool{}
	for _, t := range own {
		lengths[len(t.key)] = true
		for !strings.HasPrefix(t.key, start) {
			start = start[:len(start)-1]
		}
	}
	beginsAlike := slices.ContainsFunc(others, func(t trace) bool { return strings.HasPrefix(t.key, start) })
	isAsLong := slices.ContainsFunc(others, func(t trace) bool { return lengths[len(t.key)] })
	return !beginsAlike || !isAsLong
}
