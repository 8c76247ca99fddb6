package spec

import (
	"maps"
	"slices"

	"riffle/spec/internal/record"
)

// Header is what a CSV log has said of its rows so far. It is zero if the log has said nothing.
type Header struct {
	Separator string `json:"separator"`
	// Names is empty if the log has only declared its separator.
	Names []string `json:"names,omitempty"`
}

// Headers are those of one log, by the name of the spec that reads it. They are never changed.
type Headers map[string]Header

// HeadersAfter returns the Input.Headers of the lines that follow these. It has to see a
// log's lines in order. It costs far less than Match, which can then take them in any order.
func (m *Matcher) HeadersAfter(before Headers, lines [][]byte) Headers {
	after := before
	for _, i := range m.csv {
		s := m.specs[i]
		header, found := s.HeaderAfter(before[s.Name], lines)
		if found {
			changed := Headers{}
			maps.Copy(changed, after)
			changed[s.Name] = header
			after = changed
		}
	}
	return after
}

// HeaderAfter returns the header that holds after some lines, and whether it is one of them.
func (s *Spec) HeaderAfter(before Header, lines [][]byte) (after Header, found bool) {
	var r lineReader
	after = before
	for _, line := range lines {
		if header, isHeader := r.readHeader(s, after, line); isHeader {
			after, found = header, true
		}
	}
	return after, found
}

// RowSeparator returns the separator that the spec expects, if it takes every line for a CSV row and nothing else.
func (s *Spec) RowSeparator() (separator string, readsOnlyRows bool) {
	isOther := func(d *dialect) bool { return d.format != formatCSV || d.prefix != nil }
	return string(s.table.Separator), len(s.dialects) > 0 && !slices.ContainsFunc(s.dialects, isOther)
}

// readHeader reads a line that names the columns or declares their separator.
func (r *lineReader) readHeader(s *Spec, before Header, line []byte) (header Header, isHeader bool) {
	for _, d := range s.dialects {
		if d.format != formatCSV {
			continue
		}
		row := line
		if d.prefix != nil {
			groups := d.prefix.Find(&r.machine, line)
			if groups == nil {
				continue
			}
			row = line[groups[1]:]
		}
		if record.HasTimeOfDay(row) {
			continue
		}
		if separator, isDeclared := record.DeclaredSeparator(row); isDeclared {
			return Header{Separator: separator}, true
		}
		if header, isHeader = r.readNames(s, before, row); isHeader {
			return header, true
		}
	}
	return Header{}, false
}

// readNames tries the log's separator, the spec's, and the usual ones. A
// header of a single cell shows no separator, so one of more cells is preferred.
func (r *lineReader) readNames(s *Spec, before Header, row []byte) (header Header, isHeader bool) {
	separators := append(make([]string, 0, 8), before.Separator, string(s.table.Separator))
	separators = append(separators, record.Separators...)
	for i, separator := range separators {
		if separator == "" || slices.Contains(separators[:i], separator) {
			continue
		}
		names := r.record.Header(row, []byte(separator), s.headerNames)
		if len(names) > len(header.Names) {
			header = Header{Separator: separator, Names: names}
		}
	}
	return header, len(header.Names) > 0
}

// section is the lines of an Input that one header holds for.
type section struct {
	// header is the index of the header's line, or -1 for the section that the Input begins in.
	header int
	table  *record.Table
}

// findSections divides the input at a spec's headers.
func (r *lineReader) findSections(s *Spec, out *Matches) {
	header := r.input.Headers[s.Name]
	sections := r.sections[s][:0]
	sections = append(sections, section{-1, s.tableUnder(header)})
	for number, line := range r.input.Lines {
		next, isHeader := r.readHeader(s, header, line)
		if !isHeader {
			continue
		}
		header = next
		table := s.tableUnder(header)
		sections = append(sections, section{number, table})
		isMissing := func(field int) bool { return !table.Has(field) }
		if len(header.Names) > 0 && slices.ContainsFunc(s.neededColumns, isMissing) {
			out.addCause(missingColumn, number)
		}
	}
	if r.sections == nil {
		r.sections = map[*Spec][]section{}
	}
	r.sections[s] = sections
}

func (s *Spec) tableUnder(h Header) *record.Table {
	if h.Separator == "" {
		return &s.table
	}
	return s.table.Under(h.Names, h.Separator, s.read)
}

// section returns that of the open line.
func (r *lineReader) section(s *Spec) section {
	sections := r.sections[s]
	if len(sections) == 0 {
		return section{-1, &s.table}
	}
	at, isHeader := slices.BinarySearchFunc(sections, r.number, func(s section, line int) int { return s.header - line })
	if isHeader {
		return sections[at]
	}
	return sections[at-1]
}
