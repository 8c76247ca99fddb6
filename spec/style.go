package spec

import (
	"slices"
	"sort"

	"riffle/spec/internal/stamp"
)

// style is how a log dates its lines: in what form, and where in the line. The first dated
// line shows it, and after that the latest dated events. A line that is no event and goes
// against it is taken for part of a message, such as a duration or a quoted date, and has no time.
type style struct {
	form      form
	positions positions
}

// form says whether a log's times have dates.
type form uint8

const (
	unknownForm form = iota
	withDates
	timesOfDay
)

func formOf(s stamp.Stamp) form {
	if s.Kind == stamp.Dayless {
		return timesOfDay
	}
	return withDates
}

// positions is a set, with a bit for each stamp.Position.
type positions uint64

func only(p stamp.Position) positions { return 1 << p }

func (set positions) has(p stamp.Position) bool { return set&only(p) != 0 }

func (st style) isKnown() bool { return st.form != unknownForm }

// admits reports whether a line that is no event is dated by its stamp.
func (st style) admits(s stamp.Stamp) bool {
	switch {
	case s.Kind == stamp.None:
		return false
	case !st.isKnown():
		// Reading may begin in a stack trace, at "  valid until 2027-01-01 00:00:00".
		return !s.Position.IsProse()
	case st.form != formOf(s):
		return false
	default:
		return s.Position == stamp.Certain || st.positions.has(s.Position)
	}
}

// styleChange is a style that holds from a line of a Result on.
type styleChange struct {
	line  int
	style style
}

// styleAt returns the style that the log had at a line. What later lines
// show must not count, since they might as well be in the next Result.
func (t *Timeline) styleAt(m *Matches, line int) style {
	changes := m.walked.styles
	later := sort.Search(len(changes), func(i int) bool { return changes[i].line > line })
	if later == 0 {
		return t.style // the timeline has yet to enter the Result
	}
	return changes[later-1].style
}

// isQuoted reports whether an event's stamp is plainly part of its message: it stands in
// prose, and the event before had its time where no date is quoted. A header can look like a
// sentence, as "web1 shop: " does, so only an event of the same dialect speaks against that.
func (t *Timeline) isQuoted(h *Hit) bool {
	shown := *t.shown
	switch h.stamp.Position {
	case stamp.Indented:
		return slices.Contains(shown, only(stamp.Certain))
	case stamp.InSentence:
		return shown[h.Number] == only(stamp.Certain)
	default:
		return false
	}
}

// learnFromFirstLine looks for the log's first dated line before a line, unless that has been seen.
func (w *walk) learnFromFirstLine(before int) {
	for line := w.next; line < before && !w.style.isKnown(); line++ {
		s := w.stampOf(w.result, w.matches, line)
		if w.style.admits(s) {
			w.adopt(line, style{formOf(s), only(s.Position)})
		}
	}
}

// learnFromEvent takes the style from a dated event, and keeps the positions of the other dialects.
func (w *walk) learnFromEvent(h *Hit) {
	shown := *w.shown
	position := only(h.stamp.Position)
	if shown[h.Number] == position && w.style.form == formOf(h.stamp) {
		return
	}
	learnt := style{form: formOf(h.stamp)}
	own := w.spec.events[h.Number].dialect
	for number, e := range w.spec.events {
		if e.dialect == own {
			shown[number] = position
		}
		learnt.positions |= shown[number]
	}
	w.adopt(int(h.Line), learnt)
}

func (w *walk) adopt(line int, learnt style) {
	w.style = learnt
	w.styles = append(w.styles, styleChange{line, learnt})
}
