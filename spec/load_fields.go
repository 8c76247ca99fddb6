package spec

import (
	"fmt"
	"slices"
	"strings"

	"riffle/spec/strictyaml"
)

// sourcePrefix marks a field as the source's, so that it need not be captured.
const sourcePrefix = "source."

// field returns a field's number, which it gets when it is first named.
func (l *loader) field(name string) int {
	if !slices.Contains(l.fields, name) {
		l.fields = append(l.fields, name)
	}
	return slices.Index(l.fields, name)
}

// numberAskedFields numbers the fields that an event takes from its line or source.
func (l *loader) numberAskedFields(event strictyaml.Node) {
	if !event.IsMap() {
		return
	}
	m := event.Map()
	for _, c := range m.Get("where").Map().Entries {
		l.field(c.Name)
	}
	if alias := m.Get("alias"); alias.IsMap() {
		for _, renamed := range alias.Map().Entries {
			l.field(renamed.Value.Text(""))
		}
	}
	if rate := m.Get("rate"); rate.IsMap() && rate.Map().Get("distinct").Present() {
		l.field(rate.Map().Get("distinct").Text(""))
	}
	for _, setting := range []string{"field", "plus"} {
		if named := m.Get("time").Map().Get(setting); named.Present() {
			l.field(named.Text(""))
		}
	}
}

func (l *loader) key(list strictyaml.Node) {
	for _, n := range list.List() {
		name := n.Text("")
		if name == "" || slices.Contains(l.Key, name) {
			n.Fail("key must be a field's name, or a list of different ones")
			continue
		}
		l.Key = append(l.Key, name)
		l.keyFields = append(l.keyFields, l.field(name))
	}
	l.Rules.Key = l.Key
	l.Rules.OneLog = l.root.Get("one_log").Bool(false) || slices.Contains(l.Key, sourcePrefix+"name")
}

// deriveKey works out what follows for the key from all of the events.
func (l *loader) deriveKey() {
	for field := range l.fields {
		l.isKey = append(l.isKey, slices.Contains(l.keyFields, field))
	}
	for part := range l.Key {
		if !slices.ContainsFunc(l.events, func(e *event) bool { return e.crosses(part) }) {
			l.partition = append(l.partition, part)
		}
	}
	switch {
	case len(l.redact) == 0:
		l.keyForm = plainKey
	case slices.ContainsFunc(l.events, func(e *event) bool { return e.role.Scope != nil || e.role.Aliases }):
		l.keyForm = hashedParts
	default:
		l.keyForm = hashedKey
	}
}

// crosses reports whether the event concerns keys that differ in a part.
func (e *event) crosses(part int) bool {
	if e.role.Gap {
		return false // a fleet gives it to every partition
	}
	return !e.carries(part) || slices.ContainsFunc(e.alias, func(r renaming) bool { return r.part == part })
}

func (l *loader) same(list strictyaml.Node) {
	for _, n := range list.List() {
		name := n.Text("")
		switch {
		case name == "" || slices.Contains(l.Rules.Same, name):
			n.Fail("same must be a field's name, or a list of different ones")
		case slices.Contains(l.Key, name):
			n.Fail(fmt.Sprintf("%q is part of the key, so another value is another key: take it out of same or out of key", name))
		default:
			l.Rules.Same = append(l.Rules.Same, name)
			l.sameFields = append(l.sameFields, l.field(name))
			l.places.same = append(l.places.same, n.Position())
		}
	}
}

func (l *loader) checkSame() {
	if l.fieldMistakes > 0 {
		return
	}
	for i, field := range l.sameFields {
		if !slices.ContainsFunc(l.logged, func(e *event) bool { return l.mayHave(e, field) }) {
			message := fmt.Sprintf("no event captures %q, so same has nothing to compare: add a group (?P<%[1]s>…)", l.fields[field])
			l.root.Get("same").FailAt(l.places.same[i], message+l.orColumn())
		}
	}
}

// orColumn ends advice to capture a field.
func (l *loader) orColumn() string {
	if len(l.table.Columns) == 0 {
		return ""
	}
	return ", or name it in columns"
}

// comesUncaptured reports whether lines of a dialect may have a field that no pattern captures.
func (s *Spec) comesUncaptured(d *dialect, field int) bool {
	if strings.HasPrefix(s.fields[field], sourcePrefix) {
		return true
	}
	switch d.format {
	case formatText:
		return false
	case formatCSV:
		return len(s.table.Columns) == 0 || s.table.Has(field)
	default:
		return true
	}
}

// mayHave reports whether any line of an event can have a field.
func (s *Spec) mayHave(e *event, field int) bool {
	return s.comesUncaptured(e.dialect, field) || e.mayCapture(field)
}

// mayAlwaysHave is mayHave for the lines of each of the event's patterns.
func (s *Spec) mayAlwaysHave(e *event, field int) bool {
	if s.comesUncaptured(e.dialect, field) || e.dialect.prefix.captures(field) || e.whereCaptures(field) {
		return true
	}
	return len(e.match) > 0 && !slices.ContainsFunc(e.match, func(c *capturer) bool { return !c.captures(field) })
}

// checkFields refuses an event whose lines cannot have its key or its alias.
func (l *loader) checkFields(e *event, at strictyaml.Node) {
	for part, field := range l.keyFields {
		if e.carries(part) && !l.mayAlwaysHave(e, field) {
			at.Fail(fmt.Sprintf("event %q cannot capture the key %q: add a group (?P<%[2]s>…) to each of its patterns, or to prefix%s",
				e.name, l.Key[part], l.orColumn()))
		}
	}
	for _, renamed := range e.alias {
		if !l.mayHave(e, renamed.field) {
			at.Fail(fmt.Sprintf("event %q cannot capture its alias %q: add a group (?P<%[2]s>…) to its pattern%s",
				e.name, l.fields[renamed.field], l.orColumn()))
		}
	}
	if name := e.role.Rate.Distinct; name != "" && !l.mayHave(e, e.distinct) {
		at.Fail(fmt.Sprintf("event %q cannot capture %q, whose values its rate counts: add a group (?P<%[2]s>…) to its pattern%s", e.name, name, l.orColumn()))
	}
	for _, c := range e.where {
		// This is no error, since a source may have the field.
		if e.dialect.format == formatCSV && !l.mayHave(e, c.field) {
			l.warn(at, fmt.Sprintf("event %q tests %q, which is not in columns: add it there, or write source.%[2]s if it is the source's",
				e.name, l.fields[c.field]))
		}
	}
}
