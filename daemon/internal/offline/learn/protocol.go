package learn

import (
	"slices"
	"strconv"

	"riffle/daemon/internal/offline/learn/mine"
)

// protocol is what was learnt of the order of a vocabulary's events.
type protocol struct {
	*mine.Model
	// hasCatchAll makes a violation of any unknown line that bears the key. Otherwise rare lines are no events.
	hasCatchAll bool
	keys        int
	isReused    bool
	edges       edges
	// learnt and heldOut are whole rounds.
	learnt, heldOut []trace
}

const (
	// mostNovelty is the share of keys that may be expected to bring a new kind of line, if such lines are to be violations.
	mostNovelty = 0.004
	// mostRejected is the share of rounds that a spec may reject. A log has only a few faults.
	mostRejected = 0.05
)

// protocolOf learns from the traces whose keys are not held out.
func (l *learner) protocolOf(v *vocabulary, traces []trace, isHeldOut func(key string) bool) *protocol {
	catchAll := len(v.events)
	isIgnored := noiseIn(traces, catchAll+1)
	hasNoise := slices.Contains(isIgnored, true)
	if hasNoise {
		traces = without(traces, isIgnored)
	}
	keysWith := make([]int, catchAll+1)
	keys := 0
	for _, t := range traces {
		if !isHeldOut(t.key) {
			keys++
			for _, event := range distinctEvents(t) {
				keysWith[event]++
			}
		}
	}
	// As Good and Turing found, kinds that were seen once say how likely an unseen one is.
	novelty := keysWith[catchAll] + 1
	for _, n := range keysWith[:catchAll] {
		if n == 1 {
			novelty++
		}
	}
	if !hasNoise && float64(novelty) <= mostNovelty*float64(keys) && (keysWith[catchAll] == 0 || !l.IsHealthy) {
		p := l.mine(traces, catchAll, isHeldOut)
		p.hasCatchAll = true
		if share(p.learnt, p.hasUnknownEvent) <= mostRejected {
			return p
		}
	}
	const fewKeys, rareShare = 2, 0.01
	for event, n := range keysWith {
		isIgnored[event] = event == catchAll || n <= fewKeys || float64(n) < rareShare*float64(keys)
	}
	return l.mine(without(traces, isIgnored), catchAll, isHeldOut)
}

func (l *learner) mine(traces []trace, catchAll int, isHeldOut func(key string) bool) *protocol {
	rounds := roundsOf(traces)
	p := &protocol{keys: len(traces), isReused: len(rounds) > len(traces), edges: edgesOf(rounds, l.sample.total)}
	for i, round := range p.edges.whole(rounds) {
		name := round.key
		if p.isReused {
			name += strconv.Itoa(i) // there may be only a few keys
		}
		if isHeldOut(name) {
			p.heldOut = append(p.heldOut, round)
		} else {
			p.learnt = append(p.learnt, round)
		}
	}
	known := slices.DeleteFunc(eventsOf(p.learnt), func(events []int) bool { return slices.Contains(events, catchAll) })
	p.Model = mine.Mine(known, mine.Options{IsHealthy: l.IsHealthy})
	return p
}

func (p *protocol) hasUnknownEvent(round trace) bool {
	return slices.ContainsFunc(round.events, func(event int) bool { return !p.Uses(event) })
}

// seen returns a round's events as the spec will have them.
func (p *protocol) seen(round trace) []int {
	if p.hasCatchAll {
		return round.events
	}
	return slices.DeleteFunc(slices.Clone(round.events), func(event int) bool { return !p.Uses(event) })
}

func (p *protocol) rejects(round trace) bool {
	events := p.seen(round)
	return len(events) > 0 && !p.Accepts(events)
}

func share(rounds []trace, counts func(trace) bool) float64 {
	return float64(count(rounds, counts)) / float64(max(1, len(rounds)))
}

func count(rounds []trace, counts func(trace) bool) (n int) {
	for _, round := range rounds {
		if counts(round) {
			n++
		}
	}
	return n
}
