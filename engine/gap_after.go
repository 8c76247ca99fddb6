package engine

import (
	"riffle/engine/internal/bridge"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A key that was pending at a gap is one of two things until its next event. By default it is unverified: it has
// been excused, and owes nothing. With Rules.ReportAfterGap it is uncertain: it stays pending, with its deadline.
// Its frontier is closed only when that event comes, so that a timeout still names what the key was waiting for.

// unverifiedSince is the Since of an unverified key. Only a pending key has another use for that.
const unverifiedSince = int64(endOfTime)

func init() {
	bridge.Excused = func(m *Monitors) uint64 { return m.gaps.excused }
	bridge.Unverified = (*Monitors).unverified
}

func (m *Monitors) unverified(limit int) (found []Monitor) {
	s := m.store
	var ids []keys.ID
	for id := keys.ID(s.table.Len()); id > 0; id-- {
		slot := s.table.Slot(id)
		if slot.Since == unverifiedSince && (slot.Status == unsure || slot.Status == settled) {
			ids = append(ids, id)
		}
	}
	s.sortByUse(ids)
	for _, id := range ids[:min(limit, len(ids))] {
		found = append(found, s.monitor(id))
	}
	return found
}

func (s *store) isUncertain(id keys.ID) bool {
	return s.histories.HasExtra(id) && s.status(id) == pending && s.histories.Of(id).Extra()[0]&uncertainFlag != 0
}

// mayHaveMovedOn reports whether a pending key may have finished unseen, and even have begun again.
func (s *store) mayHaveMovedOn(id keys.ID) bool { return s.isUncertain(id) && s.rules.Warmup != 0 }

// closedFrontier is held only until the next call.
func (s *store) closedFrontier(id keys.ID) term.State {
	closed := s.automaton.Close(s.frontier(id))
	s.automaton.Hold(closed)
	if s.lastClosed != term.None {
		s.automaton.Release(s.lastClosed)
	}
	s.lastClosed = closed
	return closed
}

func (e *extras) writeUncertain(id keys.ID, isUncertain bool) {
	if x := e.of(id); x.isUncertain != isUncertain {
		x.isUncertain = isUncertain
		e.write(id, &x)
	}
}

// answerInScope is for a scoped event and a key that may have moved on. The event may not be for that
// key at all, so it is no violation and shows nothing of the key. It can only be the answer that the key owes.
func (j *judge) answerInScope(id keys.ID, o *observation) {
	s := j.store
	to := s.automaton.Step(s.closedFrontier(id), o.Number)
	switch {
	case to == term.Dead || to == term.Overflow:
	case s.automaton.Settled(to):
		j.accept(id, o, s.closedFrontier(id))
	default:
		s.record(id, o)
		s.touch(id, o.now, ownQueue, endOfTime)
		j.deadlines.schedule(id)
	}
}
