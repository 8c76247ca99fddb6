package engine

import (
	"bytes"
	"time"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// Advance moves the clock to t, unless it is past t, and fires the deadlines
// before t. Deadlines are compared with t and not with the clock, so that a
// request and its answer that both come late still pair up.
func (m *Monitors) Advance(t Time) {
	if t == NoTime {
		return
	}
	if m.ownTime == NoTime {
		m.dateKeys(t)
	}
	if m.areHostsApart {
		m.warmup.window.begin(t)
		m.ownTime = min(m.ownTime, t)
	} else {
		m.warmup.begin(t)
	}
	for id, due := m.earliest(); id != 0 && Time(due) < t; id, due = m.earliest() {
		m.expire(id, Time(due))
	}
	m.ownTime = max(m.ownTime, t)
	for id := m.keys.Oldest(keys.Idle); id != 0 && m.forgetAt(id) < m.ownTime; id = m.keys.Oldest(keys.Idle) {
		m.forget(id, m.ownTime)
	}
}

// hasWorkBefore reports whether Advance would fire a deadline or forget a key, unless hosts are apart.
func (m *Monitors) hasWorkBefore(t Time) bool {
	if id, due := m.keys.Earliest(); id != 0 && Time(due) < t {
		return true
	}
	id := m.keys.Oldest(keys.Idle)
	return id != 0 && m.forgetAt(id) < max(m.ownTime, t)
}

// earliest returns the first of the deadlines that Advance fires.
func (m *Monitors) earliest() (keys.ID, int64) {
	if m.areHostsApart {
		return m.keys.EarliestIn(ownQueue)
	}
	return m.keys.Earliest()
}

// dateKeys runs once, when the first time is seen. Keys that came before it
// are idle from then on.
func (m *Monitors) dateKeys(t Time) {
	for id := keys.ID(m.keys.Len()); id > 0; id-- {
		m.keys.SetTouched(id, int64(t), m.keys.Slot(id).Order())
		m.markChanged(id)
	}
}

func (m *Monitors) forgetAt(id keys.ID) Time {
	return Time(m.keys.Slot(id).Touched()).Add(m.rules.ForgetAfter)
}

// expire is for a key whose deadline passed at the monitors' time due.
func (m *Monitors) expire(id keys.ID, due Time) {
	slot := m.keys.Slot(id)
	switch slot.Status {
	case counting:
		m.remove(id)
		return
	case unsure:
		m.keys.ClearDeadline(id)
		m.setStatus(id, settled)
		m.touch(id, max(due, m.ownTime))
		return
	}
	deadline, _ := m.keys.Deadline(id)
	v := &Violation{Kind: Timeout, At: Time(deadline), Due: due, History: m.describe(id)}
	v.Remainder = bytes.Clone(m.automaton.Encode(term.State(slot.State)))
	h := history(m.keys.Value(id))
	v.Limit = m.rules.timeouts[h.last().event]
	if h.waitsFrom().Add(v.Limit) != v.At {
		v.Limit = m.rules.Within
		v.Overall = true
	}
	m.report(v)
	m.silence(id, max(due, m.ownTime))
}

// describe returns a key's history with what it expects.
func (m *Monitors) describe(id keys.ID) History {
	h := m.historyOf(id)
	h.Expected = m.protocol.names(m.automaton.Allowed(term.State(m.keys.Slot(id).State)))
	return h
}

// schedule derives a key's deadline from what is stored of it.
func (m *Monitors) schedule(id keys.ID) {
	if m.phase != running {
		return // a load ends by scheduling every key
	}
	switch slot := m.keys.Slot(id); slot.Status {
	case pending:
		h := history(m.keys.Value(id))
		m.setDeadline(id, h.last().clock, m.rules.deadline(h.last().event, h.waitsFrom(), Time(slot.Since)))
	case unsure:
		m.setDeadline(id, ownQueue, Time(slot.Touched()).Add(m.rules.patience))
	case counting:
		m.setDeadline(id, ownQueue, max(m.talliesEnd(id), Time(slot.Touched())))
	}
}

func (m *Monitors) setDeadline(id keys.ID, clock keys.Queue, due Time) {
	if isDeadline(due) {
		m.keys.SetDeadline(id, clock, int64(due))
	} else {
		m.keys.ClearDeadline(id)
	}
}

func isDeadline(due Time) bool { return due != endOfTime && due != NoTime }

// Clock is the latest time seen, or NoTime.
func (m *Monitors) Clock() Time { return m.ownTime }

// Due returns the time after which Advance should next be called, to fire a
// deadline or to free idle keys. It is NoTime if there is none.
func (m *Monitors) Due() Time {
	// A dated event frees idle keys before it is judged, so otherwise that can wait a little.
	forgetSlack := min(30*time.Second, m.rules.ForgetAfter/100)
	due := endOfTime
	if id, at := m.earliest(); id != 0 {
		due = Time(at)
	}
	if id := m.keys.Oldest(keys.Idle); id != 0 && m.ownTime != NoTime {
		due = min(due, m.forgetAt(id).Add(forgetSlack))
	}
	if due == endOfTime {
		return NoTime
	}
	return due
}

// Finish ends the input: every pending key is Incomplete, the longest waiting first.
func (m *Monitors) Finish() {
	for id := m.keys.Oldest(keys.Waiting); id != 0; id = m.keys.Oldest(keys.Waiting) {
		if m.keys.Slot(id).Status == pending {
			h := m.describe(id)
			m.report(&Violation{Kind: Incomplete, At: h.Trace[len(h.Trace)-1].At, History: h})
		}
		m.remove(id)
	}
}
