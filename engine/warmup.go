package engine

import (
	"maps"
	"time"
)

// window is a stretch of time in which unknown keys may be in mid-protocol.
type window struct {
	// waiting is the length of a window that opens with the next time seen. The
	// clock's present reading will not do: the log may resume much later.
	waiting time.Duration
	until   Time
}

func (w *window) begin(t Time) {
	if w.waiting > 0 {
		w.until = max(w.until, t.Add(w.waiting))
		w.waiting = 0
	}
}

func (w *window) covers(t Time) bool {
	return w != nil && (w.waiting > 0 || w.until != NoTime && t <= w.until)
}

// warmup has the window for all events, and those for the events of single logs or hosts.
type warmup struct {
	all   window
	byLog map[string]*window
	// unopened has, by host, those of byLog that are waiting.
	unopened map[string][]*window
	// kept is the length of byLog after the last pruning.
	kept int
}

func newWarmup() warmup {
	return warmup{all: window{until: NoTime}, byLog: map[string]*window{}, unopened: map[string][]*window{}}
}

// covers reports whether the key of an event from a place may be in mid-protocol, if it is unknown.
func (w *warmup) covers(from *place, t Time) bool {
	return w.all.covers(t) || len(w.byLog) > 0 && (w.byLog[from.log].covers(t) || w.byLog[from.host].covers(t))
}

// begin opens every window that is waiting.
func (w *warmup) begin(t Time) {
	w.all.begin(t)
	for host := range w.unopened {
		w.beginOnHost(host, t)
	}
}

func (w *warmup) beginOnHost(host string, t Time) {
	for _, own := range w.unopened[host] {
		own.begin(t)
	}
	delete(w.unopened, host)
}

func (w *warmup) set(where place, to window) {
	w.byLog[where.log] = &to
	if to.waiting > 0 {
		w.unopened[where.host] = append(w.unopened[where.host], &to)
	}
}

// prune forgets the logs' windows that closed well before a time. A late event may still fall into one.
func (w *warmup) prune(now Time) {
	maps.DeleteFunc(w.byLog, func(_ string, own *window) bool { return !own.covers(now.Add(-DefaultForgetAfter)) })
	w.kept = len(w.byLog)
}

// pruneIfGrown costs a constant for each window that is set.
func (w *warmup) pruneIfGrown(now Time) {
	const few = 64
	if len(w.byLog) > 2*w.kept+few {
		w.prune(now)
	}
}

// widest is one window that covers whatever any does.
func (w *warmup) widest() window {
	all := w.all
	for _, own := range w.byLog {
		all.until = max(all.until, own.until)
		all.waiting = max(all.waiting, own.waiting)
	}
	return all
}
