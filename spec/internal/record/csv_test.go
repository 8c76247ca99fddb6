package record

import (
	"encoding/csv"
	"strings"
	"testing"
)

// Every row that encoding/csv reads has the same cells here.
func FuzzCSV(f *testing.F) {
	for _, line := range []string{`1,2,3`, `,,`, `"1,""x""","",3,4`, `1,2`, `"1`, `"1"x,2,3`, `1,2,""""`, `1,2,"`} {
		f.Add(line)
	}
	names := NewNames("one", "two", "three")
	table := &Table{Separator: []byte(",")}
	for i, name := range names.list {
		table.Columns = append(table.Columns, Column{Name: []byte(name), Wanted: i})
	}
	f.Fuzz(func(t *testing.T, line string) {
		var r Reader
		row := r.CSV([]byte(line), table, names)
		want, err := csv.NewReader(strings.NewReader(line)).Read()
		if err != nil || len(want) < len(names.list) || strings.ContainsAny(line, "\r\n"+byteOrderMark) {
			return
		}
		for i := range names.list {
			if row == Broken || row == Short || r.Values[i] == nil || string(r.Values[i]) != want[i] {
				t.Fatalf("got row %d with %q, want %q", row, r.Values, want)
			}
		}
	})
}
