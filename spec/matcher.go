package spec

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"riffle/engine"
	"riffle/spec/internal/prefilter"
	"riffle/spec/internal/record"
)

// Input is consecutive lines of one log, without their line ends.
type Input struct {
	Source string
	Lines  [][]byte
	// Field and Time, where not nil, give what the source knows of a line.
	Field func(line int, name string) (value []byte, found bool)
	Time  func(line int) time.Time
	// IsCut, if not nil, reports whether a line has lost its end, which may have been that of a secret.
	IsCut func(line int) bool
	// Headers are those that the log had before these lines. See Matcher.HeadersAfter.
	Headers Headers
	// Probed is how many of the first lines are also tried for values that nearly fit, which is slow.
	Probed int
}

// Oddity counts lines of one sort that a user should hear of.
type Oddity struct {
	Count int
	// First is an index into Input.Lines.
	First int
}

func (o *Oddity) add(line int) {
	o.Count++
	if o.Count == 1 || line < o.First {
		o.First = line
	}
}

// Matches is what one spec found in an Input.
type Matches struct {
	Hits []Hit
	// Keyless lines fit an event but lack a key field.
	Keyless Oddity
	// Malformed lines are not the JSON or CSV that the spec expects.
	Malformed Oddity
	// BadTime lines are events whose time is not in the spec's field or layout.
	BadTime Oddity
	// Undated lines are events that have no time, of their own or from their source.
	// Timeline.Date adds those whose only date is quoted.
	Undated Oddity
	// Repeated lines stand for several events, which the spec does not expand.
	Repeated Oddity
	// Aliasless events lack the field that their alias is taken from.
	Aliasless Oddity
	// Crowded lines name more keys than each makes events for.
	Crowded Oddity
	// Causes say why lines were malformed or misread, where that is known.
	Causes []Cause
	// Rowless counts CSV headers, and rows of empty cells.
	Rowless int

	walked walked
	// took has the time.plus of each of Hits, if the spec has that.
	took []time.Duration
}

// Matcher finds the events of several specs in one pass. It is safe for
// concurrent use, with a Result for each goroutine.
type Matcher struct {
	specs    []*Spec
	plan     *plan
	bareJSON []int // specs for which every line should be JSON
	csv      []int // specs that read CSV
	// blindSpots are those of all the specs. A line is searched for no others.
	blindSpots blindSpots
	// needsEveryLine says that even a line without a literal may be an event, or malformed.
	needsEveryLine bool
}

// NewMatcher prepares the specs' patterns for searching together.
func NewMatcher(specs ...*Spec) *Matcher {
	specs = slices.Clone(specs)
	m := &Matcher{specs: specs, plan: newPlan(specs)}
	for i := range specs {
		if m.plan.gates[i].check == checkJSON {
			m.bareJSON = append(m.bareJSON, i)
		}
		if len(specs[i].headerNames) > 0 {
			m.csv = append(m.csv, i)
		}
		m.blindSpots |= m.plan.gates[i].blindSpots
	}
	m.needsEveryLine = len(m.plan.withoutLiteral) > 0 || len(m.bareJSON) > 0 || m.blindSpots != 0
	return m
}

// Result holds the matches in one Input, which point into the Input's lines
// and into the Result. Using it again reuses its memory.
type Result struct {
	// Specs is in the order of NewMatcher's arguments.
	Specs []Matches

	specs  []*Spec
	input  Input
	reader lineReader

	// The hits point into these, which only grow until the next Match.
	bytes  []byte
	fields []engine.Field
	links  []engine.Links
	values []engine.Value

	// parts are those of the key of the line in hand, as they are written and in their normal forms.
	parts, normalParts [][]byte
	// finds are the literals that the input may hold.
	finds    []prefilter.Find
	selector selector

	// lastFound is the answer to lastSearch, which any of the specs' timelines may have made.
	lastSearch stampSearch
	lastFound  stampedLine
}

func cleared[E int32 | Matches](s []E, n int) []E {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// takeBack is for memory that is about to be written, and that the judge's core is likely to have in its cache.
// Clearing it takes it all back at once. Waiting for one hit's at a time took up to a tenth of the matching.
func takeBack[E Hit | byte](used []E) { clear(used) }

// Match replaces the contents of r with the events in the input.
func (m *Matcher) Match(in Input, r *Result) {
	if len(r.Specs) != len(m.specs) {
		r.Specs = cleared(r.Specs, len(m.specs))
	}
	for i := range r.Specs {
		r.Specs[i] = Matches{Hits: emptiedHits(r.Specs[i].Hits, len(m.specs)), walked: r.Specs[i].walked.emptied(), took: r.Specs[i].took[:0]}
	}
	if !slices.Equal(r.specs, m.specs) {
		clear(r.reader.sections)
	}
	r.specs = m.specs
	r.input = in
	r.reader.input = &r.input
	for _, i := range m.csv {
		r.reader.findSections(m.specs[i], &r.Specs[i])
	}
	takeBack(r.bytes)
	r.bytes = r.bytes[:0]
	r.fields = r.fields[:0]
	r.links = r.links[:0]
	r.values = r.values[:0]
	r.lastSearch = stampSearch{}
	r.selector.reset(m.plan)
	r.finds = m.plan.filter.Scan(in.Lines, r.finds[:0])
	finds := r.finds
	for number, line := range in.Lines {
		own := 0
		for own < len(finds) && int(finds[own].Line) == number {
			own++
		}
		if own > 0 || m.needsEveryLine || mayBeRepeated(line) {
			m.matchLine(r, number, line, finds[:own])
			finds = finds[own:]
		}
	}
	if in.Probed > 0 {
		for i, s := range m.specs {
			r.countNearMisses(s, &r.Specs[i])
		}
	}
}

func (m *Matcher) matchLine(r *Result, number int, line []byte, finds []prefilter.Find) {
	if mayBeRepeated(line) {
		original, count := unrepeat(line)
		if count > 0 {
			m.matchRepeated(r, number, line, original, count)
			return
		}
	}
	isNotJSON := len(m.bareJSON) > 0 && !record.LooksLikeJSON(line)
	if isNotJSON {
		m.countNotJSON(r, number, line)
	}
	var spots blindSpots
	if m.blindSpots != 0 {
		spots = m.blindSpotsOf(&r.input, line)
	}
	candidates := r.selector.candidatesFor(m.plan, finds, spots)
	for i := range candidates {
		c := &candidates[i]
		if isNotJSON && c.check == checkJSON {
			continue
		}
		out := &r.Specs[c.index]
		hits := len(out.Hits)
		r.reader.record.Miscased = false
		e, mayBeMalformed := r.classify(c.spec, c.events, number, line)
		switch {
		case e != nil:
			r.emit(c.spec, out, e, 1)
		case mayBeMalformed || c.check == checkAll:
			r.reader.countMalformed(c.spec, out, number, line)
		}
		if r.reader.record.Miscased && len(out.Hits) == hits {
			r.countMiscased(c.spec, out, c.events, number, line)
		}
	}
}

// countNotJSON counts a line as malformed for the specs that expect only JSON.
func (m *Matcher) countNotJSON(r *Result, number int, line []byte) {
	if len(bytes.TrimSpace(line)) == 0 {
		return
	}
	cause := r.reader.whyNotJSON(line)
	for _, i := range m.bareJSON {
		r.Specs[i].addMalformed(cause, number)
	}
}

// matchRepeated is for a line that stands for count others. Such lines are few, so no filter is used.
func (m *Matcher) matchRepeated(r *Result, number int, line, original []byte, count int) {
	for i, s := range m.specs {
		out := &r.Specs[i]
		e, mayBeMalformed := r.classify(s, s.logged, number, original)
		if mayBeMalformed {
			r.reader.countMalformed(s, out, number, original)
		}
		times := count
		if !s.expandRepeats {
			if e != nil {
				out.Repeated.add(number)
			}
			e, _ = r.classify(s, s.logged, number, line)
			times = 1
		}
		if e != nil {
			r.emit(s, out, e, times)
		}
	}
}

// blindSpotsOf returns those of the specs' blind spots that a line falls in.
func (m *Matcher) blindSpotsOf(in *Input, line []byte) blindSpots {
	var spots blindSpots
	if m.blindSpots&sourced != 0 && in.Field != nil {
		spots |= sourced
	}
	if m.blindSpots&notASCII != 0 && !isASCII(line) {
		spots |= notASCII
	}
	if m.blindSpots&escaped != 0 && bytes.IndexByte(line, '\\') >= 0 {
		spots |= escaped
	}
	return spots
}

func isASCII(line []byte) bool {
	var all uint64
	for ; len(line) >= 8; line = line[8:] {
		all |= binary.LittleEndian.Uint64(line)
	}
	for _, b := range line {
		all |= uint64(b)
	}
	return all&0x8080808080808080 == 0
}

// classify returns the first of some events that fits the line, and leaves the line open
// in its dialect, or returns nil.
func (r *Result) classify(s *Spec, events []*event, number int, line []byte) (fit *event, mayBeMalformed bool) {
	var current *dialect
	var result outcome
	for _, e := range events {
		if e.dialect != current {
			current = e.dialect
			result = r.reader.open(s, current, number, line)
			mayBeMalformed = mayBeMalformed || result == malformed || result == short
		}
		if result.hasFields() && r.reader.fits(s, e) {
			return e, false
		}
	}
	return nil, mayBeMalformed
}
