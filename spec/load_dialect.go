package spec

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"riffle/spec/internal/record"
	"riffle/spec/strictyaml"
)

func loadFormat(n strictyaml.Node) format {
	return format(slices.Index(formatNames, n.OneOf(formatNames...)))
}

// dialect returns the spec's dialect with an event's own prefix, format and time in their places.
func (l *loader) dialect(event *strictyaml.Map) *dialect {
	own := *l.base
	if n := event.Get("prefix"); n.Present() {
		own.prefix = l.capturer(n)
		if own.prefixText() == "" {
			own.prefix = nil
		}
	}
	if n := event.Get("format"); n.Present() {
		own.format = loadFormat(n)
	}
	if n := event.Get("time"); n.Present() {
		own.time = l.timing(n)
		if l.root.Get("time").Map().Get("zone").Present() && !n.Map().Get("zone").Present() {
			l.warn(n, "an event's time replaces all of the spec's, so this one is in the machine's zone: give it a zone too")
		}
	}
	text := own.String()
	if l.base.String() == text {
		return l.base
	}
	for _, known := range l.dialects {
		if known.String() == text {
			return known
		}
	}
	return &own
}

// csvSettings loads columns and separator.
func (l *loader) csvSettings(events []strictyaml.Entry) {
	columns := l.root.Get("columns")
	separator := l.root.Get("separator")
	_, isUsed := l.findCSV(events)
	if !isUsed {
		if columns.Present() {
			columns.Fail("columns are for CSV lines: add format: csv")
		}
		if separator.Present() {
			separator.Fail("separator is for CSV lines: add format: csv")
		}
		return
	}
	l.table.Separator = loadSeparator(separator)
	var names []string
	for _, n := range columns.List() {
		name := n.Text("")
		column := record.Column{Name: []byte(name), Wanted: -1}
		switch {
		case name == "":
		case slices.Contains(names, name):
			n.Fail(fmt.Sprintf("two columns are called %q: rename one, or write '' to skip it", name))
		case !columns.IsList() && strings.Contains(name, string(l.table.Separator)):
			n.Fail("columns must be a list, as in [time, job, step]")
			l.fieldMistakes++
		default:
			column.Wanted = l.read.Number([]byte(name))
		}
		names = append(names, name)
		l.table.Columns = append(l.table.Columns, column)
	}
}

// findNeededColumns works out what a CSV log's header must have, and what it is known by.
func (l *loader) findNeededColumns() {
	if l.table.Separator == nil {
		return
	}
	for _, e := range l.logged {
		for _, field := range l.askedFields(e) {
			isColumn := e.dialect.format == formatCSV && l.comesUncaptured(e.dialect, field) && !e.mayCapture(field)
			if isColumn && !strings.HasPrefix(l.fields[field], sourcePrefix) && !slices.Contains(l.neededColumns, field) {
				l.neededColumns = append(l.neededColumns, field)
			}
		}
	}
	for _, column := range l.table.Columns {
		if len(column.Name) > 0 {
			l.headerNames = append(l.headerNames, string(column.Name))
		}
	}
	if len(l.table.Columns) > 0 {
		return
	}
	for _, field := range l.neededColumns {
		l.headerNames = append(l.headerNames, l.fields[field])
	}
	if len(l.headerNames) == 0 && l.fieldMistakes == 0 {
		csv, _ := l.findCSV(l.root.Get("events").Map().Entries)
		csv.Fail("this spec uses no column by name, so it cannot know a header: name the columns, as in columns: [time, job, step]")
	}
}

// askedFields returns the fields that the spec names for an event's lines.
func (s *Spec) askedFields(e *event) []int {
	fields := slices.Concat(s.keyFields, s.sameFields)
	for _, c := range e.where {
		fields = append(fields, c.field)
	}
	for _, renamed := range e.alias {
		fields = append(fields, renamed.field)
	}
	if e.dialect.time.named != noField {
		fields = append(fields, e.dialect.time.named)
	}
	if e.dialect.time.plus != noField {
		fields = append(fields, e.dialect.time.plus)
	}
	return fields
}

// findCSV returns the first format in the file that says csv.
func (l *loader) findCSV(events []strictyaml.Entry) (at strictyaml.Node, found bool) {
	formats := []strictyaml.Node{l.root.Get("format")}
	for _, entry := range events {
		if entry.Value.IsMap() {
			formats = append(formats, entry.Value.Map().Get("format"))
		}
	}
	for _, n := range formats {
		if strings.EqualFold(n.Text(""), formatCSV.String()) {
			return n, true
		}
	}
	return strictyaml.Node{}, false
}

func loadSeparator(n strictyaml.Node) []byte {
	text := n.Text(",")
	// Outside double quotes, YAML leaves \t as two characters.
	if text == `\t` || strings.EqualFold(text, "tab") {
		return []byte("\t")
	}
	if utf8.RuneCountInString(text) != 1 || strings.ContainsAny(text, "\"\r\n") {
		n.Fail(fmt.Sprintf(`separator cannot be %q: write one character other than a double quote, as in ';' or "\t"`, text))
		return []byte(",")
	}
	return []byte(text)
}
