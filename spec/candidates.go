package spec

import (
	"slices"

	"riffle/spec/internal/prefilter"
)

// candidate is a spec that a line is worth trying on.
type candidate struct {
	spec *Spec
	// index is the spec's place among the matcher's.
	index int
	check formatCheck
	// events are those that may fit, in the spec's order.
	events []*event
}

// selector is the scratch space for finding the candidates of one line after another.
type selector struct {
	// serial counts the lines that byLiterals has had.
	serial int32
	// These have the serial of the last line to satisfy each clause and wake each spec. So neither is cleared between lines.
	satisfied, wokenBy []int32

	// These are of the line in hand. The candidates point into events.
	woken      []int32
	candidates []candidate
	events     []*event
}

func (sel *selector) reset(p *plan) {
	sel.serial = 0
	sel.satisfied = cleared(sel.satisfied, len(p.wakes))
	sel.wokenBy = cleared(sel.wokenBy, len(p.specs))
}

// candidatesFor returns a line's candidates, which are valid until the next call.
func (sel *selector) candidatesFor(p *plan, finds []prefilter.Find, spots blindSpots) []candidate {
	switch {
	case spots == 0 && len(finds) == 0:
		return p.withoutLiteral
	case spots == 0 && len(finds) == 1 && int(finds[0].Literal) < len(p.withOnly):
		return p.withOnly[finds[0].Literal]
	default:
		return sel.byLiterals(p, finds, spots)
	}
}

func (sel *selector) byLiterals(p *plan, finds []prefilter.Find, spots blindSpots) []candidate {
	sel.serial++
	sel.woken = sel.woken[:0]
	for _, find := range finds {
		for _, clause := range p.clausesOf[find.Literal] {
			sel.satisfied[clause] = sel.serial
			sel.wake(p.wakes[clause])
		}
	}
	sel.wake(p.always)
	if spots != 0 {
		sel.wake(p.withBlindSpots)
	}

	sel.candidates = sel.candidates[:0]
	sel.events = sel.events[:0]
	for _, index := range sel.woken {
		s := p.specs[index]
		g := &p.gates[index]
		events := s.logged
		if spots&g.blindSpots == 0 {
			events = sel.satisfiedEvents(s, g)
		}
		if len(events) == 0 && g.check != checkAll {
			continue
		}
		sel.candidates = append(sel.candidates, candidate{s, int(index), g.check, events})
	}
	return sel.candidates
}

func (sel *selector) wake(specs []int32) {
	for _, index := range specs {
		if sel.wokenBy[index] != sel.serial {
			sel.wokenBy[index] = sel.serial
			sel.woken = append(sel.woken, index)
		}
	}
}

func (sel *selector) satisfiedEvents(s *Spec, g *gate) []*event {
	first := len(sel.events)
	for i, e := range s.logged {
		if sel.satisfies(g.needs[i]) {
			// If this moves sel.events, earlier candidates keep the old array, which no longer changes.
			sel.events = append(sel.events, e)
		}
	}
	return sel.events[first:]
}

func (sel *selector) satisfies(clauses []int32) bool {
	for _, clause := range clauses {
		if sel.satisfied[clause] != sel.serial {
			return false
		}
	}
	return true
}

// maxPrecomputed bounds the events that are precomputed, to under a megabyte. Those
// that need no literal are candidates with every literal, which among hundreds of specs is quadratic.
const maxPrecomputed = 8192

// precomputeCandidates fills in the candidates of lines that have no literal, and of as many as it can that have one.
func (p *plan) precomputeCandidates() {
	var sel selector
	sel.reset(p)
	count := 0
	candidatesOf := func(finds ...prefilter.Find) []candidate {
		sel.events = nil // the last candidates keep theirs
		candidates := slices.Clone(sel.byLiterals(p, finds, 0))
		count += max(len(candidates), len(sel.events))
		return candidates
	}
	p.withoutLiteral = candidatesOf()
	for literal := 0; literal < len(p.clausesOf) && count < maxPrecomputed; literal++ {
		p.withOnly = append(p.withOnly, candidatesOf(prefilter.Find{Literal: int32(literal)}))
	}
}
