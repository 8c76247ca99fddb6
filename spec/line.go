package spec

import (
	"strings"

	"riffle/spec/internal/pattern"
	"riffle/spec/internal/record"
	"riffle/spec/internal/stamp"
)

// lineReader works out what one line means to one spec, without allocating.
type lineReader struct {
	machine pattern.Machine
	record  record.Reader
	input   *Input
	number  int    // of the line in input
	line    []byte // all of it
	rest    []byte // what follows the prefix
	parsed  bool   // record holds this line's fields
	// captured grows with each pattern that fits, and a later value wins.
	captured []capture
	// marks are the line's secret bytes, and masked is the line without them. findSecrets sets both.
	marks  []bool
	masked []byte
	// respelt holds the line's values in their normal forms, and lacksForm says that the line was counted for one that has none.
	respelt   []byte
	lacksForm bool
	// isLenient lets a value fit that nearly does. It is only for finding the cause of a miss.
	isLenient bool
	// sections are those of input, for each spec that reads CSV.
	sections map[*Spec][]section
	// minute outlasts the line.
	minute stamp.Minute
}

// capture is a field's value as a pattern found it.
type capture struct {
	field int
	value []byte
}

// outcome is what came of opening a line in a dialect.
type outcome uint8

const (
	opened outcome = iota
	// short is a CSV row that lacks its last columns. It is malformed unless it has enough to fit an event.
	short
	header
	noPrefix
	malformed
)

func (o outcome) hasFields() bool { return o == opened || o == short }

// open applies a dialect's prefix and reads the line's own fields.
func (r *lineReader) open(s *Spec, d *dialect, number int, line []byte) outcome {
	r.number = number
	r.line = line
	r.rest = line
	r.parsed = false
	r.captured = r.captured[:0]
	r.respelt = r.respelt[:0]
	r.lacksForm = false
	if d.prefix != nil {
		end := r.capture(d.prefix, line)
		if end < 0 {
			return noPrefix
		}
		r.rest = line[end:]
	}
	result := opened
	switch d.format {
	case formatText:
		return opened
	case formatJSON:
		// The prefix may be a header before the object, or a filter inside it.
		if !r.record.JSON(r.rest, s.read) && (d.prefix == nil || !r.record.JSON(line, s.read)) {
			return malformed
		}
	case formatLogfmt:
		r.record.Logfmt(line, s.read)
	case formatCSV:
		result = r.openRow(s)
	}
	r.parsed = result.hasFields()
	return result
}

func (r *lineReader) openRow(s *Spec) outcome {
	section := r.section(s)
	// An empty row is passed over like a header.
	if section.header == r.number || record.IsEmptyRow(r.rest, section.table.Separator) {
		return header
	}
	if len(section.table.Columns) == 0 {
		return malformed
	}
	switch r.record.CSV(r.rest, section.table, s.read) {
	case record.Whole:
		return opened
	case record.Short:
		return short
	default:
		return malformed
	}
}

// capture returns the end of c's first match in text, or -1.
func (r *lineReader) capture(c *capturer, text []byte) int {
	groups := c.Find(&r.machine, text)
	if groups == nil {
		return -1
	}
	for _, b := range c.groups {
		if start := groups[2*b.group]; start >= 0 {
			r.captured = append(r.captured, capture{b.field, text[start:groups[2*b.group+1]]})
		}
	}
	return groups[1]
}

func (r *lineReader) captureAny(list []*capturer, text []byte) bool {
	for _, c := range list {
		if r.capture(c, text) >= 0 {
			return true
		}
	}
	return false
}

// own returns a field that a pattern captured or the line holds.
func (r *lineReader) own(field int) (value []byte, found, null bool) {
	for i := len(r.captured) - 1; i >= 0; i-- {
		if r.captured[i].field == field {
			return r.captured[i].value, true, false
		}
	}
	if r.parsed && r.record.Values[field] != nil {
		return r.record.Values[field], true, r.record.Null[field]
	}
	return nil, false, false
}

// value is own, with the source's fields to fall back on.
func (r *lineReader) value(s *Spec, field int) (value []byte, found, null bool) {
	value, found, null = r.own(field)
	if found {
		return value, true, null
	}
	name := s.fields[field]
	if name == sourcePrefix+"name" {
		return []byte(r.input.Source), true, false
	}
	if r.input.Field != nil {
		value, found = r.input.Field(r.number, strings.TrimPrefix(name, sourcePrefix))
	}
	return value, found, false
}

// fits keeps an event's captures only if the whole of it holds.
func (r *lineReader) fits(s *Spec, e *event) bool {
	before := len(r.captured)
	ok := len(e.match) == 0 || r.captureAny(e.match, r.rest)
	for i := 0; ok && i < len(e.where); i++ {
		c := &e.where[i]
		value, found, _ := r.value(s, c.field)
		if form := s.spellingOf(c.field); form != asWritten {
			value, _ = r.normal(form, value)
		}
		ok = r.holds(&c.choice, value, found) || r.isLenient && found && c.nearlyHas(value)
	}
	if !ok {
		r.captured = r.captured[:before]
	}
	return ok
}
