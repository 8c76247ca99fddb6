package spec

import (
	"bytes"
	"slices"

	"riffle/spec/internal/record"
)

// Cause counts the lines that could not be read for one reason, which a setting may cure.
type Cause struct {
	// Reason is that of a notice in docs/output.md.
	Reason string
	Oddity
}

// The reasons. Those before missingColumn are for malformed lines.
const (
	unknownCause    = ""
	jsonAfterHeader = "json_after_header"
	jsonTruncated   = "json_truncated"
	wrongSeparator  = "csv_separator"
	shortRow        = "csv_short_row"
	openQuote       = "csv_quote"
	noColumns       = "csv_no_header"
	missingColumn   = "csv_missing_column"
	fieldCase       = "field_case"
	valueCase       = "value_case"
	badDuration     = "bad_duration"
	notNormalized   = "not_normalized"
	noDistinctValue = "no_distinct"
)

func (m *Matches) addCause(reason string, line int) {
	at := slices.IndexFunc(m.Causes, func(c Cause) bool { return c.Reason == reason })
	if at < 0 {
		at = len(m.Causes)
		m.Causes = append(m.Causes, Cause{Reason: reason})
	}
	m.Causes[at].add(line)
}

func (m *Matches) addMalformed(reason string, line int) {
	m.Malformed.add(line)
	if reason != unknownCause {
		m.addCause(reason, line)
	}
}

// countMalformed counts a line that is no event, if it fails one of the spec's formats and suits no other.
func (r *lineReader) countMalformed(s *Spec, out *Matches, number int, line []byte) {
	takesAnyText := s.takesAnyText()
	hasFailed := false
	cause := unknownCause
	for _, d := range s.dialects {
		if !d.format.isStrict() {
			continue
		}
		switch r.open(s, d, number, line) {
		case opened:
			return
		case header:
			if len(bytes.TrimSpace(line)) > 0 {
				out.Rowless++
			}
			return
		case short, malformed:
			// Even among text, what begins like JSON is a damaged record.
			hasFailed = hasFailed || !takesAnyText || d.format == formatJSON && bytes.HasPrefix(r.rest, []byte(`{"`))
			if hasFailed && cause == unknownCause {
				cause = r.causeIn(s, d)
			}
		case noPrefix:
		}
	}
	if hasFailed {
		out.addMalformed(cause, number)
	}
}

// causeIn says why the open line is not in a dialect's format.
func (r *lineReader) causeIn(s *Spec, d *dialect) string {
	if d.format == formatJSON {
		return r.whyNotJSON(r.rest)
	}
	table := r.section(s).table
	if len(table.Columns) == 0 {
		return noColumns
	}
	cells := len(r.record.Cells(r.rest, table.Separator))
	for _, other := range record.Separators {
		// One semicolon in a title or a sentence is no evidence, so it takes all the columns.
		if count := len(r.record.Cells(r.rest, []byte(other))); count > max(cells, 1) && count >= len(table.Columns) {
			return wrongSeparator
		}
	}
	switch {
	case cells == 0:
		return openQuote
	case cells < len(table.Columns):
		return shortRow
	default:
		return unknownCause
	}
}

var noNames = record.NewNames()

func (r *lineReader) whyNotJSON(text []byte) string {
	text = bytes.TrimSpace(text)
	start := bytes.Index(text, []byte(`{"`))
	switch {
	case start == 0 && record.IsUnclosed(text):
		return jsonTruncated
	case start > 0 && r.record.JSON(text[start:], noNames):
		return jsonAfterHeader
	default:
		return unknownCause
	}
}

// countMiscased counts a line that gave no event, if it would have, had its fields' names been in the spec's letter case.
func (r *Result) countMiscased(s *Spec, out *Matches, events []*event, number int, line []byte) {
	r.reader.record.IgnoreCase = true
	e, _ := r.classify(s, events, number, line)
	if e != nil && r.gatherKey(s, e) {
		out.addCause(fieldCase, number)
	}
	r.reader.record.IgnoreCase = false
}

// countNearMisses counts those of the probed lines that are no event, but would be if their values had
// the spec's letter case and no spaces around them. The filter of literals passes such lines over.
func (r *Result) countNearMisses(s *Spec, out *Matches) {
	hasValues := func(e *event) bool {
		return slices.ContainsFunc(e.where, func(c condition) bool { return len(c.values) > 0 })
	}
	if !slices.ContainsFunc(s.logged, hasValues) {
		return
	}
	for number, line := range r.input.Lines[:min(r.input.Probed, len(r.input.Lines))] {
		if e, _ := r.classify(s, s.logged, number, line); e != nil {
			continue
		}
		r.reader.isLenient = true
		e, _ := r.classify(s, s.logged, number, line)
		r.reader.isLenient = false
		if e != nil {
			out.addCause(valueCase, number)
		}
	}
}

// nearlyHas reports whether a value is one of the choice's, but for its letter case and spaces around it.
func (c *choice) nearlyHas(value []byte) bool {
	value = bytes.TrimSpace(value)
	return slices.ContainsFunc(c.values, func(v string) bool { return bytes.EqualFold([]byte(v), value) })
}
