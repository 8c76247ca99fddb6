package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// allow is apply for an event that may not have happened. The key gets the frontiers of both
// cases, so it owes only what it would owe in either. The event itself is never a violation.
func (j *judge) allow(id keys.ID, o *observation) {
	s := j.store
	from := j.standingOf(id, o)
	if from.status == muted {
		s.rest(id, muted, o.now) // it reports nothing, whichever way it goes on
		return
	}
	if id != 0 && s.mayHaveMovedOn(id) {
		return // its wait goes on, and it may be anywhere already
	}
	to := s.automaton.StepOrStay(from.frontier, o.Number)
	if to == term.Dead || to == term.Overflow || o.role.Forbidden {
		return
	}
	if id == 0 {
		id = s.add(o.Key, o.hash, unsure, 0)
	}
	s.move(id, to)
	if from.status == pending && !s.automaton.Settled(to) {
		s.saver.Changed(id) // its wait goes on
		return
	}
	if s.rules.hasRounds && from.status != pending && j.begins[o.Number] {
		id = j.endRound(id)
	}
	s.record(id, o)
	s.rest(id, unsure, o.now)
	j.deadlines.schedule(id)
}
