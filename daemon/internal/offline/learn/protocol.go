package learn

import (
	"cmp"
	"slices"

	"riffle/daemon/internal/offline/learn/mine"
)

// protocol is some traces' rounds, and what was learnt of their order.
type protocol struct {
	*mine.Model
	keys, rounds int
	edges        edges
	// whole are the rounds that the log's edges have not cut short, in the order in which they began.
	whole []trace
	// cut are the others, and mended are some of those made whole, without their lines.
	cut, mended []trace
}

// newProtocol has no Model yet. end is the order of the log's last line.
func newProtocol(traces []trace, cut cutting, end int64) *protocol {
	rounds := cut.roundsOf(traces)
	slices.SortStableFunc(rounds, func(a, b trace) int { return cmp.Compare(a.lines[0].order, b.lines[0].order) })
	p := &protocol{keys: len(traces), rounds: len(rounds), edges: edgesOf(rounds, end)}
	p.whole = p.edges.whole(rounds)
	p.cut = slices.DeleteFunc(rounds, func(round trace) bool { return !p.edges.mayCut(round) })
	p.mended = mended(p.cut, p.whole, p.edges)
	return p
}

// stance says which rounds may be set aside as faults.
type stance uint8

const (
	// strict may set aside any rare round.
	strict stance = iota
	// lenient sets aside only rounds that stop short, since those are what a timeout is for.
	lenient
	// trusting sets aside none.
	trusting
)

func stancesFor(isHealthy bool) []stance {
	if isHealthy {
		return []stance{trusting}
	}
	return []stance{strict, lenient}
}

func (p *protocol) mine(rounds []trace, s stance, o mine.Options) {
	if s == lenient && share(rounds, p.stopsShort) <= mostRejected {
		rounds = slices.DeleteFunc(slices.Clone(rounds), p.stopsShort)
	}
	o.IsHealthy = s != strict
	p.Model = mine.Mine(eventsOf(slices.Concat(rounds, p.mended)), o)
}

// stopsShort reports whether a round begins as others do, and ends with an event that they go on from.
func (p *protocol) stopsShort(round trace) bool {
	return p.edges.isInitial[round.events[0]] && !p.edges.isFinal[round.events[len(round.events)-1]]
}

func (p *protocol) goesAstray(round trace) bool { return !p.stopsShort(round) && p.rejects(round) }

func (p *protocol) isReused() bool { return p.rounds > p.keys }

// seen returns a round's events as the spec will have them.
func (p *protocol) seen(round trace) []int {
	return slices.DeleteFunc(slices.Clone(round.events), func(event int) bool { return !p.Uses(event) })
}

func (p *protocol) rejects(round trace) bool { return !p.Accepts(round.events) }

// restingEvent returns the event after which most keys that are used for ever are pending when the log ends. That
// is their usual state, as running is a service's, so they may stay in it for any time.
func (p *protocol) restingEvent() (event int, isFound bool) {
	const most = 0.7
	counts := map[int]int{}
	for _, round := range p.cut {
		event = round.events[len(round.events)-1]
		if round.follows && p.edges.mayCutEnd(round) {
			counts[event]++
		}
		if p.keys > 1 && float64(counts[event]) > most*float64(p.keys) {
			return event, true
		}
	}
	return 0, false
}

// hasWait reports whether a correct round was ever pending.
func (p *protocol) hasWait(round trace) bool {
	for end := 1; end < len(round.events); end++ {
		if !p.Accepts(round.events[:end]) {
			return true
		}
	}
	return false
}

func share(rounds []trace, counts func(trace) bool) float64 {
	n := 0
	for _, round := range rounds {
		if counts(round) {
			n++
		}
	}
	return float64(n) / float64(max(1, len(rounds)))
}
