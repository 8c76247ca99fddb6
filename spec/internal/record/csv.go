package record

import (
	"bytes"
	"slices"
)

// Table describes the lines of a CSV log.
type Table struct {
	Separator []byte
	Columns   []Column
}

// Column is one position in a row.
type Column struct {
	// Name is empty for a column that is skipped.
	Name []byte
	// Wanted indexes the names that CSV is given, or is -1.
	Wanted int
}

// Row is what a line of a CSV log turned out to be.
type Row uint8

// The kinds of row.
const (
	// Whole has every column, and perhaps more.
	Whole Row = iota
	// Short lacks the last columns.
	Short
	// Broken has no separator, or a quote that does not close where its cell ends.
	Broken
)

const byteOrderMark = "\xef\xbb\xbf"

// CSV reads the named fields of a line that is quoted as in RFC 4180. An empty
// cell is null, unless it is in quotes.
func (r *Reader) CSV(line []byte, table *Table, names *Names) Row {
	r.reset(names)
	r.cells = r.cells[:0]
	rest := bytes.TrimPrefix(line, []byte(byteOrderMark))
	for _, column := range table.Columns {
		value, size := r.cell(rest, table.Separator)
		if size < 0 {
			return Broken
		}
		r.cells = append(r.cells, value)
		if column.Wanted >= 0 {
			r.Values[column.Wanted] = value
			r.Null[column.Wanted] = size == 0
		}
		if size == len(rest) {
			break
		}
		rest = rest[size+len(table.Separator):]
	}
	switch {
	case len(r.cells) == len(table.Columns):
		return Whole
	case len(r.cells) == 1:
		return Broken
	default:
		return Short
	}
}

func (t *Table) hasColumn(name []byte) bool {
	return slices.ContainsFunc(t.Columns, func(c Column) bool { return c.isCalled(name) })
}

func (c *Column) isCalled(cell []byte) bool {
	cell = bytes.TrimSpace(cell)
	return len(cell) > 0 && len(cell) == len(c.Name) && bytes.EqualFold(cell, c.Name)
}

// cell returns the value that text begins with, and its size as written or -1.
func (r *Reader) cell(text, separator []byte) (value []byte, size int) {
	if is(text, 0, '"') {
		size = quotedSize(text)
		if size == len(text) || size > 0 && bytes.HasPrefix(text[size:], separator) {
			return r.undouble(text[1 : size-1]), size
		}
		// Most writers of tab-separated logs never quote, so there a quote may be plain text.
		if separator[0] != '\t' {
			return nil, -1
		}
	}
	size = bytes.Index(text, separator)
	if size < 0 {
		size = len(text)
	}
	return text[:size], size
}

// quotedSize returns the place after the quote that closes the one at text[0], or -1.
func quotedSize(text []byte) int {
	for at := 1; ; at++ {
		quote := bytes.IndexByte(text[at:], '"')
		if quote < 0 {
			return -1
		}
		at += quote + 1
		if !is(text, at, '"') {
			return at
		}
	}
}

// undouble decodes the inside of a quoted cell, where quotes come in pairs.
func (r *Reader) undouble(raw []byte) []byte {
	if bytes.IndexByte(raw, '"') < 0 {
		return raw
	}
	start := len(r.decoded)
	for at := 0; at < len(raw); at++ {
		r.decoded = append(r.decoded, raw[at])
		if raw[at] == '"' {
			at++
		}
	}
	return r.decoded[start:]
}
