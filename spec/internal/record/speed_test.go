package record

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"testing"

	"github.com/tidwall/gjson"
)

func BenchmarkJSON(b *testing.B) {
	line := []byte(`{"ts":"2026-01-01T00:00:00.000Z","level":"info","worker":7,"msg":"order received customer=56723","order":"63ca828dd5f4b3b2"}`)
	names := NewNames("order", "ts", "msg")
	b.Run("Reader", func(b *testing.B) {
		var r Reader
		for b.Loop() {
			r.JSON(line, names)
		}
	})
	b.Run("gjson", func(b *testing.B) {
		text := string(line)
		for b.Loop() {
			for _, name := range names.list {
				gjson.Get(text, name)
			}
		}
	})
	b.Run("standard", func(b *testing.B) {
		for b.Loop() {
			var fields struct{ Order, TS, Msg string }
			if err := json.Unmarshal(line, &fields); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkCSV(b *testing.B) {
	line := []byte(`2026-01-01T00:00:00.000Z,info,7,"order received customer=56723",63ca828dd5f4b3b2`)
	b.Run("Reader", func(b *testing.B) {
		table := Table{Separator: []byte(","), Columns: []Column{
			{[]byte("ts"), 1}, {[]byte("level"), -1}, {[]byte("worker"), -1}, {[]byte("msg"), 2}, {[]byte("order"), 0},
		}}
		names := NewNames("order", "ts", "msg")
		var r Reader
		for b.Loop() {
			r.CSV(line, &table, names)
		}
	})
	b.Run("standard", func(b *testing.B) {
		var input bytes.Reader
		r := csv.NewReader(&input)
		r.ReuseRecord = true
		for b.Loop() {
			input.Reset(line)
			if _, err := r.Read(); err != nil {
				b.Fatal(err)
			}
		}
	})
}
