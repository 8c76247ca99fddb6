package record

import (
	"bytes"
	"slices"
	"strings"
)

// Separators are those that are found without being told.
var Separators = []string{",", ";", "\t", "|"}

// DeclaredSeparator reads a line such as sep=; which spreadsheets take for a file's separator.
func DeclaredSeparator(line []byte) (separator string, found bool) {
	const longest = len(byteOrderMark + `"sep=;"`)
	if len(line) > longest {
		return "", false
	}
	text := strings.Trim(strings.TrimPrefix(string(line), byteOrderMark), `"`)
	name, separator, _ := strings.Cut(text, "=")
	return separator, strings.EqualFold(name, "sep") && len(separator) == 1
}

// IsEmptyRow reports whether a line has nothing but separators, spaces and empty quotes.
func IsEmptyRow(line, separator []byte) bool {
	line = bytes.TrimPrefix(line, []byte(byteOrderMark))
	for len(line) > 0 {
		switch {
		case line[0] <= ' ':
			line = line[1:]
		case bytes.HasPrefix(line, separator):
			line = line[len(separator):]
		case bytes.HasPrefix(line, []byte(`""`)):
			line = line[2:]
		default:
			return false
		}
	}
	return true
}

// HasTimeOfDay is a quick test that rules out most rows as headers.
func HasTimeOfDay(line []byte) bool {
	colon := bytes.IndexByte(line, ':')
	return colon > 0 && colon+1 < len(line) && isDigit(line[colon-1]) && isDigit(line[colon+1])
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// Cells returns all the cells of a line, until the reader's next use, or nil if a quote does not close.
func (r *Reader) Cells(line, separator []byte) [][]byte {
	r.decoded = r.decoded[:0]
	r.cells = r.cells[:0]
	rest := bytes.TrimPrefix(line, []byte(byteOrderMark))
	for {
		value, size := r.cell(rest, separator)
		if size < 0 {
			return nil
		}
		r.cells = append(r.cells, value)
		if size == len(rest) {
			return r.cells
		}
		rest = rest[size+len(separator):]
	}
}

// Header returns a line's cells if it is a header, or else nil. A header has most of the known
// names, in any order and letter case. It has no number, which keeps a row whose
// values happen to be such names from changing how the later rows are read.
func (r *Reader) Header(line, separator []byte, known []string) []string {
	cells := r.Cells(line, separator)
	found := 0
	for _, name := range known {
		if slices.ContainsFunc(cells, func(cell []byte) bool { return isCalled(cell, name) }) {
			found++
		}
	}
	if 2*found <= len(known) || slices.ContainsFunc(cells, isNumber) {
		return nil
	}
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = string(bytes.TrimSpace(cell))
	}
	return names
}

func isCalled(cell []byte, name string) bool {
	cell = bytes.TrimSpace(cell)
	return len(cell) == len(name) && strings.EqualFold(string(cell), name)
}

func isNumber(cell []byte) bool {
	return len(cell) > 0 && len(bytes.TrimLeft(cell, "0123456789.")) == 0
}

// Under returns the table for the rows under a header. If the header has each of t's names
// where t has it, t's columns hold, so that a spec may rename some. Otherwise the header's do.
func (t *Table) Under(header []string, separator string, wanted *Names) *Table {
	under := &Table{Separator: []byte(separator), Columns: t.Columns}
	if len(t.Columns) > 0 && !t.isContradictedBy(header) {
		return under
	}
	under.Columns = make([]Column, len(header))
	for i, name := range header {
		under.Columns[i] = Column{Name: []byte(name), Wanted: -1}
	}
	for number, name := range wanted.list {
		at := slices.Index(header, name)
		if at < 0 {
			at = slices.IndexFunc(header, func(cell string) bool { return strings.EqualFold(cell, name) })
		}
		if at >= 0 && under.Columns[at].Wanted < 0 {
			under.Columns[at].Wanted = number
		}
	}
	return under
}

func (t *Table) isContradictedBy(header []string) bool {
	for i, name := range header {
		isInPlace := i < len(t.Columns) && t.Columns[i].isCalled([]byte(name))
		if !isInPlace && t.hasColumn([]byte(name)) {
			return true
		}
	}
	return false
}

// Has reports whether a column gives the wanted name of that number.
func (t *Table) Has(number int) bool {
	return slices.ContainsFunc(t.Columns, func(c Column) bool { return c.Wanted == number })
}
