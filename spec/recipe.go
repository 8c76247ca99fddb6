package spec

import (
	"slices"

	"riffle/engine"
	"riffle/spec/internal/pattern"
	"riffle/spec/internal/shortcut"
)

// recipe makes a hit straight from the groups of an event's patterns. It is a shortcut past classify and emit,
// for an event of plain text that has one pattern, no condition and no field that two groups capture.
// On the benchmark's log it saves about a fifth of the instructions of matching.
type recipe struct {
	event *event
	// prefix may be nil.
	prefix, match *pattern.Pattern
	// key has a group for each of the key's parts, and fields the other groups in their order.
	key, fields []ingredient
}

// ingredient is a named group.
type ingredient struct {
	name       string
	isInPrefix bool
	group      int
}

// recipeFor returns nil for an event that needs more than its groups.
func recipeFor(s *Spec, e *event) *recipe {
	keepsGroupsAsTheyAre := len(s.redact) == 0 && len(s.sameFields) == 0 && e.each == nil && !e.role.Aliases && e.role.Scope == nil
	isOnePattern := e.dialect.datesByTextAlone() && len(e.match) == 1 && len(e.where) == 0
	if !shortcut.Recipes || !keepsGroupsAsTheyAre || !isOnePattern {
		return nil
	}
	c := &recipe{event: e, match: e.match[0].Pattern}
	var all []ingredient
	if prefix := e.dialect.prefix; prefix != nil {
		c.prefix = prefix.Pattern
		for _, b := range prefix.groups {
			all = append(all, ingredient{s.fields[b.field], true, b.group})
		}
	}
	for _, b := range e.match[0].groups {
		all = append(all, ingredient{s.fields[b.field], false, b.group})
	}

	byName := map[string]ingredient{}
	for _, each := range all {
		byName[each.name] = each
		if !slices.Contains(s.Key, each.name) {
			c.fields = append(c.fields, each)
		}
	}
	for _, name := range s.Key {
		if part, isCaptured := byName[name]; isCaptured {
			c.key = append(c.key, part)
		}
	}
	if len(byName) < len(all) || len(c.key) < len(s.Key) {
		return nil
	}
	return c
}

// matched is where a recipe's patterns matched a line.
type matched struct {
	// inMatch counts from prefixEnd.
	inPrefix, inMatch []int
	prefixEnd         int
}

// value returns an ingredient's, and whether its group took part in the match.
func (m *matched) value(of *ingredient, line []byte) (value []byte, isCaptured bool) {
	groups, offset := m.inMatch, m.prefixEnd
	if of.isInPrefix {
		groups, offset = m.inPrefix, 0
	}
	if groups[2*of.group] < 0 {
		return nil, false
	}
	return line[offset+groups[2*of.group] : offset+groups[2*of.group+1]], true
}

// follow adds a line's hit, if the line fits the recipe's event. It leaves the line to classify, and reports
// false, if a part of the key is empty or missing: that may be the source's, or the line keyless.
func (r *Result) follow(c *recipe, s *Spec, out *Matches, number int, line []byte) (isDone bool) {
	var m matched
	if c.prefix != nil {
		m.inPrefix = c.prefix.Find(&r.prefixMachine, line)
		if m.inPrefix == nil {
			return true
		}
		m.prefixEnd = m.inPrefix[1]
	}
	m.inMatch = c.match.Find(&r.reader.machine, line[m.prefixEnd:])
	if m.inMatch == nil {
		return true
	}

	key, isWhole := r.keepKeyOf(c, s, &m, line)
	if !isWhole {
		return false
	}
	r.reader.number = number
	r.reader.line = line
	h := r.newHit(s, out, c.event, 1)
	h.Key = key
	if len(c.fields) == 0 {
		return true
	}
	first := len(r.fields)
	for i := range c.fields {
		if value, isCaptured := m.value(&c.fields[i], line); isCaptured {
			r.fields = append(r.fields, engine.Field{Name: c.fields[i].name, Value: value})
		}
	}
	h.Fields = r.fields[first:]
	return true
}

// keepKeyOf keeps nothing if a part of the key is empty or missing.
func (r *Result) keepKeyOf(c *recipe, s *Spec, m *matched, line []byte) (key []byte, isWhole bool) {
	if len(c.key) == 1 { // such a key is its part
		part, _ := m.value(&c.key[0], line)
		return r.keep(part), len(part) > 0
	}
	r.parts = r.parts[:0]
	for i := range c.key {
		part, _ := m.value(&c.key[i], line)
		if len(part) == 0 {
			return nil, false
		}
		r.parts = append(r.parts, part)
	}
	return r.keepKey(s, r.parts, nil), true
}
