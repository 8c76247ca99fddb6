package spec

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"riffle/engine"
	"riffle/spec/internal/record"
	"riffle/spec/internal/stamp"
)

// Input is consecutive lines of one log, without their line ends.
type Input struct {
	Source string
	Lines  [][]byte
	// Field and Time, where not nil, give what the source knows of a line.
	Field func(line int, name string) (value []byte, found bool)
	Time  func(line int) time.Time
}

// Hit is an event in an Input. Its Line is an index into Input.Lines, and its
// time is set by a Timeline.
type Hit struct {
	engine.Event
	// Count is how often the event happened: 1, unless the spec expands a line that says it was repeated.
	Count int

	stamp stamp.Stamp
}

// Oddity counts lines of one sort that a user should hear of.
type Oddity struct {
	Count int
	// First is an index into Input.Lines.
	First int
}

func (o *Oddity) add(line int) {
	o.Count++
	if o.Count == 1 {
		o.First = line
	}
}

// Matches is what one spec found in an Input.
type Matches struct {
	Hits []Hit
	// Keyless lines fit an event but lack a key field.
	Keyless Oddity
	// Malformed lines are not the JSON that the spec expects.
	Malformed Oddity
	// BadTime lines are events whose time is not in the spec's field or layout.
	BadTime Oddity
	// Undated lines are events that have no time, of their own or from their source.
	Undated Oddity
	// Repeated lines stand for several events, which the spec does not expand.
	Repeated Oddity

	walked walked
}

// Matcher finds the events of several specs in one pass. It is safe for
// concurrent use, with a Result for each goroutine.
type Matcher struct {
	specs    []*Spec
	plan     *plan
	bareJSON []int // specs for which every line should be JSON
	folds    bool
	escapes  bool
}

// NewMatcher prepares the specs' patterns for searching together.
func NewMatcher(specs ...*Spec) *Matcher {
	m := &Matcher{specs: slices.Clone(specs), plan: newPlan(specs)}
	for i, s := range specs {
		if s.format == formatJSON && s.prefix == nil {
			m.bareJSON = append(m.bareJSON, i)
		}
		m.folds, m.escapes = m.folds || m.plan.gates[i].folds, m.escapes || m.plan.gates[i].escapes
	}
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
	bytes  []byte
	fields []engine.Field
	parts  [][]byte
	found  []int32
	woken  []int32
	// The number, from 1, of the last line to satisfy each clause and wake each spec.
	satisfied, wokenBy []int32
	// lastFound is the answer to lastSearch.
	lastSearch stampSearch
	lastFound  stampedLine
}

func cleared[E int32 | Matches](s []E, n int) []E {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// Match replaces the contents of r with the events in the input.
func (m *Matcher) Match(in Input, r *Result) {
	if len(r.Specs) != len(m.specs) {
		r.Specs = cleared(r.Specs, len(m.specs))
	}
	for i := range r.Specs {
		r.Specs[i] = Matches{Hits: r.Specs[i].Hits[:0], walked: walked{dayless: r.Specs[i].walked.dayless[:0]}}
	}
	r.specs = m.specs
	r.input, r.reader.input, r.bytes, r.fields = in, &r.input, r.bytes[:0], r.fields[:0]
	r.lastSearch = stampSearch{}
	r.satisfied, r.wokenBy = cleared(r.satisfied, len(m.plan.wakes)), cleared(r.wokenBy, len(m.specs))
	for number, line := range in.Lines {
		m.matchLine(r, number, line)
	}
}

func (m *Matcher) matchLine(r *Result, number int, line []byte) {
	p, serial := m.plan, int32(number+1)
	r.found = p.filter.Scan(line, r.found[:0])
	if slices.Contains(r.found, repeatedLiteral) {
		if original, count := unrepeat(line); count > 0 {
			m.matchRepeated(r, number, line, original, count)
			return
		}
	}
	stray := len(m.bareJSON) > 0 && !record.LooksLikeJSON(line)
	if stray && len(bytes.TrimSpace(line)) > 0 {
		for _, i := range m.bareJSON {
			r.Specs[i].Malformed.add(number)
		}
	}

	r.woken = r.woken[:0]
	for _, literal := range r.found {
		for _, clause := range p.clausesOf[literal] {
			r.satisfied[clause] = serial
			r.wake(p.wakes[clause], serial)
		}
	}
	r.wake(p.always, serial)
	wide, escaped, sourced := m.folds && !isASCII(line), m.escapes && bytes.IndexByte(line, '\\') >= 0, r.input.Field != nil
	if wide || escaped || sourced {
		r.wake(p.doubtful, serial)
	}
	for _, i := range r.woken {
		s, g := m.specs[i], &p.gates[i]
		if stray && s.format == formatJSON && s.prefix == nil {
			continue
		}
		if wide && g.folds || escaped && g.escapes || sourced && g.where {
			g = nil
		}
		if event := r.classify(s, g, &r.Specs[i], number, line); event >= 0 {
			r.emit(s, &r.Specs[i], event, 1)
		}
	}
}

// matchRepeated is for a line that stands for count others. Such lines are few, so no filter is used.
func (m *Matcher) matchRepeated(r *Result, number int, line, original []byte, count int) {
	for i, s := range m.specs {
		out := &r.Specs[i]
		event := r.classify(s, nil, out, number, original)
		if !s.expandRepeats && event >= 0 {
			out.Repeated.add(number)
		}
		times := count
		if !s.expandRepeats {
			event, times = r.classify(s, nil, new(Matches), number, line), 1
		}
		if event >= 0 {
			r.emit(s, out, event, times)
		}
	}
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

func (r *Result) wake(specs []int32, serial int32) {
	for _, i := range specs {
		if r.wokenBy[i] != serial {
			r.wokenBy[i], r.woken = serial, append(r.woken, i)
		}
	}
}

func (r *Result) satisfies(clauses []int32, serial int32) bool {
	for _, c := range clauses {
		if r.satisfied[c] != serial {
			return false
		}
	}
	return true
}

// classify returns the first event that fits the line, or -1. Without a gate it tries all.
func (r *Result) classify(s *Spec, g *gate, out *Matches, number int, line []byte) int {
	isOpen := false
	for i := range s.events {
		if g != nil && !r.satisfies(g.needs[i], int32(number+1)) {
			continue
		}
		if !isOpen {
			switch r.reader.open(s, number, line) {
			case malformed:
				out.Malformed.add(number)
				return -1
			case noPrefix:
				return -1
			case opened:
				isOpen = true
			}
		}
		if r.reader.fits(s, &s.events[i]) {
			return i
		}
	}
	return -1
}

// keep copies a value that may live in the reader's scratch space.
func (r *Result) keep(value []byte) []byte {
	start := len(r.bytes)
	r.bytes = append(r.bytes, value...)
	return r.bytes[start:]
}

// keyParts gathers the key fields. A key whose every part is empty is no key.
func (r *Result) keyParts(s *Spec) bool {
	r.parts = r.parts[:0]
	size := 0
	for _, field := range s.keyFields {
		value, found, null := r.reader.value(s, field)
		if !found || null {
			return false
		}
		r.parts, size = append(r.parts, value), size+len(value)
	}
	return size > 0 || len(r.parts) == 0
}

func (r *Result) emit(s *Spec, out *Matches, event, count int) {
	reader := &r.reader
	if !r.keyParts(s) {
		out.Keyless.add(reader.number)
		return
	}
	if cap(out.Hits) == 0 { // growing step by step would touch several times the memory
		const most = 1024
		out.Hits = make([]Hit, 0, min(len(r.input.Lines)-reader.number, most))
	}
	out.Hits = append(out.Hits, Hit{})
	h := &out.Hits[len(out.Hits)-1]
	h.Number, h.Source, h.Line, h.Text, h.Count = event, r.input.Source, int64(reader.number), reader.line, count
	start := len(r.bytes)
	r.bytes = s.appendKey(r.bytes, r.parts)
	h.Key = r.bytes[start:]

	var isMisfit bool
	h.stamp, isMisfit = reader.stamp(s)
	if isMisfit {
		out.BadTime.add(reader.number)
	}
	if h.stamp.Kind == stamp.None {
		out.Undated.add(reader.number)
	}

	var marks []bool
	first := len(r.fields)
	if len(s.redact) > 0 {
		marks = reader.secrets(s, reader.line)
		h.Text = mask(reader.line, marks)
		for i, part := range r.parts {
			inLine := marks
			if _, own, _ := reader.own(s.keyFields[i]); !own && !bytes.Contains(reader.line, part) {
				inLine = nil // it is the source's alone
			}
			r.fields = append(r.fields, engine.Field{Name: s.Key[i], Value: r.keep(reader.maskField(s, part, reader.line, inLine))})
		}
	}
	for i, c := range reader.captured {
		if !s.shown[c.field] || slices.ContainsFunc(reader.captured[i+1:], func(later capture) bool { return later.field == c.field }) {
			continue
		}
		if len(s.redact) > 0 {
			c.value = reader.maskField(s, c.value, reader.line, marks)
		}
		r.fields = append(r.fields, engine.Field{Name: s.fields[c.field], Value: r.keep(c.value)})
	}
	h.Fields = r.fields[first:]
}

// Concerns reports whether a line passes the spec's prefix and is in its
// format, and returns what the event patterns would see of it.
func (s *Spec) Concerns(line []byte) (rest []byte, ok bool) {
	r := lineReader{input: new(Input)}
	ok = r.open(s, 0, line) == opened
	return r.rest, ok
}
