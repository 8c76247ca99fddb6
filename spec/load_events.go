package spec

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"

	"riffle/spec/internal/pattern"
	"riffle/spec/strictyaml"
)

// sourcePrefix marks a field as the source's, so that it need not be captured.
const sourcePrefix = "source."

func (l *loader) field(name string) int {
	number := slices.Index(l.fields, name)
	if number < 0 {
		number, l.fields = len(l.fields), append(l.fields, name)
	}
	return number
}

// lines loads everything that says what a line means.
func (l *loader) lines() {
	for _, n := range l.root.Get("key").List() {
		name := n.Text("")
		if name == "" || slices.Contains(l.Key, name) {
			n.Fail("key must be a field's name, or a list of different ones")
			continue
		}
		l.Key, l.keyFields = append(l.Key, name), append(l.keyFields, l.field(name))
	}
	l.timeSettings(l.root.Get("time"))
	for _, n := range l.root.Get("redact").List() {
		if p := compilePattern(n); p != nil {
			l.redact, l.Redactions = append(l.redact, p), append(l.Redactions, p.String())
		}
	}

	events := l.root.Get("events").Required()
	entries := events.Map().Entries
	if events.IsMap() && len(entries) == 0 {
		events.Fail("events is empty")
	}
	// Fields that are asked for are numbered before those that are only captured.
	for _, e := range entries {
		if e.Value.IsMap() {
			for _, c := range e.Value.Map().Get("where").Map().Entries {
				l.field(c.Name)
			}
		}
	}
	l.read = slices.Clone(l.fields)

	prefix := l.root.Get("prefix")
	if prefix.Present() {
		l.prefix = l.capturer(prefix)
	}
	for _, e := range entries {
		l.places.names[e.Name] = e.Key.Position()
		ev, sound := l.event(e)
		l.events = append(l.events, ev)
		if sound && l.format == formatText && prefix.Present() == (l.prefix != nil) {
			l.checkKey(&ev, e.Key)
		}
	}
	if l.format == formatText {
		l.keepSuppliedTimeFields()
	}
	for number := range l.fields {
		l.shown = append(l.shown, !slices.Contains(l.keyFields, number) && number != l.time.named)
	}
}

func compilePattern(n strictyaml.Node) *pattern.Pattern {
	text := n.Required().Text("")
	if !n.Present() || n.IsMap() || n.IsList() {
		return nil
	}
	if strings.ContainsAny(text, "\a\b") {
		n.Fail(`in double quotes YAML turns \b and \a into control characters: put the pattern in single quotes`)
		return nil
	}
	p, err := pattern.Compile(text)
	if err == nil {
		return p
	}
	at, message := n.Position(), err.Error()
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		at, message = n.PositionAt(max(0, strings.Index(text, e.Expr))), fmt.Sprintf("bad pattern: %s: %.80s", e.Code, e.Expr)
		for _, unsupported := range []string{"(?=", "(?!", "(?<=", "(?<!", `\1`, `\2`} {
			if strings.HasPrefix(e.Expr, unsupported) {
				message += "; patterns are RE2, which has no look-around or back-references: let an earlier event take the lines to leave out"
			}
		}
	}
	n.FailAt(at, message)
	return nil
}

func (l *loader) capturer(n strictyaml.Node) *capturer {
	p := compilePattern(n)
	if p == nil {
		return nil
	}
	if n.Cropped() {
		l.places.cropped = append(l.places.cropped, n.Position())
	}
	c := &capturer{Pattern: p}
	for group, name := range p.Names() {
		if name != "" {
			c.groups = append(c.groups, binding{group, l.field(name)})
		}
	}
	return c
}

// event also reports whether all of the event's patterns compiled.
func (l *loader) event(entry strictyaml.Entry) (e event, sound bool) {
	e.name, sound = entry.Name, true
	patterns := func(n strictyaml.Node) (list []*capturer) {
		if n.IsList() && len(n.List()) == 0 {
			n.Fail("an empty list of patterns fits no line")
		}
		for _, item := range n.List() {
			if c := l.capturer(item); c != nil {
				list = append(list, c)
			} else {
				sound = false
			}
		}
		return list
	}
	match, where := entry.Value, strictyaml.Node{}
	if entry.Value.IsMap() {
		m := entry.Value.Map()
		match, where = m.Get("match"), m.Get("where")
		if n := m.Get("timeout"); n.Present() {
			l.Rules.EventTimeouts[e.name] = timeout(n)
		}
		m.Close()
	}
	e.match = patterns(match)
	for _, w := range where.Map().Entries {
		c := condition{field: l.field(w.Name)}
		if len(w.Value.List()) == 0 {
			w.Key.Fail(fmt.Sprintf("%q needs a value, a list of values or {match: PATTERN}", w.Name))
		}
		for _, item := range w.Value.List() {
			if item.IsMap() {
				m := item.Map()
				c.match = append(c.match, patterns(m.Get("match").Required())...)
				m.Close()
			} else {
				c.values = append(c.values, item.Text(""))
			}
		}
		e.where = append(e.where, c)
	}
	if !match.Present() && len(e.where) == 0 {
		if entry.Value.IsMap() {
			entry.Key.Fail(fmt.Sprintf("event %q needs match or where", e.name))
		} else {
			entry.Key.Fail(fmt.Sprintf("event %q needs a pattern; one that begins with # needs single quotes", e.name))
		}
		sound = false
	}
	return e, sound
}

func anyCaptures(list []*capturer, field int) bool {
	return slices.ContainsFunc(list, func(c *capturer) bool { return c.captures(field) })
}

func (e *event) whereCaptures(field int) bool {
	return slices.ContainsFunc(e.where, func(c condition) bool { return anyCaptures(c.match, field) })
}

// supplied reports whether a text line can have a field at all.
func (s *Spec) supplied(field int) bool {
	return strings.HasPrefix(s.fields[field], sourcePrefix) || s.prefix.captures(field) ||
		slices.ContainsFunc(s.events, func(e event) bool { return anyCaptures(e.match, field) || e.whereCaptures(field) })
}

func (l *loader) checkKey(e *event, at strictyaml.Node) {
	for i, field := range l.keyFields {
		name := l.Key[i]
		if strings.HasPrefix(name, sourcePrefix) || l.prefix.captures(field) || e.whereCaptures(field) {
			continue
		}
		if len(e.match) == 0 || slices.ContainsFunc(e.match, func(c *capturer) bool { return !c.captures(field) }) {
			at.Fail(fmt.Sprintf("event %q cannot capture the key %q: add a group (?P<%[2]s>…) to each of its patterns, or to prefix", e.name, name))
		}
	}
}
