package spec

import (
	"fmt"
	"slices"

	"riffle/spec/internal/record"
	"riffle/spec/strictyaml"
)

// lines loads everything that says what a line means.
func (l *loader) lines() {
	l.key(l.root.Get("key"))
	l.base = &dialect{format: loadFormat(l.root.Get("format")), time: l.timing(l.root.Get("time"))}
	l.same(l.root.Get("same"))
	for _, n := range l.root.Get("redact").List() {
		p := compilePattern(n)
		if p != nil {
			l.redact = append(l.redact, p)
			l.Redactions = append(l.Redactions, p.String())
		}
	}

	events := l.root.Get("events").Required()
	entries := events.Map().Entries
	if events.IsMap() && len(entries) == 0 {
		events.Fail("events is empty")
	}
	// Fields that are asked for are numbered before those that are only captured.
	for _, entry := range entries {
		l.numberAskedFields(entry.Value)
	}
	l.read = record.NewNames(l.fields...)

	l.csvSettings(entries)
	if prefix := l.root.Get("prefix"); prefix.Present() {
		l.base.prefix = l.capturer(prefix)
	}
	isBaseSound := l.fieldMistakes == 0
	for _, entry := range entries {
		mistakesBefore := l.fieldMistakes
		e := l.event(entry)
		// Nobody knows what a pattern that did not compile would have captured.
		if isBaseSound && l.fieldMistakes == mistakesBefore && !e.role.Scheduled {
			l.checkFields(e, entry.Key)
		}
	}
	l.checkSame()
	l.pruneTimeFields()
	l.chooseDater()
	l.deriveKey()
	l.normalize(l.root.Get("normalize"))
	l.scheduledKeys(l.root.Get("keys"))
}

// event loads a pattern, a list of patterns or a mapping, and adds it to the spec.
func (l *loader) event(entry strictyaml.Entry) *event {
	e := &event{number: len(l.events), name: entry.Name, dialect: l.base}
	l.places.names[e.name] = entry.Key.Position()
	switch {
	case entry.Value.IsMap():
		l.eventSettings(e, entry)
	case entry.Value.Present():
		e.match = l.capturers(entry.Value)
	default:
		entry.Key.Fail(fmt.Sprintf("event %q needs a pattern; one that begins with # needs single quotes", e.name))
		l.fieldMistakes++
	}

	l.events = append(l.events, e)
	if e.role.Scheduled {
		l.scheduled = append(l.scheduled, e)
		return e
	}
	l.logged = append(l.logged, e)
	if !slices.Contains(l.dialects, e.dialect) {
		l.dialects = append(l.dialects, e.dialect)
	}
	return e
}

func (l *loader) eventSettings(e *event, entry strictyaml.Entry) {
	m := entry.Value.Map()
	match := m.Get("match")
	e.match = l.capturers(match)
	e.where = l.where(m.Get("where"))
	if n := m.Get("timeout"); n.Present() {
		l.Rules.EventTimeouts[e.name] = l.timeLimit(n)
	}
	e.dialect = l.dialect(m)
	l.role(e, m)
	m.Close()
	if !match.Present() && len(e.where) == 0 && !e.role.Scheduled {
		entry.Key.Fail(fmt.Sprintf("event %q needs match or where", e.name))
		l.fieldMistakes++
	}
}
