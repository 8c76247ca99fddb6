// Package record takes named fields out of JSON, logfmt and CSV lines, and skips
// the rest without decoding it. Values keep the text they were written with,
// so a long number loses no digit and bytes that are not UTF-8 stay distinct.
//
// For three fields of a line, gjson takes over 1.5 times as long and encoding/json ten times (BenchmarkJSON).
// encoding/csv takes 1.4 times as long (BenchmarkCSV), and gives an empty cell and a quoted empty one alike.
package record

import (
	"slices"
)

// Reader is the scratch space of one goroutine's reading.
type Reader struct {
	// Values has the value of each wanted name, or nil. They point into the line,
	// or into the reader until its next use.
	Values [][]byte
	// Null marks the values that were null, without quotes.
	Null []bool
	// Miscased is set by a field whose name is a wanted one in another letter case, and is never cleared
	// here. With IgnoreCase, such a field is read.
	Miscased, IgnoreCase bool

	names   *Names
	path    []byte
	decoded []byte
	cells   [][]byte
}

func (r *Reader) reset(names *Names) {
	r.names = names
	r.path = r.path[:0]
	r.decoded = r.decoded[:0]
	r.Values = slices.Grow(r.Values[:0], len(names.list))[:len(names.list)]
	r.Null = slices.Grow(r.Null[:0], len(names.list))[:len(names.list)]
	clear(r.Values)
	clear(r.Null)
}

func is(line []byte, at int, b byte) bool { return uint(at) < uint(len(line)) && line[at] == b }

func skipSpace(line []byte, at int) int {
	for uint(at) < uint(len(line)) && line[at] <= ' ' {
		at++
	}
	return at
}
