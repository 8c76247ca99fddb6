package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// gap is a call of Gap or GapIn, or an event with Role.Gap.
type gap struct {
	// now is the monitors' time at the call.
	now        Time
	isInOneLog bool
	log        string
	// index is nil unless the gap concerns only the keys that agree with key. Such a gap is never saved as itself.
	index *scopeIndex
	key   []byte
}

// maxGapBytes is how much of a segment may be keys that only a gap changed. Beyond it the gap itself is saved.
const maxGapBytes = 1 << 20

// gaps closes the frontiers of the keys that a gap concerns. Closing a key again changes nothing
// until the key has been used, so a gap visits only the keys used since the last one that
// concerned them. All gaps together thus cost no more than the events between them.
type gaps struct {
	store     *store
	deadlines *deadlines
	// unsaved are those that the next segment must have, in place of their keys.
	unsaved []gap
	// bytes is what closed keys take of the next segment. room is maxGapBytes, except in tests.
	bytes, room int
	// excused counts the keys that gaps have excused.
	excused uint64
}

// apply moves the keys that a gap concerns to the suffix closures of their frontiers.
func (gs *gaps) apply(g gap) {
	s := gs.store
	// Both sides are held until the end, so that no handle is reused meanwhile.
	closures := map[term.State]term.State{}
	needsSaving := false
	gs.takeUnclosed(g, func(id keys.ID) {
		slot := s.table.Slot(id)
		if slot.Status == muted || slot.Status == counting {
			return
		}
		if s.rules.Warmup != 0 {
			gs.close(id, closures)
		}
		switch {
		case slot.Status != pending:
		case s.rules.ReportAfterGap:
			s.extras.writeUncertain(id, true)
		default:
			gs.excuse(id, g.now)
		}
		switch {
		case s.saver.WillSave(id):
		case gs.bytes < gs.room || g.index != nil:
			gs.bytes += s.savedBytes(id)
			s.saver.Changed(id)
		default:
			needsSaving = true
		}
	})
	if needsSaving {
		gs.unsaved = append(gs.unsaved, g)
	}
	for from, to := range closures {
		s.automaton.Release(from)
		s.automaton.Release(to)
	}
}

// close allows for any events that a key may have had in a gap. It holds the states that it adds to closures.
func (gs *gaps) close(id keys.ID, closures map[term.State]term.State) {
	s := gs.store
	if isUncertain := s.rules.ReportAfterGap && s.status(id) == pending; !isUncertain {
		from := s.frontier(id)
		to, isKnown := closures[from]
		if !isKnown {
			to = s.automaton.Close(from)
			s.automaton.Hold(from)
			s.automaton.Hold(to)
			closures[from] = to
		}
		s.move(id, to)
	}
	if s.rules.hasRounds { // a new round may have begun in the gap, or an alias been made
		x := s.extras.of(id)
		x.firsts = nil
		x.isAliasUnknown = s.rules.hasAliases
		s.extras.write(id, &x)
	}
}

// excuse lets a pending key off what it owes.
func (gs *gaps) excuse(id keys.ID, now Time) {
	s := gs.store
	slot := s.table.Slot(id)
	s.setStatus(id, unsure)
	slot.Since = unverifiedSince
	s.table.SetTouched(id, max(slot.Touched(), int64(now)), slot.Order())
	gs.deadlines.schedule(id)
	if s.phase == running { // a load only repeats the gap
		gs.excused++
	}
}

// takeUnclosed visits the keys that a gap concerns, except for some that are closed already.
func (gs *gaps) takeUnclosed(g gap, visit func(keys.ID)) {
	s := gs.store
	if g.index != nil {
		for _, id := range g.index.agreeing(g.key) {
			visit(id)
			g.index.groups.Leave(id)
		}
		return
	}
	// A saved gap in one log may be loaded under rules without OneLog. It then concerns every key.
	if g.isInOneLog && s.logs != nil {
		s.logs.take(g.log, visit)
		return
	}
	for _, list := range []keys.List{keys.Waiting, keys.Idle} {
		for id := s.table.Next(keys.Closing, list); id != 0; id = s.table.Next(keys.Closing, list) {
			visit(id)
		}
	}
}

func (gs *gaps) markSaved() {
	gs.unsaved = nil
	gs.bytes = 0
}
