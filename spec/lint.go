package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"riffle/engine"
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
	l := linter{Spec: s, analysis: s.Protocol.Analyse()}
	l.hiddenEvents()
	for _, warning := range s.places.warnings {
		l.warn(warning.Position, warning.Message)
	}
	l.expect()
	l.waits()
	l.frontier()
	l.comparedValues()
	l.partitioning()
	slices.SortStableFunc(l.findings, func(a, b Finding) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	return l.findings
}

type linter struct {
	*Spec
	analysis engine.Analysis
	findings []Finding
}

func (l *linter) warn(at strictyaml.Position, message string) {
	l.findings = append(l.findings, Finding{Problem: strictyaml.Problem{Position: at, Message: message}})
}

func (l *linter) fail(at strictyaml.Position, message string) {
	l.findings = append(l.findings, Finding{Problem: strictyaml.Problem{Position: at, Message: message}, Error: true})
}

func (l *linter) hiddenEvents() {
	for i, e := range l.logged {
		if by := l.hiders(i); by != nil {
			l.fail(l.places.names[e.name], fmt.Sprintf(
				"event %q is hidden: every line that fits it is taken first by %s; move it up, or narrow that", e.name, quoted(by)))
		}
	}
}

func (l *linter) expect() {
	a := &l.analysis
	for _, name := range a.Unused {
		l.warn(l.places.names[name], fmt.Sprintf("definition %q is unused", name))
	}
	switch {
	case a.Empty:
		l.fail(l.places.expect, "expect accepts nothing, so every event is a violation; if that is meant, write eps")
	case l.allowsEverything() && !l.checksMoreThanOrder():
		message := "expect can never be violated: it allows every event at any time, and waits for none"
		if !l.hasExpect {
			message = "this spec can never be violated: add expect, or give an event rate or forbidden"
		}
		l.fail(l.places.expect, message)
	case a.Correct != nil:
		for _, name := range a.Forbidden {
			l.neverAllowed(name)
		}
	}
}

func (l *linter) neverAllowed(event string) {
	outcome := "so it is a violation whenever it occurs"
	if !l.Rules.Restart {
		outcome = "so it is a violation, but a key that is muted after one hides it: to have it reported every time, give it forbidden: true"
	}
	l.warn(l.places.names[event], fmt.Sprintf("event %q is never allowed by expect, %s", event, outcome))
}

// allowsEverything reports whether expect is known to allow every event at any time, and to wait for none.
func (l *linter) allowsEverything() bool {
	return l.analysis.Exhaustive && l.analysis.Unexpected == nil && l.analysis.Unfinished == nil
}

// checksMoreThanOrder reports whether there can be a violation whatever expect allows.
func (l *linter) checksMoreThanOrder() bool {
	return len(l.sameFields) > 0 || l.limitsEvents()
}

func (l *linter) waits() {
	isTimed := func(name string) bool { return l.timeout(name) != engine.Never || l.isExempt(name) }
	untimed := slices.DeleteFunc(slices.Clone(l.analysis.PendingAfter), isTimed)
	if len(untimed) > 0 && l.Rules.Within == engine.Never && !l.analysis.Empty {
		l.warn(l.places.expect, fmt.Sprintf(
			"a key that is pending after %s has no timeout, so run would wait for it in silence: set timeout or within", quoted(untimed)))
	}
}

func (l *linter) frontier() {
	if l.analysis.Overflow != nil {
		l.warn(l.places.expect, fmt.Sprintf(
			"the frontier can outgrow its cap of %d terms, as it does on a trace of %d events: give parallel or repeated steps different events",
			engine.DefaultMaxFrontier, len(l.analysis.Overflow)))
	}
}

func (l *linter) partitioning() {
	if len(l.Key) == 0 || len(l.partition) > 0 {
		return
	}
	first := slices.IndexFunc(l.events, func(e *event) bool { return e.crosses(0) })
	l.warn(l.places.names[l.events[first].name],
		"no key field is in every scope and unchanged by every alias, so in a fleet one worker judges all of this spec: "+
			"to spread it, add such a field, as the host often is")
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
