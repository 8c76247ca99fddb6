package record

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Table is what a CSV log's header says.
type Table struct {
	Columns   []string
	Separator rune
	// Time is the column that dates a row, or "".
	Time string
}

// tableOf returns nil unless the first line names columns, which most of the other lines have.
func tableOf(lines [][]byte) *Table {
	const leastColumns, sampled, mostly = 2, 200, 0.9
	rows := lines[1:min(len(lines), sampled)]
	for _, separator := range ",;\t|" {
		t := &Table{Separator: separator}
		t.Columns = t.cells(bytes.TrimPrefix(lines[0], []byte("\uFEFF")))
		isDistinct := len(slices.Compact(slices.Sorted(slices.Values(t.Columns)))) == len(t.Columns)
		if len(t.Columns) < leastColumns || !isDistinct || slices.ContainsFunc(t.Columns, isNoName) {
			continue
		}
		fitting := 0
		for _, row := range rows {
			if len(t.cells(row)) == len(t.Columns) {
				fitting++
			}
		}
		if fitting > 0 && float64(fitting) >= mostly*float64(len(rows)) {
			t.Time = t.timeColumn(lines[1:])
			return t
		}
	}
	return nil
}

var date = regexp.MustCompile(`^\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}(?:[ T_]|$)`)

// timeColumn returns the column with the most different dates. Any other, such as a case's deadline, is the same in several rows.
func (t *Table) timeColumn(rows [][]byte) (column string) {
	const sampled = 5000
	dates := map[string]map[string]bool{}
	for _, row := range rows[:min(len(rows), sampled)] {
		t.each(row, func(name, value string) {
			if dates[name] == nil {
				dates[name] = map[string]bool{}
			}
			if date.MatchString(value) {
				dates[name][value] = true
			}
		})
	}
	for _, name := range t.Columns {
		if len(dates[name]) > len(dates[column]) {
			column = name
		}
	}
	// A spec finds the time by itself in a column of that name, and completes it with the date.
	if slices.Contains(t.Columns, "time") && len(dates["time"]) == 0 {
		return ""
	}
	return column
}

// isNoName reports whether a cell looks like a value or a message. A column of row numbers often has an empty name.
func isNoName(cell string) bool {
	const longest, mostDigits = 60, 2
	digits := 0
	for _, r := range cell {
		if unicode.IsDigit(r) {
			digits++
		}
	}
	return len(cell) > longest || digits > mostDigits || digits > 0 && digits == len(cell) || strings.ContainsAny(cell, "={")
}

// cells returns nil for a broken row.
func (t *Table) cells(row []byte) []string {
	if bytes.IndexByte(row, '"') < 0 {
		return strings.Split(string(row), string(t.Separator))
	}
	reader := csv.NewReader(bytes.NewReader(row))
	reader.Comma = t.Separator
	cells, err := reader.Read()
	if err != nil {
		return nil
	}
	return cells
}

func (t *Table) each(row []byte, visit func(name, value string)) {
	for i, cell := range t.cells(row) {
		if i < len(t.Columns) && cell != "" && t.Columns[i] != "" && cell != t.Columns[i] {
			visit(t.Columns[i], cell)
		}
	}
}
