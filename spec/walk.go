package spec

import (
	"time"

	"riffle/engine"
	"riffle/spec/internal/stamp"
)

// walk takes a timeline through one Result. It reads the lines between events
// only where they can change a time, so the times are those of reading every line.
type walk struct {
	*Timeline
	*walked
	result  *Result
	matches *Matches
	written int64
}

// walked is how far a timeline has got in one Result.
type walked struct {
	// next is the first line that the timeline has not passed.
	next int
	// hasTime says that one of the lines before next was dated.
	hasTime bool
	// dayless are the times of the passed lines that have no date, in their order.
	// They cannot be worked out again from one line.
	dayless []timedLine
	// dialect is the likeliest for the lines before the Result's first event. It is nil until they are dated.
	dialect *dialect
	// styles are the style that the timeline entered the Result with, and each change to it.
	styles []styleChange
}

// emptied keeps only the memory.
func (w *walked) emptied() walked { return walked{dayless: w.dayless[:0], styles: w.styles[:0]} }

func (t *Timeline) walk(r *Result, m *Matches, written time.Time) walk {
	if len(m.walked.styles) == 0 {
		m.walked.styles = append(m.walked.styles, styleChange{0, t.style})
	}
	return walk{Timeline: t, walked: &m.walked, result: r, matches: m, written: written.UnixNano()}
}

// stampedLine is a line's index with its stamp.
type stampedLine struct {
	line  int
	stamp stamp.Stamp
}

// timedLine is a line's index with its time.
type timedLine struct {
	line int
	at   engine.Time
}

// resolveEvent moves the timeline on to a dated event, and returns its time.
func (w *walk) resolveEvent(h *Hit) engine.Time {
	event := stampedLine{int(h.Line), h.stamp}
	w.learnFromFirstLine(event.line)
	// Most events need no more than this.
	if event.stamp.Kind == stamp.Absolute {
		w.learnFromEvent(h)
		w.resolver.Previous = event.stamp.Nanos
		return w.note(event, event.stamp.Nanos)
	}
	w.approach(event)
	w.learnFromEvent(h)
	return w.note(event, w.resolver.Resolve(event.stamp, w.written))
}

// timeUndated returns the time of an event that has no stamp.
func (w *walk) timeUndated(line int, arrival engine.Time) engine.Time {
	if arrival != engine.NoTime {
		return arrival
	}
	w.passTo(line)
	w.next = line + 1
	return w.previous()
}

// approach passes the lines before a dated one, if they can change its time.
func (w *walk) approach(to stampedLine) {
	if w.next == to.line || !w.resolver.NeedsEveryLine(to.stamp, w.written) {
		return
	}
	for line := w.next; line < to.line; line++ {
		s := w.stampOf(w.result, w.matches, line)
		if w.style.admits(s) {
			w.note(stampedLine{line, s}, w.resolver.Pass(s, w.written))
		}
	}
}

// note records that the timeline has got to a line whose stamp says at, and returns the line's time.
func (w *walk) note(l stampedLine, at int64) engine.Time {
	w.next = l.line + 1
	w.hasTime = true
	if w.spec.hasPlus {
		w.took = w.tookAt(w.result, w.matches, l.line)
		at += int64(w.took)
	}
	if l.stamp.Kind == stamp.Dayless {
		w.dayless = append(w.dayless, timedLine{l.line, engine.Time(at)})
	}
	return engine.Time(at)
}

// passTo moves the timeline on to a line, by way of the last dated one before it.
func (w *walk) passTo(line int) {
	last := w.lastStamp(line)
	if last.stamp.Kind != stamp.None && !w.style.isKnown() {
		w.learnFromFirstLine(line)
		last = w.lastStamp(line)
	}
	if last.stamp.Kind != stamp.None {
		w.approach(last)
		w.note(last, w.resolver.Pass(last.stamp, w.written))
	}
	w.next = line
}

// stampSearch is all that the answer of lastStamp depends on, for a spec that has a dating.
type stampSearch struct {
	dating       string
	style        style
	from, before int
}

// lastStamp finds the last dated line before a line. In a log without dates that takes all of
// them, so the Result keeps the answer for the next spec that dates alike. Fifty specs would
// otherwise take 13 times as long on such a log.
func (w *walk) lastStamp(before int) stampedLine {
	if w.spec.dating == "" {
		return w.searchBack(before)
	}
	r := w.result
	search := stampSearch{w.spec.dating, w.style, w.next, before}
	if search != r.lastSearch {
		r.lastSearch = search
		r.lastFound = w.searchBack(before)
	}
	return r.lastFound
}

func (w *walk) searchBack(before int) stampedLine {
	for line := before - 1; line >= w.next; line-- {
		s := w.stampOf(w.result, w.matches, line)
		if w.style.admits(s) {
			return stampedLine{line, s}
		}
	}
	return stampedLine{}
}
