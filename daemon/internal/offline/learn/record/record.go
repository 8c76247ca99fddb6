// Package record tells a log's format, and lists the fields of its JSON, logfmt or CSV lines.
package record

import (
	"bytes"
	"strconv"

	"github.com/tidwall/gjson"
)

// Format is how a log's lines are written.
type Format struct {
	// Name is as a spec writes it.
	Name string
	// Table is nil unless the format is CSV.
	Table *Table
}

// The formats that need no more than their names.
var (
	Text   = Format{Name: "text"}
	JSON   = Format{Name: "json"}
	Logfmt = Format{Name: "logfmt"}
)

// FormatOf returns the format that most of a log's lines have. There is at least one.
func FormatOf(lines [][]byte) Format {
	const sampled = 1000
	if table := tableOf(lines); table != nil {
		return Format{"csv", table}
	}
	counts := map[Format]int{}
	total := 0
	for i := 0; i < len(lines); i += max(1, len(lines)/sampled) {
		counts[formatOfLine(lines[i])]++
		total++
	}
	for _, format := range []Format{JSON, Logfmt} {
		if counts[format]*2 > total {
			return format
		}
	}
	return Text
}

func formatOfLine(line []byte) Format {
	if bytes.HasPrefix(bytes.TrimSpace(line), []byte("{")) && gjson.ValidBytes(line) {
		return JSON
	}
	// A timestamp and a level may stand before the pairs. Words among or after them are a message in text.
	const headerWords = 3
	pairs, header, others := 0, 0, 0
	eachPair(line, func(name, _ []byte) {
		switch {
		case name != nil:
			pairs++
		case pairs == 0:
			header++
		default:
			others++
		}
	})
	if pairs >= 2 && others == 0 && header <= headerWords {
		return Logfmt
	}
	return Text
}

// Each calls visit for each field that has a single value, with nested ones by their dotted paths.
func (f Format) Each(line []byte, visit func(name, value string)) {
	if f.Table != nil {
		f.Table.each(line, visit)
		return
	}
	if f == JSON {
		eachMember(gjson.ParseBytes(line), "", visit)
		return
	}
	eachPair(line, func(name, value []byte) {
		if name != nil && string(value) != "null" {
			visit(string(name), string(value))
		}
	})
}

// Get returns a field's value, or "".
func (f Format) Get(line []byte, field string) (found string) {
	f.Each(line, func(name, value string) {
		if name == field {
			found = value
		}
	})
	return found
}

func eachMember(object gjson.Result, path string, visit func(name, value string)) {
	// Ids and names of events are near the top, and a line may nest without end.
	const longestPath = 100
	if !object.IsObject() || len(path) > longestPath {
		return
	}
	object.ForEach(func(name, value gjson.Result) bool {
		switch value.Type {
		case gjson.JSON:
			eachMember(value, path+name.Str+".", visit)
		case gjson.String:
			visit(path+name.Str, value.Str)
		case gjson.Number, gjson.True, gjson.False:
			visit(path+name.Str, value.Raw)
		case gjson.Null:
		}
		return true
	})
}

// eachPair gives a nil name for a word that is no pair.
func eachPair(line []byte, visit func(name, value []byte)) {
	for rest := bytes.TrimSpace(line); len(rest) > 0; rest = bytes.TrimLeft(rest, " \t") {
		word := rest
		if end := bytes.IndexAny(rest, " \t"); end >= 0 {
			word = rest[:end]
		}
		name, value, isPair := bytes.Cut(word, []byte("="))
		if !isPair {
			name = nil
		} else if unquoted, length := unquote(rest[len(name)+1:]); length > 0 {
			value = unquoted
			word = rest[:len(name)+1+length]
		}
		visit(name, value)
		rest = rest[len(word):]
	}
}

// unquote returns a length of zero unless text begins with a quoted string.
func unquote(text []byte) (value []byte, length int) {
	if len(text) == 0 || text[0] != '"' {
		return nil, 0
	}
	quoted, err := strconv.QuotedPrefix(string(text))
	if err != nil {
		return nil, 0
	}
	plain, _ := strconv.Unquote(quoted)
	return []byte(plain), len(quoted)
}
