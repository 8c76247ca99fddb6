package spec

import (
	"slices"

	"riffle/spec/internal/prefilter"
)

// nominee is a spec that a line is worth trying on.
type nominee struct {
	spec *Spec
	// index is the spec's place among the matcher's.
	index int
	check formatCheck
	// events are those that may fit, in the spec's order.
	events []*event
}

// nominator is the scratch space for finding the nominees of one line after another.
type nominator struct {
	// serial counts the lines that byLiterals has had.
	serial int32
	// These have the serial of the last line to satisfy each clause and wake each spec. So neither is cleared between lines.
	satisfied, wokenBy []int32

	// These are of the line in hand. The nominees point into events.
	woken    []int32
	nominees []nominee
	events   []*event
}

func (n *nominator) reset(p *plan) {
	n.serial = 0
	n.satisfied = cleared(n.satisfied, len(p.wakes))
	n.wokenBy = cleared(n.wokenBy, len(p.specs))
}

// nominate returns a line's nominees, which are valid until the next call.
func (n *nominator) nominate(p *plan, finds []prefilter.Find, spots blindSpots) []nominee {
	switch {
	case spots == 0 && len(finds) == 0:
		return p.withoutLiteral
	case spots == 0 && len(finds) == 1 && int(finds[0].Literal) < len(p.withOnly):
		return p.withOnly[finds[0].Literal]
	default:
		return n.byLiterals(p, finds, spots)
	}
}

func (n *nominator) byLiterals(p *plan, finds []prefilter.Find, spots blindSpots) []nominee {
	n.serial++
	n.woken = n.woken[:0]
	for _, find := range finds {
		for _, clause := range p.clausesOf[find.Literal] {
			n.satisfied[clause] = n.serial
			n.wake(p.wakes[clause])
		}
	}
	n.wake(p.always)
	if spots != 0 {
		n.wake(p.doubtful)
	}

	n.nominees = n.nominees[:0]
	n.events = n.events[:0]
	for _, index := range n.woken {
		s := p.specs[index]
		g := &p.gates[index]
		events := s.logged
		if spots&g.blindSpots == 0 {
			events = n.satisfiedEvents(s, g)
		}
		if len(events) == 0 && g.check != checkAll {
			continue
		}
		n.nominees = append(n.nominees, nominee{s, int(index), g.check, events})
	}
	return n.nominees
}

func (n *nominator) wake(specs []int32) {
	for _, index := range specs {
		if n.wokenBy[index] != n.serial {
			n.wokenBy[index] = n.serial
			n.woken = append(n.woken, index)
		}
	}
}

func (n *nominator) satisfiedEvents(s *Spec, g *gate) []*event {
	first := len(n.events)
	for i, e := range s.logged {
		if n.satisfies(g.needs[i]) {
			// If this moves n.events, earlier nominees keep the old array, which no longer changes.
			n.events = append(n.events, e)
		}
	}
	return n.events[first:]
}

func (n *nominator) satisfies(clauses []int32) bool {
	for _, clause := range clauses {
		if n.satisfied[clause] != n.serial {
			return false
		}
	}
	return true
}

// mostBeforehand bounds the events that are nominated beforehand, to under a megabyte. Those
// that need no literal are nominated with every literal, which among hundreds of specs is quadratic.
const mostBeforehand = 8192

// nominateBeforehand fills in the nominees of lines that have no literal, and of as many as it can that have one.
func (p *plan) nominateBeforehand() {
	var n nominator
	n.reset(p)
	count := 0
	nomineesOf := func(finds ...prefilter.Find) []nominee {
		n.events = nil // the last nominees keep theirs
		nominees := slices.Clone(n.byLiterals(p, finds, 0))
		count += max(len(nominees), len(n.events))
		return nominees
	}
	p.withoutLiteral = nomineesOf()
	for literal := 0; literal < len(p.clausesOf) && count < mostBeforehand; literal++ {
		p.withOnly = append(p.withOnly, nomineesOf(prefilter.Find{Literal: int32(literal)}))
	}
}
