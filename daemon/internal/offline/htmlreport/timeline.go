package htmlreport

import (
	"riffle/daemon/internal/offline/waits"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

// entriesBefore and entriesAfter are how much of a key's story is shown on each side of a violation.
const entriesBefore, entriesAfter = 16, 4

// timeline is the stretch of a key's entries around one violation.
type timeline struct {
	entries []entry
	// own indexes the violation's entry.
	own int
	// earlier counts the key's events before the entries, and through those up to their end.
	earlier, through uint64
	story            *story
}

// story follows one key through the spool.
type story struct {
	// recent has the key's entry number n at n modulo its length.
	recent          [entriesBefore]record
	entries, events uint64
	// open are the timelines that have room for more.
	open []*timeline
	// lateness has the id of each of the key's examples, with how late the key went on after it, or "".
	lateness map[string]string
}

// timelines returns those of the examples that the spool has, by their entries' numbers.
func (s *spool) timelines(places []*place) map[uint64]*timeline {
	stories := map[string]*story{}
	found := map[uint64]*timeline{}
	wanted := map[uint64]bool{}
	for _, p := range places {
		for _, e := range p.shown {
			owner := string(appendOwner(nil, p.tally.index, e.key))
			if stories[owner] == nil {
				stories[owner] = &story{lateness: map[string]string{}}
			}
			stories[owner].lateness[e.ID] = ""
			wanted[e.entry] = true
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	s.replay(func(number uint64, r record) {
		st := stories[string(r.owner())]
		if st == nil {
			return
		}
		if wanted[number] {
			found[number] = st.begin()
		}
		st.add(r)
	})
	return found
}

// begin opens a timeline for the violation that is added next.
func (st *story) begin() *timeline {
	t := &timeline{earlier: st.events, story: st}
	for n := st.entries - min(st.entries, entriesBefore); n < st.entries; n++ {
		r := st.recent[n%entriesBefore]
		t.entries = append(t.entries, r.entry())
		if r.isEvent() {
			t.earlier--
		}
	}
	t.own = len(t.entries)
	st.open = append(st.open, t)
	return t
}

func (st *story) add(r record) {
	slot := &st.recent[st.entries%entriesBefore]
	*slot = append((*slot)[:0], r...)
	st.entries++
	if r.isEvent() {
		st.events++
	}
	recoveries, _ := r.recoveries()
	for _, one := range recoveries {
		if _, isShown := st.lateness[one.id]; isShown {
			st.lateness[one.id] = one.late
		}
	}
	for _, t := range st.open {
		t.entries = append(t.entries, r.entry())
		t.through = st.events
	}
	if len(st.open) > 0 && len(st.open[0].entries) > st.open[0].own+entriesAfter {
		st.open = st.open[1:]
	}
}

// fromTrace is the timeline of a violation that the spool lacks. It has only the last line's text.
func (r *Report) fromTrace(t *tally, e example) *timeline {
	line := &timeline{story: &story{}}
	for _, step := range e.Trace {
		line.entries = append(line.entries, entry{event: t.numbers[step.Event], at: timeOf(step.At), source: step.Source, line: step.Line})
	}
	last := len(line.entries) - 1
	line.entries[last].text = []byte(e.Text)
	if !isSilence(engine.Kind(e.Kind)) {
		line.entries = line.entries[:last]
	}
	line.own = len(line.entries)
	line.entries = append(line.entries, *r.entryOf(t, e.key, e.Violation))
	return line
}

// exampleView is one violation with its key's timeline.
type exampleView struct {
	ID, Key, At, Place string
	Severity           string
	Reason, Fields     string
	// LateBy is set if the key went on after its timeout.
	LateBy         string
	Earlier, Later uint64
	Steps          []stepView
	IsOpen         bool
}

type stepView struct {
	At, Wait, Event, Place, Text string
	// Fault is the kind of violation, and IsOwn says that it is the one that the timeline is for.
	Fault string
	IsOwn bool
	Note  string
	// LateBy is set for the event with which a key went on after its timeout.
	LateBy string
}

func (r *Report) exampleView(t *tally, e example, line *timeline) exampleView {
	if line == nil {
		line = r.fromTrace(t, e)
	}
	told := r.withoutSecrets(*e.Violation, line.entries)
	view := exampleView{
		ID: e.ID, Key: r.shown(readable.Pairs(told.Key)), At: moment(e.At, toSecond), Place: r.place(e.Source, e.Line), Severity: e.Severity,
		Reason: r.shown(told.Reason), Fields: r.shown(readable.Pairs(told.Fields)),
		Earlier: line.earlier, Later: line.story.events - line.through, LateBy: line.story.lateness[e.ID],
	}
	previous := engine.NoTime
	for i, en := range line.entries {
		step := r.stepView(t, en, previous)
		step.IsOwn = i == line.own
		if m := e.Mismatch; m != nil && i < line.own && step.Event == m.First.Event && step.Place == r.place(m.First.Source, m.First.Line) {
			step.Note = "first had " + r.shown(m.Field)
		}
		if !isSilence(en.fault) {
			previous = en.at
		}
		view.Steps = append(view.Steps, step)
	}
	return view
}

func (r *Report) stepView(t *tally, e entry, previous engine.Time) stepView {
	step := stepView{At: moment(e.at.UTC(), toMillisecond), Fault: string(e.fault)}
	if e.fault == engine.Incomplete {
		step.At = ""
		step.Note = "the log ends"
		return step
	}
	if previous != engine.NoTime && e.at >= previous {
		step.Wait = "+" + waits.Roughly(e.at.UTC().Sub(previous.UTC()))
	}
	if e.fault == engine.Timeout {
		step.Note = "the deadline passes"
		return step
	}
	step.Event = t.events[e.event]
	step.Place = r.place(e.source, e.line)
	step.Text = r.shown(string(e.text))
	if t.spec.Rules.Roles[step.Event].Scheduled {
		step.Place = ""
		step.Note = "made by the clock"
	}
	if len(e.recoveries) > 0 {
		step.LateBy = e.recoveries[0].late
	}
	return step
}

func (r *Report) place(source string, line int64) string {
	return readable.Place(r.shown(source), line)
}
