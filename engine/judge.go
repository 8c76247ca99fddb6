package engine

import (
	"time"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// judge gives an event to one key, or to a new one if id is zero.
func (m *Monitors) judge(id keys.ID, hash uint32, o observation) {
	if id == 0 {
		m.countUnknown(o.Key)
	}
	switch role := &m.rules.roles[o.Number]; {
	case role.Ends && id != 0:
		m.remove(id)
	case role.Ends:
	case role.Rate.Max > 0:
		id = m.applyRate(id, hash, o, role.Rate)
		m.step(id, hash, o)
	default:
		m.step(id, hash, o)
	}
	if m.hooks.Judged != nil {
		m.hooks.Judged(o.Event)
	}
}

func (m *Monitors) countUnknown(key []byte) {
	m.unknown++
	if m.hooks.Unknown != nil {
		m.hooks.Unknown(key)
	}
}

// standing is where a key is in the protocol, before an event.
type standing struct {
	frontier term.State
	status   uint8
	// isJoined is for an unknown key that may be in mid-protocol.
	isJoined bool
}

func (m *Monitors) standingOf(id keys.ID, o observation) standing {
	if id != 0 {
		if slot := m.keys.Slot(id); slot.Status != counting {
			return standing{frontier: term.State(slot.State), status: slot.Status}
		}
	}
	if m.isInWarmup(o) {
		return standing{frontier: m.anywhere(), status: settled, isJoined: true}
	}
	return standing{frontier: term.Start, status: settled}
}

// step moves a key through the protocol, or finds that it cannot.
func (m *Monitors) step(id keys.ID, hash uint32, o observation) {
	from := m.standingOf(id, o)
	to := m.automaton.Step(from.frontier, o.Number)
	switch {
	case m.rules.roles[o.Number].Forbidden:
		to = term.Dead
	case to == term.Dead && from.status == muted:
		m.touch(id, m.now(o))
		return
	}
	if to == term.Dead || to == term.Overflow {
		m.reject(id, hash, o, from, to)
		return
	}
	if len(m.scopes) > 0 && m.mayMissScoped(to, o) {
		to = m.automaton.Close(to)
	}
	if m.rules.hasRounds {
		m.acceptInRound(id, hash, o, from, to)
		return
	}
	m.accept(id, hash, o, to)
}

// now is the monitors' time at an event, which never goes back.
func (m *Monitors) now(o observation) Time { return max(m.ownTime, o.moment) }

// reject reports an event that led nowhere. If it can begin the protocol, the key begins again with it.
func (m *Monitors) reject(id keys.ID, hash uint32, o observation, from standing, to term.State) {
	v := m.violationBy(id, o, Unexpected, from.frontier)
	if to == term.Overflow {
		v.Kind = Overflow
	}
	m.report(v)
	if id == 0 {
		id = m.add(o.Key, hash, historyHeader)
	}
	again := m.automaton.Step(term.Start, o.Number)
	if to == term.Overflow || again == term.Dead || again == term.Overflow || m.rules.roles[o.Number].Forbidden {
		m.silence(id, m.now(o))
		return
	}
	m.clearHistory(id)
	m.move(m.keys.Slot(id), term.Start)
	m.setStatus(id, settled)
	m.step(id, hash, o)
}

// violationBy is for a violation that an event causes. The key may be unknown.
func (m *Monitors) violationBy(id keys.ID, o observation, kind Kind, from term.State) *Violation {
	v := &Violation{Kind: kind, At: o.At, History: m.historyWith(id, o.Event)}
	v.Expected = m.protocol.names(m.automaton.Allowed(from))
	return v
}

// silence applies after_violation. A muted key is idle from the violation on,
// so that a timeout longer than ForgetAfter still makes only one alert.
func (m *Monitors) silence(id keys.ID, at Time) {
	m.clearHistory(id)
	if m.rules.Restart {
		m.forget(id, at)
		return
	}
	m.move(m.keys.Slot(id), term.Start)
	m.keys.ClearDeadline(id)
	m.setStatus(id, muted)
	m.touch(id, at)
}

// accept moves a key, or a new one if id is zero, to the frontier that o led to.
// It returns the key's ID, or zero if the key is forgotten.
func (m *Monitors) accept(id keys.ID, hash uint32, o observation, to term.State) keys.ID {
	isSettled := m.automaton.Settled(to)
	if isSettled && id != 0 && m.hooks.Settled != nil {
		m.tellOfWait(id, o)
	}
	// During warmup a key is kept even here, for it is no longer unknown.
	if to == term.Start && isSettled && !m.isInWarmup(o) {
		m.backAtStart(id, o)
		return 0
	}
	if id == 0 {
		id = m.addFor(o, hash)
	}
	slot := m.keys.Slot(id)
	switch {
	case slot.Status != pending || Time(slot.Since) == NoTime:
		slot.Since = int64(o.At)
	case m.rules.Within != Never || m.hooks.Settled != nil:
		slot.Since = int64(m.sinceOn(id, o.clock))
	}
	m.record(id, o.Event, o.clock)
	m.move(slot, to)
	if isSettled {
		m.setStatus(id, settled)
		m.keys.ClearDeadline(id)
		m.touch(id, m.now(o))
		return id
	}
	m.setStatus(id, pending)
	m.await(id, m.now(o), o.clock, m.rules.deadline(o.Number, history(m.keys.Value(id)).waitsFrom(), Time(slot.Since)))
	return id
}

// addFor adds an event's key, with room for the event.
func (m *Monitors) addFor(o observation, hash uint32) keys.ID {
	return m.add(o.Key, hash, historyHeader+stepBytes+m.likelyBytes(o.Text)+m.roomToGrow())
}

// tellOfWait is for a key that an event is about to settle.
func (m *Monitors) tellOfWait(id keys.ID, o observation) {
	slot := m.keys.Slot(id)
	if slot.Status != pending || Time(slot.Since) == NoTime || o.At == NoTime {
		return
	}
	m.hooks.Settled(time.Duration(max(0, o.At-m.sinceOn(id, o.clock))))
}

// backAtStart is for a key that an event has brought back to the first frontier.
func (m *Monitors) backAtStart(id keys.ID, o observation) {
	if id == 0 {
		return
	}
	if m.hasExtras {
		m.record(id, o.Event, o.clock) // should it be kept for a rate, whose violation shows the events that made it
	}
	m.forget(id, o.moment.Add(-o.margin))
}

// sinceOn returns when a key turned pending, by the clock of its next event.
func (m *Monitors) sinceOn(id keys.ID, clock keys.Queue) Time {
	since := Time(m.keys.Slot(id).Since)
	if last := history(m.keys.Value(id)).last(); last.clock != clock {
		return m.translate(since, last.clock, clock)
	}
	return since
}
