package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// gap is a call of Gap or GapIn.
type gap struct {
	// now is the monitors' time at the call.
	now        Time
	isInOneLog bool
	log        string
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
		from := s.frontier(id)
		to, isKnown := closures[from]
		if !isKnown {
			to = s.automaton.Close(from)
			s.automaton.Hold(from)
			s.automaton.Hold(to)
			closures[from] = to
		}
		s.move(id, to)
		if slot.Status == pending {
			s.setStatus(id, unsure)
			s.table.SetTouched(id, max(slot.Touched(), int64(g.now)), slot.Order())
			gs.deadlines.schedule(id)
		}
		if s.rules.hasRounds { // a new round may have begun in the gap, or an alias been made
			x := s.extras.of(id)
			x.firsts = nil
			x.isAliasUnknown = s.rules.hasAliases
			s.extras.write(id, &x)
		}
		switch {
		case s.saver.WillSave(id):
		case gs.bytes < gs.room:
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

// takeUnclosed visits the keys that a gap concerns, except for some that are closed already.
func (gs *gaps) takeUnclosed(g gap, visit func(keys.ID)) {
	s := gs.store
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
