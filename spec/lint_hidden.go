package spec

import (
	"regexp"
	"slices"

	"riffle/spec/internal/pattern"
)

var anything, _ = pattern.Compile("")

func patternsOf(list []*capturer, values []string) []*pattern.Pattern {
	var patterns []*pattern.Pattern
	for _, c := range list {
		patterns = append(patterns, c.Pattern)
	}
	for _, value := range values {
		if p, err := pattern.Compile("^" + regexp.QuoteMeta(value) + "$"); err == nil {
			patterns = append(patterns, p)
		}
	}
	if len(list)+len(values) == 0 {
		patterns = append(patterns, anything)
	}
	return patterns
}

func covered(by, patterns []*pattern.Pattern) bool {
	return len(patterns) > 0 && !slices.ContainsFunc(patterns, func(p *pattern.Pattern) bool { return !pattern.Covers(by, p) })
}

// hiders returns earlier events that between them take all lines of a logged event, or nil.
func (s *Spec) hiders(number int) []string {
	// This keeps the work linear in the number of events.
	const mostCompared = 200
	e := s.logged[number]
	own := patternsOf(e.match, nil)
	var names []string
	var all []*pattern.Pattern
	for _, earlier := range s.logged[max(0, number-mostCompared):number] {
		if !e.dialect.readsLike(earlier.dialect) || !e.implies(earlier) {
			continue
		}
		theirs := patternsOf(earlier.match, nil)
		if covered(theirs, own) {
			return []string{earlier.name}
		}
		names = append(names, earlier.name)
		all = append(all, theirs...)
	}
	if len(names) > 1 && covered(all, own) {
		return names
	}
	return nil
}

// readsLike reports whether two dialects find the same text and fields in every line.
func (d *dialect) readsLike(other *dialect) bool {
	return d.format == other.format && d.prefixText() == other.prefixText()
}

// implies reports whether other's where holds whenever e's does.
func (e *event) implies(other *event) bool {
	for _, theirs := range other.where {
		// Each event may capture its own value.
		if anyCaptures(e.match, theirs.field) || anyCaptures(other.match, theirs.field) {
			return false
		}
		isImplied := func(ours condition) bool {
			return ours.field == theirs.field && ours.implies(&theirs.choice)
		}
		if !slices.ContainsFunc(e.where, isImplied) {
			return false
		}
	}
	return true
}

// implies reports whether other is sure to hold for every value that c holds for.
func (c *choice) implies(other *choice) bool {
	if len(c.compounds)+len(other.compounds) > 0 {
		return c.String() == other.String()
	}
	if len(c.match) == 0 && len(c.values) > 0 {
		return !slices.ContainsFunc(c.values, func(value string) bool { return !other.takes(value) })
	}
	return covered(patternsOf(other.match, other.values), patternsOf(c.match, c.values))
}

// takes is for a choice without compounds.
func (c *choice) takes(value string) bool {
	matches := func(p *capturer) bool { return p.FindAll([]byte(value)) != nil }
	return len(c.match)+len(c.values) == 0 || slices.Contains(c.values, value) || slices.ContainsFunc(c.match, matches)
}
