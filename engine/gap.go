package engine

import (
	"time"

	"riffle/engine/internal/term"
)

// anywhere is the frontier of a key that may be at any point of the protocol.
func (m *Monitors) anywhere() term.State {
	if m.warmup.closure == 0 {
		m.warmup.closure = m.automaton.Close(term.Start)
		m.automaton.Hold(m.warmup.closure)
	}
	return m.warmup.closure
}

// Gap says that events were missed. With Rules.Warmup, each frontier becomes
// its suffix closure, and for that long unknown keys start from the closure of
// the first frontier. Without it, Gap does nothing.
func (m *Monitors) Gap() {
	if m.rules.Warmup == 0 {
		return
	}
	m.warmup.waiting = max(m.warmup.waiting, m.rules.Warmup)
	m.closeFrontiers(gap{ownTime: m.ownTime})
}

// GapIn is Gap for the events of one source. With Rules.OneLog it concerns only that source's keys.
// A name that ends with its first colon stands for all sources that begin so.
func (m *Monitors) GapIn(source string) {
	if !m.rules.OneLog || m.rules.Warmup == 0 {
		m.Gap()
		return
	}
	log := m.logs.logOf(source)
	m.warmup.set(log, window{waiting: m.rules.Warmup, until: NoTime})
	for _, each := range m.logsOf(log) {
		m.closeFrontiers(gap{ownTime: m.ownTime, isInOneLog: true, source: each})
	}
}

// isInWarmup reports whether an event's key may be in mid-protocol if it is unknown.
func (m *Monitors) isInWarmup(o observation) bool {
	w := &m.warmup
	at := o.moment.Add(o.delay)
	if w.covers(at) {
		return true
	}
	if len(w.bySource) == 0 {
		return false
	}
	log := m.logs.logOf(o.Source)
	return w.bySource[log].covers(at) || w.bySource[hostOf(log)].covers(at)
}

// Rejoin is for monitors that replace those of another protocol while keys
// are in flight. It opens a warmup window even without Rules.Warmup, and
// returns its length: Warmup, or else the longest timeout, or else ForgetAfter.
func (m *Monitors) Rejoin() time.Duration {
	length := m.rules.Warmup
	for _, d := range []time.Duration{m.rules.patience, m.rules.ForgetAfter, DefaultForgetAfter} {
		if length == 0 && d != Never {
			length = d
		}
	}
	m.warmup.waiting = length
	return length
}
