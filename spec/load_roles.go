package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"riffle/engine"
	"riffle/spec/strictyaml"
)

// conflicts are the settings that one event cannot have together.
var conflicts = []struct {
	setting string
	others  []string
	reason  string
}{
	{"cron", []string{"match", "where", "prefix", "format", "alias", "each"}, "the clock makes this event, and it has no line"},
	{"cron", []string{"forbidden", "rate"}, "its schedule alone says when it comes"},
	{"ends", []string{"forbidden", "rate", "severity"}, "it forgets the key with no violation"},
	{"ends", []string{"timeout", "alias"}, "no key is left after it"},
	{"forbidden", []string{"rate", "timeout", "alias"}, "it is a violation every time"},
	{"gap", []string{"ends", "forbidden", "rate", "timeout", "alias", "severity", "cron"}, "it only says that lines are missing"},
	{"scope", []string{"alias"}, "one name cannot stand for all the keys that it reaches"},
}

// role loads what an event does beside taking its key through expect.
func (l *loader) role(e *event, m *strictyaml.Map) {
	e.role = engine.Role{
		Scope:     l.scope(m),
		Ends:      m.Get("ends").Bool(false),
		Forbidden: m.Get("forbidden").Bool(false),
		Gap:       m.Get("gap").Bool(false),
		Rate:      l.rate(m.Get("rate")),
	}
	if name := e.role.Rate.Distinct; name != "" {
		e.distinct = l.field(name)
	}
	if e.role.Gap {
		l.gap(e, m.Get("gap"))
	}
	if n := m.Get("severity"); n.Present() {
		e.severity = n.OneOf(severities...)
	}
	e.alias = l.alias(m.Get("alias"))
	e.role.Aliases = len(e.alias) > 0
	e.each = l.each(e, m.Get("each"))
	l.schedule(e, m.Get("cron"))
	if e.role != (engine.Role{}) {
		if l.Rules.Roles == nil {
			l.Rules.Roles = map[string]engine.Role{}
		}
		l.Rules.Roles[e.name] = e.role
	}
	checkConflicts(e, m)
}

// gap is for an event that says that lines are missing.
func (l *loader) gap(e *event, at strictyaml.Node) {
	if e.role.Scope != nil && len(e.role.Scope.Parts) == 0 {
		e.role.Scope = nil // it narrows nothing
	}
	if l.Rules.Warmup == 0 && !l.Rules.ReportAfterGap {
		l.warn(at, fmt.Sprintf("event %q says that lines are missing, but without warmup a gap changes nothing: "+
			"set warmup to the longest that a key can go between two events", e.name))
	}
}

func checkConflicts(e *event, m *strictyaml.Map) {
	has := func(setting string) bool {
		switch setting {
		case "ends":
			return e.role.Ends
		case "gap":
			return e.role.Gap
		case "forbidden":
			return e.role.Forbidden
		default:
			return m.Get(setting).Present()
		}
	}
	for _, c := range conflicts {
		for _, other := range c.others {
			if has(c.setting) && has(other) {
				m.Get(other).Fail(fmt.Sprintf("event %q has %s, so %s: remove %s or %[2]s", e.name, c.setting, c.reason, other))
			}
		}
	}
}

// keyPart returns the place in the key of a field that a setting names, or -1.
func (l *loader) keyPart(setting string, n strictyaml.Node) int {
	name := n.Text("")
	part := slices.Index(l.Key, name)
	switch {
	case len(l.Key) == 0:
		n.Fail(fmt.Sprintf("%s names fields of the key, and the spec has none: add key: %s", setting, name))
	case part < 0:
		n.Fail(fmt.Sprintf("%s names fields of the key, and %q is not one: write %s, or add it to key", setting, name, strings.Join(l.Key, " or ")))
	}
	return part
}

func (l *loader) scope(event *strictyaml.Map) *engine.Scope {
	list := event.Get("scope")
	if !list.Present() {
		if isBlank(event, "scope") {
			list.Fail("scope needs a list of key fields: for an event that concerns every key, write scope: []")
		}
		return nil
	}
	scope := &engine.Scope{}
	for _, n := range list.List() {
		part := l.keyPart("scope", n)
		switch {
		case slices.Contains(scope.Parts, part):
			n.Fail(fmt.Sprintf("scope names %q twice: remove one", l.Key[part]))
		case part >= 0:
			scope.Parts = append(scope.Parts, part)
		}
	}
	slices.Sort(scope.Parts)
	return scope
}

func (l *loader) rate(n strictyaml.Node) engine.Rate {
	if !n.Present() {
		return engine.Rate{}
	}
	if !n.IsMap() {
		n.Fail("rate must say how many events are allowed in what time, as in {max: 5, per: 1m}")
		return engine.Rate{}
	}
	m := n.Map()
	most := m.Get("max").Required()
	per := m.Get("per").Required()
	distinct := m.Get("distinct")
	m.Close()
	rate := engine.Rate{Max: 1, Per: l.duration(per, 1), Distinct: distinct.Text("")}
	switch {
	case rate.Distinct == "" && (distinct.Present() || isBlank(m, "distinct")):
		distinct.Fail("distinct must name the field whose different values are counted")
	case slices.Contains(l.Key, rate.Distinct):
		distinct.Fail(fmt.Sprintf("%q is part of the key, so each key has only one value of it: take it out of key", rate.Distinct))
	}
	if most.Text("") == "0" {
		most.Fail("for an event that may never come, write forbidden: true in place of rate")
	} else {
		rate.Max = most.Int(1, 1, engine.MaxRate)
	}
	if rate.Per == 0 || rate.Per == engine.Never {
		per.Fail("per must be a length of time, such as 1m")
	}
	return rate
}

func (l *loader) alias(n strictyaml.Node) []renaming {
	if !n.Present() {
		return nil
	}
	if !n.IsMap() || len(n.Map().Entries) == 0 {
		n.Fail("alias must name a field of the key, and the field that has its other value, as in {pid: child}")
		return nil
	}
	var alias []renaming
	for _, entry := range n.Map().Entries {
		part := l.keyPart("alias", entry.Key)
		from := entry.Value.Text("")
		switch {
		case from == "" || from == entry.Name:
			entry.Key.Fail(fmt.Sprintf("alias needs another field that has the new %s, as in {%[1]s: child}", entry.Name))
		case part >= 0:
			alias = append(alias, renaming{part, l.field(from)})
		}
	}
	slices.SortFunc(alias, func(a, b renaming) int { return cmp.Compare(a.part, b.part) })
	return alias
}

// each needs the event's scope and alias to be loaded.
func (l *loader) each(e *event, n strictyaml.Node) *splitter {
	if !n.Present() {
		return nil
	}
	if !n.IsMap() || len(n.Map().Entries) != 1 {
		n.Fail(`each must name one field of the key, with a pattern for its values, as in {block: 'blk_\d+'}`)
		return nil
	}
	entry := n.Map().Entries[0]
	part := l.keyPart("each", entry.Key)
	p := l.pattern(entry.Value)
	switch {
	case part < 0 || p == nil:
		return nil
	case p.String() == "":
		entry.Value.Fail(`an empty pattern finds no key: write one that fits a single value, such as '\w+'`)
	case !e.carries(part):
		entry.Key.Fail(fmt.Sprintf("%q is outside the event's scope, so its values are not used: add it to scope, or remove each", entry.Name))
	case e.crosses(part):
		entry.Key.Fail(fmt.Sprintf("every %s of the line would get the same alias: remove alias or each", entry.Name))
	}
	return &splitter{part: part, pattern: p, group: max(0, slices.Index(p.Names(), entry.Name))}
}
