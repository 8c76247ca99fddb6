package engine

import (
	"slices"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// The shortcuts in this file leave out every test that cannot matter to a plain event: one that
// has no role, under rules without scopes, rounds or Within. On the benchmark's log they save a sixth of the engine's instructions.

// plainEvents marks the events that are plain.
func (table *ruleTable) plainEvents() []bool {
	hasScopes := slices.ContainsFunc(table.roles, func(role Role) bool { return role.Scope != nil })
	plain := make([]bool, len(table.roles))
	for event, role := range table.roles {
		plain[event] = role == (Role{}) && !hasScopes && !table.hasRounds && table.Within == Never
	}
	return plain
}

// deliverPlainly is deliver for a plain event that leaves its key pending, or brings
// it back to the start. For any other it does nothing, and reports false.
func (m *Monitors) deliverPlainly(o observation, hash uint32) bool {
	if !m.rules.plain[o.Number] || m.hooks.Settled != nil || m.hasMemos || m.isInWarmup(o) {
		return false
	}
	id := m.keys.FindHashed(o.Key, hash)
	from := term.Start
	var slot *keys.Slot
	if id != 0 {
		slot = m.keys.Slot(id)
		if slot.Status != pending || Time(slot.Since) == NoTime {
			return false
		}
		from = term.State(slot.State)
	}

	switch to := m.automaton.Step(from, o.Number); {
	case to == term.Dead || to == term.Overflow:
		return false
	case !m.automaton.Settled(to):
		if id == 0 {
			m.countUnknown(o.Key)
			id = m.addFor(o, hash)
			m.setStatus(id, pending)
			slot = m.keys.Slot(id)
			slot.Since = int64(o.At)
		}
		if !m.recordPlainly(id, o) {
			m.record(id, o.Event, o.clock)
		}
		m.move(slot, to)
		m.await(id, m.ownTime, o.clock, history(m.keys.Value(id)).waitsFrom().Add(m.rules.timeouts[o.Number]))
	case to == term.Start && id != 0:
		m.discard(id)
	default:
		return false
	}
	if m.hooks.Judged != nil {
		m.hooks.Judged(o.Event)
	}
	return true
}

// recordPlainly is record for a history that has only steps and a text, and room for the event's. For any other it reports false.
func (m *Monitors) recordPlainly(id keys.ID, o observation) bool {
	h := history(m.keys.Value(id))
	header := (*[historyHeader]byte)(h)
	steps := int(header[14]) // any flag makes this too large
	textAt := historyHeader + (steps+1)*stepBytes
	hasFields := len(o.Fields) > 0 || h.hasFields()
	if steps >= traceSteps || hasFields || len(o.Text) > maxText || m.packsTexts() || !keys.Suits(len(h), textAt+len(o.Text), m.roomToGrow()) {
		return false
	}
	little.PutUint64(header[:], o.Origin)
	little.PutUint16(header[12:], uint16(len(o.Text)))
	header[14]++
	h.setStep(steps, step{o.At, o.Line, o.Number, o.clock})
	copy(h[textAt:], o.Text)
	return true
}
