package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A gap closes the frontiers of the keys that it concerns. Closing a key again changes nothing
// until the key has been used, so a gap visits only the keys used since the last one that
// concerned them. All gaps together thus cost no more than the events between them.

// gap is a call of Gap or GapIn.
type gap struct {
	// ownTime is the monitors' at the call.
	ownTime    Time
	isInOneLog bool
	source     string
}

// closeFrontiers moves the keys that a gap concerns to the suffix closures of their frontiers.
func (m *Monitors) closeFrontiers(g gap) {
	// Both sides are held until the end, so that no handle is reused meanwhile.
	closures := map[term.State]term.State{}
	needsSaving := false
	m.takeUnclosed(g, func(id keys.ID) {
		slot := m.keys.Slot(id)
		if slot.Status == muted || slot.Status == counting {
			return
		}
		from := term.State(slot.State)
		to, known := closures[from]
		if !known {
			to = m.automaton.Close(from)
			m.automaton.Hold(from)
			m.automaton.Hold(to)
			closures[from] = to
		}
		m.move(slot, to)
		if slot.Status == pending {
			m.setStatus(id, unsure)
			m.keys.SetTouched(id, max(slot.Touched(), int64(g.ownTime)), slot.Order())
			m.schedule(id)
		}
		if m.rules.hasRounds {
			m.loseRound(id)
		}
		isMarked := m.markClosed(id)
		needsSaving = needsSaving || !isMarked
	})
	if needsSaving {
		m.saver.gaps = append(m.saver.gaps, g)
	}
	for from, to := range closures {
		m.automaton.Release(from)
		m.automaton.Release(to)
	}
}

// takeUnclosed visits the keys that a gap concerns, except for some that are closed already.
func (m *Monitors) takeUnclosed(g gap, visit func(keys.ID)) {
	// A saved gap in one log may be loaded under rules without OneLog. It then concerns every key.
	if !g.isInOneLog || m.logs == nil {
		for _, list := range []keys.List{keys.Waiting, keys.Idle} {
			for id := m.keys.Next(keys.Closing, list); id != 0; id = m.keys.Next(keys.Closing, list) {
				visit(id)
			}
		}
		return
	}
	for _, group := range []uint64{anyLog, m.logs.groupOf(g.source)} {
		for _, id := range m.logs.groups.Members(group) {
			if source, isKnown := m.logOfKey(id); !isKnown || source == g.source {
				m.logs.groups.Leave(id)
				visit(id)
			}
		}
	}
}
