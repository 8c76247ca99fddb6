package learn

import (
	"fmt"
	"math"
	"slices"

	"riffle/daemon/internal/offline/learn/mine"
)

// A design's worth is the logarithm of the faults that it catches, less these prices. So a price of 0.02 is 2% of those faults.
const (
	// alarmPrice makes a step that flags one more round in a hundred earn that with 8% more faults caught.
	// That takes strayPrice more if the round goes astray, and does not just stop short.
	alarmPrice, strayPrice = 8, 15
	// Rounds that go astray in more than likelyFaults of a log are likelier the program's variety, and each costs varietyPrice more.
	likelyFaults, varietyPrice = 0.012, 40
	// stepPrice is what each step must add to the faults that are caught. One that neither begins
	// nor ends rounds, and that most keys lack, must add asidePrice too.
	stepPrice, asidePrice = 0.02, 0.08
	// repetitionPrice is for each further time that expect names a step. That is more often an accident of the log than a rule.
	repetitionPrice = 0.1
)

// weigh mines a skeleton's order from the earlier rounds, with each way of cutting them, and tries it on the later ones.
func (s *search) weigh(steps skeleton) design {
	name := fmt.Sprint(steps)
	best, isKnown := s.weighed[name]
	if isKnown {
		return best
	}
	best.worth = math.Inf(-1)
	if len(steps.steps()) < 2 {
		return best
	}
	traces := s.projected(s.traces, steps)
	rounds := 0
	for _, cut := range []cutting{atBoundaries, beforeOpener} {
		p := newProtocol(traces, cut, s.end)
		if len(p.whole) < leastRounds || p.rounds == rounds || share(p.whole, hasSeveralKinds) < leastLonger {
			continue
		}
		rounds = p.rounds
		for _, stance := range stancesFor(s.isHealthy) {
			d := s.appraise(p, design{skeleton: steps, cut: cut, stance: stance})
			best = better(best, d)
			if s.needsNoOtherStance(p, d) {
				break
			}
		}
	}
	s.weighed[name] = best
	return best
}

// needsNoOtherStance reports whether a more lenient one would neither accept more rounds nor require an end that this one does not.
func (s *search) needsNoOtherStance(p *protocol, d design) bool {
	// In a log of nothing but steps, the few rounds that go astray are faults.
	areAllFaults := d.isPlain && s.effort == thorough
	if !areAllFaults && slices.ContainsFunc(slices.Concat(p.whole, p.mended), p.goesAstray) {
		return false
	}
	short := share(p.whole, p.stopsShort)
	return short == 0 || short > mostRejected || slices.ContainsFunc(p.whole, p.rejects)
}

// appraise mines a protocol from the earlier rounds, and completes its design.
func (s *search) appraise(p *protocol, d design) design {
	// Rounds that end more often catch a little more, which is no reason to cut them.
	const cuttingPrice, reachWeight, fewFaults = 0.03, 0.5, 2
	earlier := len(p.whole) * 2 / 3
	p.mine(p.whole[:earlier], d.stance, mine.Options{IsSketch: s.effort == sketching})
	// An event that came only later could not be placed. It will be in the end, unless it is rare.
	placed := withoutNewEvents(p.whole, earlier)
	if len(p.whole)-len(placed) > fewFaults {
		d.stance = max(d.stance, lenient)
	}
	// A flag on a later round is a surprise, while one on an earlier round was weighed and taken for a fault.
	flagged := (share(placed[earlier:], p.rejects) + share(placed, p.rejects)) / 2
	astray := share(slices.Concat(placed, p.mended), p.goesAstray)
	variety := max(0, astray-max(likelyFaults, fewFaults/float64(p.rounds)))
	catches := p.catches()
	d.worth = math.Log(catches) + reachWeight*math.Log(s.reach(p)) - alarmPrice*flagged - strayPrice*astray - varietyPrice*variety
	d.worth -= cuttingPrice * float64(d.cut)
	steps := d.skeleton.steps()
	d.worth -= stepPrice*float64(len(steps)) + repetitionPrice*float64(max(0, p.Leaves()-len(steps)))
	for _, event := range steps {
		if !p.edges.isInitial[event] && !p.edges.isFinal[event] && s.keysWith[event]*2 < slices.Max(s.keysWith) {
			d.worth -= asidePrice
		}
	}
	d.flagged = flagged
	const leastCatches = 1.5
	d.isPlain = variety == 0 && flagged <= mostRejected && p.Leaves() <= len(steps)*3/2 && catches >= leastCatches*float64(p.keys)
	return d
}

// reach is how many of a key's lines lie within its rounds, on average. A key can only be found stuck in there.
func (s *search) reach(p *protocol) float64 {
	keys := map[string]bool{}
	within := 0
	for _, round := range p.whole {
		keys[round.key] = true
		within += s.progress[round.lines[len(round.lines)-1]] - s.progress[round.lines[0]] + 1
	}
	return float64(within) / float64(len(keys))
}

// withoutNewEvents returns the rounds that have only events which some of the first ones have.
func withoutNewEvents(rounds []trace, first int) []trace {
	isKnown := map[int]bool{}
	for _, round := range rounds[:first] {
		for _, event := range round.events {
			isKnown[event] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(rounds), func(round trace) bool {
		return slices.ContainsFunc(round.events, func(event int) bool { return !isKnown[event] })
	})
}

// catches estimates how well the log's keys are guarded against a line that is lost or repeated. A key with many
// rounds counts for little more than one with a single round, or a loop within a round would be taken for the protocol.
func (p *protocol) catches() float64 {
	const roundsWeight = 0.3
	type tally struct{ caught, rounds float64 }
	var tallies []tally
	numbers := map[string]int{}
	known := map[string]float64{}
	// An event that is only ever a round by itself has nothing to do with the others.
	isInOrder := map[int]bool{}
	for _, round := range p.whole {
		for _, event := range round.events {
			isInOrder[event] = isInOrder[event] || len(round.events) > 1
		}
	}
	for _, round := range p.whole {
		name := fmt.Sprint(round.events)
		caught, isKnown := known[name]
		if !isKnown && isInOrder[round.events[0]] && !p.rejects(round) {
			caught = p.catchesIn(round.events)
			known[name] = caught
		}
		if _, isKnown := numbers[round.key]; !isKnown {
			numbers[round.key] = len(tallies)
			tallies = append(tallies, tally{})
		}
		t := &tallies[numbers[round.key]]
		t.caught += caught
		t.rounds++
	}
	total := 0.0
	for _, t := range tallies {
		total += t.caught / t.rounds * math.Pow(t.rounds, roundsWeight)
	}
	// Rounds that are cut short may be guarded as well as the whole ones, but that has not been seen.
	return total * math.Sqrt(float64(p.keys)/float64(len(tallies)))
}

func (p *protocol) catchesIn(events []int) (caught float64) {
	// A spec is mostly for rounds that never end, or that come from nowhere.
	const mostPlaces, innerWeight = 24, 0.5
	stride := len(events)/mostPlaces + 1
	for at := 0; at < len(events); at += stride {
		weight := innerWeight * float64(stride)
		if at == 0 || at == len(events)-1 {
			weight = 1
		}
		// Without its only line, a round leaves no sign.
		if len(events) > 1 && !p.Accepts(slices.Delete(slices.Clone(events), at, at+1)) {
			caught += weight
		}
		isTwoRounds := p.isReused() && p.Accepts(events[:at+1]) && p.Accepts(events[at:])
		if !isTwoRounds && !p.Accepts(slices.Insert(slices.Clone(events), at, events[at])) {
			caught += weight
		}
	}
	return caught
}
