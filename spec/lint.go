package spec

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"riffle/engine"
	"riffle/spec/internal/pattern"
	"riffle/spec/strictyaml"
)

// Finding is something in a sound spec that is probably not meant.
type Finding struct {
	strictyaml.Problem
	// Error is for what cannot be meant. The rest are warnings.
	Error bool
}

// Lint returns the spec's findings, in file order.
func (s *Spec) Lint() []Finding {
	var findings []Finding
	add := func(isError bool, at strictyaml.Position, message string) {
		findings = append(findings, Finding{strictyaml.Problem{Position: at, Message: message}, isError})
	}
	for i, e := range s.events {
		if by := s.hiders(i); by != nil {
			add(true, s.places.names[e.name], fmt.Sprintf(
				"event %q is hidden: every line that fits it is taken first by %s; move it up, or narrow that", e.name, quoted(by)))
		}
	}
	for _, at := range s.places.cropped {
		add(false, at, "YAML takes the # after this pattern for a comment: if it is part of the pattern, put that in single quotes")
	}
	a := s.Protocol.Analyse()
	for _, name := range a.Unused {
		add(false, s.places.names[name], fmt.Sprintf("definition %q is unused", name))
	}
	switch {
	case a.Empty:
		add(true, s.places.expect, "expect accepts nothing, so every event is a violation; if that is meant, write eps")
	case a.Exhaustive && a.Unexpected == nil && a.Unfinished == nil:
		add(true, s.places.expect, "expect can never be violated: it allows every event at any time, and waits for none")
	case a.Correct != nil:
		for _, name := range a.Forbidden {
			add(false, s.places.names[name], fmt.Sprintf("event %q is never allowed by expect, so it is a violation whenever it occurs", name))
		}
	}
	untimed := slices.DeleteFunc(a.PendingAfter, func(name string) bool { return s.timeout(name) != engine.Never || s.isExempt(name) })
	if len(untimed) > 0 && s.Rules.Within == engine.Never && !a.Empty {
		add(false, s.places.expect, fmt.Sprintf(
			"a key that is pending after %s has no timeout, so run would wait for it in silence: set timeout or within", quoted(untimed)))
	}
	if a.Overflow != nil {
		add(false, s.places.expect, fmt.Sprintf(
			"the frontier can outgrow its cap of %d terms, as it does on a trace of %d events: give parallel or repeated steps different events",
			engine.DefaultMaxFrontier, len(a.Overflow)))
	}
	slices.SortStableFunc(findings, func(a, b Finding) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	return findings
}

// isExempt is for an event whose own timeout says never.
func (s *Spec) isExempt(event string) bool { return s.Rules.EventTimeouts[event] == engine.Never }

func quoted(names []string) string {
	const most = 5
	text := `"` + strings.Join(names[:min(len(names), most)], `", "`) + `"`
	if len(names) > most {
		text += " and others"
	}
	return text
}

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

// hiders returns earlier events that between them take all of an event's lines, or nil.
func (s *Spec) hiders(number int) []string {
	// Beyond this, comparing every pair would take minutes.
	const mostCompared = 200
	e := &s.events[number]
	own := patternsOf(e.match, nil)
	var names []string
	var all []*pattern.Pattern
	for _, earlier := range s.events[max(0, number-mostCompared):number] {
		if !e.implies(&earlier) {
			continue
		}
		theirs := patternsOf(earlier.match, nil)
		if covered(theirs, own) {
			return []string{earlier.name}
		}
		names, all = append(names, earlier.name), append(all, theirs...)
	}
	if len(names) > 1 && covered(all, own) {
		return names
	}
	return nil
}

// implies reports whether other's where holds whenever e's does.
func (e *event) implies(other *event) bool {
	return !slices.ContainsFunc(other.where, func(theirs condition) bool {
		captured := anyCaptures(e.match, theirs.field) || anyCaptures(other.match, theirs.field)
		return captured || !slices.ContainsFunc(e.where, func(ours condition) bool {
			return ours.field == theirs.field && covered(patternsOf(theirs.match, theirs.values), patternsOf(ours.match, ours.values))
		})
	})
}
