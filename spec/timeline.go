package spec

import (
	"cmp"
	"slices"
	"time"

	"riffle/engine"
	"riffle/spec/internal/stamp"
)

// Timeline dates one spec's events in one log. It has to see the log's Results
// in order, because a line's year or day, its side of a daylight saving change,
// or its whole time may follow from the lines before.
type Timeline struct {
	// Dated counts the events that had a time of their own or from their source.
	Dated uint64
	// Ambiguous is a date that was left unread because day and month could be
	// either way round, or "".
	Ambiguous string

	spec     *Spec
	resolver *stamp.Resolver
	style    style
	// shown has, for each of the spec's events, the position that the latest dated event of its
	// dialect had. It is a pointer because a Timeline is comparable, which is part of the API.
	shown    *[]positions
	searches int
	// dialect is that of the last event, or before any the spec's first.
	dialect *dialect
	// specIndex is where spec was last found in a Result. It spares each Peek a search of all the specs.
	specIndex int
	// took is the time.plus of the last dated line, which the resolver does not know of.
	took time.Duration
}

// NewTimeline starts a log. after is a time known to precede it, or engine.NoTime.
func (s *Spec) NewTimeline(after engine.Time) *Timeline {
	resolver := s.base.time.stamps.NewResolver(int64(after), s.zones[1:]...)
	shown := make([]positions, len(s.events))
	return &Timeline{spec: s, resolver: resolver, shown: &shown, dialect: s.firstDialect()}
}

// Layouts returns the values of time.layout that would read a Timeline's Ambiguous date.
func (s *Spec) Layouts(ambiguous string) []string { return s.base.time.stamps.Layouts(ambiguous) }

// Date sets the time of each hit in m, which is part of r. written is when the
// log was last written to. An event without a time gets arrival or, if that is
// engine.NoTime, the time of the last dated line before it. So does an event whose
// only date is plainly quoted, which is added to m.Undated.
func (t *Timeline) Date(r *Result, m *Matches, written time.Time, arrival engine.Time) {
	t.resolver.Live = arrival != engine.NoTime
	m.walked = m.walked.emptied()
	m.walked.dialect = t.dialect
	if len(m.Hits) > 0 {
		t.dialect = t.spec.events[m.Hits[len(m.Hits)-1].Number].dialect
	}
	w := t.walk(r, m, written)
	absolute := t.dateAbsolute(m.Hits)
	for i, took := range m.took[:min(absolute, len(m.took))] {
		m.Hits[i].At = m.Hits[i].At.Add(took)
	}
	if absolute > 0 {
		t.Dated += uint64(absolute)
		last := &m.Hits[absolute-1]
		w.resolveEvent(last)
	}
	for i := absolute; i < len(m.Hits); i++ {
		h := &m.Hits[i]
		line := int(h.Line)
		if t.isQuoted(h) {
			h.stamp = stamp.Stamp{}
			m.Undated.add(line)
		}
		if h.stamp.Kind != stamp.None {
			t.Dated++
		}
		switch {
		case i > 0 && m.Hits[i-1].Line == h.Line:
			// The timeline has passed this line already.
			h.At = m.Hits[i-1].At
		case h.stamp.Kind != stamp.None:
			h.At = w.resolveEvent(h)
		default:
			t.noteAmbiguous(h.Text)
			h.At = w.timeUndated(line, arrival)
		}
	}
	if t.spec.Dedupe {
		t.spec.digestLines(r, m.Hits)
	}
}

// dateAbsolute dates the first hits, as far as their stamps leave nothing open and keep to the
// style, and returns their number. Only the last of them matters to the lines that follow.
func (t *Timeline) dateAbsolute(hits []Hit) int {
	if t.style.form != withDates {
		return 0
	}
	shown := *t.shown
	for i := range hits {
		h := &hits[i]
		if h.stamp.Kind != stamp.Absolute || !shown[h.Number].has(h.stamp.Position) || h.stamp.Position.IsProse() {
			return i
		}
		h.At = engine.Time(h.stamp.Nanos)
	}
	return len(hits)
}

// Last returns the time of the last dated line in r, event or not, or
// engine.NoTime. It follows Date.
func (t *Timeline) Last(r *Result, m *Matches, written time.Time) engine.Time {
	w := t.walk(r, m, written)
	w.passTo(len(r.input.Lines))
	if !w.hasTime {
		return engine.NoTime
	}
	return t.previous()
}

// previous returns the time of the last dated line that the timeline has passed, or engine.NoTime.
func (t *Timeline) previous() engine.Time {
	return engine.Time(t.resolver.Previous) + engine.Time(t.took)
}

// Peek returns the time of any line in r, or engine.NoTime, and leaves the
// timeline as it is. What the line leaves out follows from near, a time close to it.
// A date that the line only quotes is no time. That is known best once Date and Last have seen r.
func (t *Timeline) Peek(r *Result, line int, near engine.Time, written time.Time) engine.Time {
	m := t.matchesIn(r)
	times := m.walked.dayless
	at, found := slices.BinarySearchFunc(times, line, func(l timedLine, line int) int { return cmp.Compare(l.line, line) })
	if found {
		return times[at].at
	}
	s := t.stampOf(r, m, line)
	if !t.styleAt(m, line).admits(s) {
		return engine.NoTime
	}
	trial := *t.resolver
	trial.Previous = int64(near)
	return engine.Time(trial.Resolve(s, written.UnixNano())) + engine.Time(t.tookAt(r, m, line))
}

// matchesIn returns the spec's part of r, which is empty if r was not matched against it.
func (t *Timeline) matchesIn(r *Result) *Matches {
	if t.specIndex < len(r.specs) && r.specs[t.specIndex] == t.spec {
		return &r.Specs[t.specIndex]
	}
	index := slices.Index(r.specs, t.spec)
	if index < 0 {
		return new(Matches)
	}
	t.specIndex = index
	return &r.Specs[index]
}

// stampOf returns the stamp of any line in r.
func (t *Timeline) stampOf(r *Result, m *Matches, line int) stamp.Stamp {
	if t.spec.dater != nil {
		return r.reader.stampOf(t.spec, nil, line)
	}
	next, isEvent := m.hitAt(line)
	if isEvent {
		return m.Hits[next].stamp
	}
	return r.reader.stampOf(t.spec, t.dialectBefore(m, next), line)
}

// hitAt returns the index of the first hit at or after a line, and whether it is at it.
func (m *Matches) hitAt(line int) (index int, isEvent bool) {
	return slices.BinarySearchFunc(m.Hits, int64(line), func(h Hit, line int64) int { return cmp.Compare(h.Line, line) })
}

// dialectBefore returns the likeliest for the lines before a hit.
func (t *Timeline) dialectBefore(m *Matches, hit int) *dialect {
	if hit > 0 {
		return t.spec.events[m.Hits[hit-1].Number].dialect
	}
	return cmp.Or(m.walked.dialect, t.dialect)
}

func (t *Timeline) noteAmbiguous(line []byte) {
	// A log's format shows early, and the search is too slow for every line.
	const maxSearches = 100
	if t.Ambiguous == "" && t.searches < maxSearches {
		t.searches++
		t.Ambiguous = string(stamp.Ambiguous(line))
	}
}
