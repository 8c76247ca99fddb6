package engine

import (
	"time"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// warmup is the window in which unknown keys may be in mid-protocol.
type warmup struct {
	// waiting is the length of a window that opens with the next time seen. The
	// clock's present reading will not do: the log may resume much later.
	waiting time.Duration
	until   Time
	closure term.State // of the first frontier; zero until needed
}

func (w *warmup) begin(t Time) {
	if w.waiting > 0 {
		w.until, w.waiting = max(w.until, t.Add(w.waiting)), 0
	}
}

func (w *warmup) covers(t Time) bool { return w.waiting > 0 || w.until != NoTime && t <= w.until }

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
	// Both sides are held until the end, so that no handle is reused meanwhile.
	closures := map[term.State]term.State{}
	for id := keys.ID(m.keys.Len()); id > 0; id-- {
		slot := m.keys.Slot(id)
		if slot.Status == muted {
			continue
		}
		from := term.State(slot.State)
		to, known := closures[from]
		if !known {
			to = m.automaton.Close(from)
			m.automaton.Hold(from)
			m.automaton.Hold(to)
			closures[from] = to
		}
		m.move(id, to)
		if slot.Status == pending {
			m.setStatus(id, unsure)
			slot.Touched = max(slot.Touched, int64(m.clock))
			m.schedule(id)
		}
		if m.saver.started {
			m.keys.MarkChanged(id)
		}
	}
	for from, to := range closures {
		m.automaton.Release(from)
		m.automaton.Release(to)
	}
}

// Rejoin is for monitors that replace those of another protocol while keys
// are in flight. It opens a warmup window even without Rules.Warmup, and
// returns its length: Warmup, or else the longest timeout, or else ForgetAfter.
func (m *Monitors) Rejoin() time.Duration {
	window := m.limits.Warmup
	for _, d := range []time.Duration{m.limits.patience, m.limits.ForgetAfter, DefaultForgetAfter} {
		if window == 0 && d != Never {
			window = d
		}
	}
	m.warmup.waiting = window
	return window
}
