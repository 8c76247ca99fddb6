package spec

import (
	"time"

	"riffle/engine"
	"riffle/spec/internal/stamp"
)

// Timeline dates one spec's events in one log. It has to see the log's Results
// in order, because a line's year, its side of a daylight saving change, or its
// whole time may follow from the lines before.
type Timeline struct {
	// Dated counts the events that had a time of their own or from their source.
	Dated uint64
	// Ambiguous is a date that was left unread because day and month could be
	// either way round, or "".
	Ambiguous string

	spec     *Spec
	resolver *stamp.Resolver
	searches int
}

// NewTimeline starts a log. after is a time known to precede it, or engine.NoTime.
func (s *Spec) NewTimeline(after engine.Time) *Timeline {
	return &Timeline{spec: s, resolver: s.stamps.NewResolver(int64(after))}
}

// Date sets the time of each hit in m, which is part of r. written is when the
// log was last written to. An event without a time gets arrival or, if that is
// engine.NoTime, the time of the last dated line before it.
func (t *Timeline) Date(r *Result, m *Matches, written time.Time, arrival engine.Time) {
	next, now := 0, written.UnixNano()
	t.resolver.Live = arrival != engine.NoTime
	for i := range m.Hits {
		h := &m.Hits[i]
		switch h.stamp.Kind {
		case stamp.None:
			t.noteAmbiguous(h.Text)
			if h.At = arrival; arrival == engine.NoTime {
				t.lastOf(r, next, int(h.Line), now)
				h.At = engine.Time(t.resolver.Previous)
			}
		case stamp.Absolute:
			h.At, t.resolver.Previous = engine.Time(h.stamp.Nanos), h.stamp.Nanos
			t.Dated++
		default:
			h.At = t.resolve(r, h.stamp, next, int(h.Line), now)
			t.Dated++
		}
		next = int(h.Line) + 1
	}
}

// Last returns the time of the last dated line in r, event or not, or
// engine.NoTime. It follows Date.
func (t *Timeline) Last(r *Result, m *Matches, written time.Time) engine.Time {
	next, last := 0, engine.NoTime
	for i := len(m.Hits) - 1; i >= 0 && next == 0; i-- {
		if h := &m.Hits[i]; h.stamp.Kind != stamp.None {
			next, last = int(h.Line)+1, engine.Time(t.resolver.Previous)
		}
	}
	if t.lastOf(r, next, len(r.input.Lines), written.UnixNano()) {
		last = engine.Time(t.resolver.Previous)
	}
	return last
}

// Peek returns the time of any line in r, or engine.NoTime, and leaves the
// timeline as it is. What the line leaves out follows from near, a time close to it.
func (t *Timeline) Peek(r *Result, line int, near engine.Time, written time.Time) engine.Time {
	s := r.reader.stampOf(t.spec, line)
	if s.Kind == stamp.None {
		return engine.NoTime
	}
	trial := *t.resolver
	trial.Previous = int64(near)
	return engine.Time(trial.Resolve(s, written.UnixNano()))
}

// lastOf resolves the last dated line among lines from to before, if there is one.
func (t *Timeline) lastOf(r *Result, from, before int, written int64) bool {
	last := r.lastStamp(t.spec, from, before)
	if last.stamp.Kind == stamp.None {
		return false
	}
	t.resolve(r, last.stamp, from, last.line, written)
	return true
}

// stampedLine is a line's index with its stamp.
type stampedLine struct {
	line  int
	stamp stamp.Stamp
}

// stampSearch is one call of lastStamp, in terms that specs can share.
type stampSearch struct {
	dating       string
	from, before int
}

// lastStamp finds the last dated line among lines from to before. In a log
// without dates that takes all of them, so specs that date alike share the search.
func (r *Result) lastStamp(s *Spec, from, before int) stampedLine {
	search := stampSearch{s.dating, from, before}
	if s.dating != "" && search == r.lastSearch {
		return r.lastFound
	}
	var found stampedLine
	for line := before - 1; line >= from && found.stamp.Kind == stamp.None; line-- {
		found = stampedLine{line, r.reader.stampOf(s, line)}
	}
	if s.dating != "" {
		r.lastSearch, r.lastFound = search, found
	}
	return found
}

// resolve dates a line. In a repeated hour any line since the last one resolved
// may be the one that shows the clocks going back, so all of them are read.
func (t *Timeline) resolve(r *Result, s stamp.Stamp, from, line int, written int64) engine.Time {
	if from < line && t.resolver.Repeated(s, written) {
		for ; from < line; from++ {
			t.resolver.Resolve(r.reader.stampOf(t.spec, from), written)
		}
	}
	return engine.Time(t.resolver.Resolve(s, written))
}

func (t *Timeline) noteAmbiguous(line []byte) {
	// A log's format shows early, and the search is too slow for every line.
	const maxSearches = 100
	if t.Ambiguous == "" && t.searches < maxSearches {
		t.searches++
		t.Ambiguous = string(stamp.Ambiguous(line))
	}
}
