package engine

import (
	"maps"
	"time"

	"riffle/engine/internal/term"
)

// window is a stretch of time in which unknown keys may be in mid-protocol.
type window struct {
	// waiting is the length of a window that opens with the next time seen. The
	// clock's present reading will not do: the log may resume much later.
	waiting time.Duration
	until   Time
}

var noWindow = window{until: NoTime}

func (w *window) begin(t Time) {
	if w.waiting > 0 {
		w.until, w.waiting = max(w.until, t.Add(w.waiting)), 0
	}
}

func (w *window) covers(t Time) bool { return w.waiting > 0 || w.until != NoTime && t <= w.until }

// warmup has the window for all events, and those for single sources' events.
type warmup struct {
	window
	bySource map[string]*window
	// unopened are those of bySource that are waiting.
	unopened []*window
	closure  term.State // of the first frontier; zero until needed
}

func (w *warmup) begin(t Time) {
	w.window.begin(t)
	if len(w.unopened) > 0 {
		for _, own := range w.unopened {
			own.begin(t)
		}
		w.unopened = nil
	}
}

func (w *warmup) covers(o observation) bool {
	if w.window.covers(o.moment) {
		return true
	}
	if len(w.bySource) == 0 {
		return false
	}
	own := w.bySource[o.Source]
	return own != nil && own.covers(o.moment)
}

func (w *warmup) set(source string, to window) {
	if w.bySource == nil {
		w.bySource = map[string]*window{}
	}
	w.bySource[source] = &to
	if to.waiting > 0 {
		w.unopened = append(w.unopened, &to)
	}
}

// prune forgets the sources' windows that closed well before a time. A late event may still fall into one.
func (w *warmup) prune(now Time) {
	maps.DeleteFunc(w.bySource, func(_ string, own *window) bool { return !own.covers(now.Add(-DefaultForgetAfter)) })
}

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
	if m.limits.Warmup == 0 {
		return
	}
	m.warmup.waiting = max(m.warmup.waiting, m.limits.Warmup)
	m.closeFrontiers(gap{clock: m.clock})
}

// GapIn is Gap for the events of one source. With Rules.OneLog it concerns only that source's keys.
func (m *Monitors) GapIn(source string) {
	if !m.limits.OneLog || m.limits.Warmup == 0 {
		m.Gap()
		return
	}
	m.warmup.set(source, window{waiting: m.limits.Warmup, until: NoTime})
	m.closeFrontiers(gap{clock: m.clock, isInOneLog: true, source: source})
}

// Rejoin is for monitors that replace those of another protocol while keys
// are in flight. It opens a warmup window even without Rules.Warmup, and
// returns its length: Warmup, or else the longest timeout, or else ForgetAfter.
func (m *Monitors) Rejoin() time.Duration {
	length := m.limits.Warmup
	for _, d := range []time.Duration{m.limits.patience, m.limits.ForgetAfter, DefaultForgetAfter} {
		if length == 0 && d != Never {
			length = d
		}
	}
	m.warmup.waiting = length
	return length
}
