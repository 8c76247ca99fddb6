package spec

import (
	"slices"
	"sort"

	"riffle/spec/internal/stamp"
)

// habit is how a log dates its lines: in what form, and where in the line. The first dated
// line shows it, and after that the latest dated events. A line that is no event and goes
// against it is taken for part of a message, such as a duration or a quoted date, and has no time.
type habit struct {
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

func (h habit) isKnown() bool { return h.form != unknownForm }

// admits reports whether a line that is no event is dated by its stamp.
func (h habit) admits(s stamp.Stamp) bool {
	switch {
	case s.Kind == stamp.None:
		return false
	case !h.isKnown():
		// Reading may begin in a stack trace, at "  valid until 2027-01-01 00:00:00".
		return !s.Position.IsProse()
	case h.form != formOf(s):
		return false
	default:
		return s.Position == stamp.Certain || h.positions.has(s.Position)
	}
}

// habitChange is a habit that holds from a line of a Result on.
type habitChange struct {
	line  int
	habit habit
}

// habitAt returns the habit that the log had at a line. What later lines
// show must not count, since they might as well be in the next Result.
func (t *Timeline) habitAt(m *Matches, line int) habit {
	changes := m.walked.habits
	later := sort.Search(len(changes), func(i int) bool { return changes[i].line > line })
	if later == 0 {
		return t.habit // the timeline has yet to enter the Result
	}
	return changes[later-1].habit
}

// isQuoted reports whether an event's stamp is plainly part of its message: it stands in
// prose, and the event before had its time where no date is quoted. A header can look like a
// sentence, as "web1 shop: " does, so only an event of the same dialect speaks against that.
func (t *Timeline) isQuoted(h *Hit) bool {
	switch h.stamp.Position {
	case stamp.Indented:
		return slices.Contains(t.shown, only(stamp.Certain))
	case stamp.InSentence:
		return t.shown[h.Number] == only(stamp.Certain)
	default:
		return false
	}
}

// learnFromFirstLine looks for the log's first dated line before a line, unless that has been seen.
func (w *walk) learnFromFirstLine(before int) {
	for line := w.next; line < before && !w.habit.isKnown(); line++ {
		s := w.stampOf(w.result, w.matches, line)
		if w.habit.admits(s) {
			w.adopt(line, habit{formOf(s), only(s.Position)})
		}
	}
}

// learnFromEvent takes the habit from a dated event, and keeps the positions of the other dialects.
func (w *walk) learnFromEvent(h *Hit) {
	position := only(h.stamp.Position)
	if w.shown[h.Number] == position && w.habit.form == formOf(h.stamp) {
		return
	}
	learnt := habit{form: formOf(h.stamp)}
	own := w.spec.events[h.Number].dialect
	for number, e := range w.spec.events {
		if e.dialect == own {
			w.shown[number] = position
		}
		learnt.positions |= w.shown[number]
	}
	w.adopt(int(h.Line), learnt)
}

func (w *walk) adopt(line int, learnt habit) {
	w.habit = learnt
	w.habits = append(w.habits, habitChange{line, learnt})
}
