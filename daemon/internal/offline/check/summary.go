package check

import (
	"fmt"
	"io"
	"strings"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
	"riffle/engine"
)

// Violations is the sum over all specs.
func (r *Result) Violations() (n uint64) {
	for _, s := range r.Specs {
		n += s.Violations
	}
	return n
}

// Warnings say why the verdict may not mean what it seems to.
func (r *Result) Warnings() []string {
	var warnings []string
	switch {
	case r.Lines > 0:
		for i := range r.Specs {
			warnings = append(warnings, r.Specs[i].warnings(r.live)...)
		}
	case len(r.Errors) == 0:
		return []string{"the input has no lines, so NOTHING WAS CHECKED"}
	}
	for _, n := range r.Notices {
		text := fmt.Sprintf("%s (%s", n.Meaning(), readable.Number(n.Count))
		if n.First != "" {
			text += ", first at " + n.First
		}
		if n.Spec != "" {
			text = "spec " + n.Spec + ": " + text
		}
		warnings = append(warnings, text+")")
	}
	return warnings
}

// warnings say which of a spec's checks the input gave no chance to fail.
func (r *SpecResult) warnings(isLive bool) []string {
	var warnings []string
	warn := func(text string) { warnings = append(warnings, "spec "+r.Spec.Name+" "+text) }
	if r.Spec.ChecksNothing() {
		warn("can never be violated, so it CHECKED NOTHING: add expect or tighten it, or give an event rate or forbidden")
	}
	where := ""
	if r.firstUndated != "" {
		where = " (first at " + r.firstUndated + ")"
	}
	advice := ": set time.field or time.layout" + where
	switch {
	case r.Spec.HasSchedule() && r.Last == engine.NoTime && r.Ambiguous == "" && !isLive:
		warn("has cron events but no line has a timestamp, so NONE WAS MADE" + advice)
	case r.Events == 0 && r.Spec.HasSchedule():
		warn("matched no line, so only its cron events were judged: to see why, run riffle explain " + r.Spec.File + " FILE")
	case r.Events == 0:
		warn("matched no line, so it CHECKED NOTHING: to see why, run riffle explain " + r.Spec.File + " FILE")
	case isLive: // events without a time have that of their arrival
	case r.Dated > 0:
	case r.Ambiguous != "":
		warn(fmt.Sprintf("cannot tell day from month in %q, so it has no times and NO TIMEOUT CAN FIRE%s: %s",
			r.Ambiguous, where, layoutAdvice(r.Spec.Layouts(r.Ambiguous))))
	case r.Spec.HasRate():
		warn("has a rate but its events have no timestamp, so rates and timeouts MAY NOT FIRE" + advice)
	case r.Spec.HasDeadlines():
		warn("has timeouts but its events have no timestamp, so they MAY NOT FIRE" + advice)
	}
	if advice := r.starts.advice(r.Spec); advice != "" {
		warn(advice)
	}
	return warnings
}

// layoutAdvice offers each of the layouts that fit a date.
func layoutAdvice(layouts []string) string {
	if len(layouts) == 0 {
		return "set time.layout"
	}
	return "set time.layout, as in time: {layout: '" + strings.Join(layouts, "'} or time: {layout: '") + "'}"
}

// Summarise writes the warnings, and a closing count.
func (r *Result) Summarise(w io.Writer) {
	style := terminal.StyleOf(w)
	for _, warning := range r.Warnings() {
		fmt.Fprintln(w, style.Severe("warning", "warning:"), readable.Safe(warning))
	}
	for i := range r.Specs {
		if s := &r.Specs[i]; r.partial && s.Pending > 0 {
			fmt.Fprintf(w, "note: spec %s left %s pending at the end of this slice\n", s.Spec.Name, readable.Count(uint64(s.Pending), "key"))
		}
	}
	var events, keys uint64
	about := ""
	for i := range r.Specs {
		n, exact := r.Specs[i].Keys()
		events += r.Specs[i].Events
		keys += n
		if !exact {
			about = "about "
		}
	}
	verdict := readable.Count(r.Violations(), "violation")
	switch {
	case r.Violations() > 0:
		verdict = style.Severe("error", verdict)
	case events > 0 && len(r.Errors) == 0:
		verdict = style.Good(verdict)
	}
	var shares []string
	for _, s := range r.Specs {
		if len(r.Specs) > 1 && s.Violations > 0 {
			shares = append(shares, s.Spec.Name+" "+readable.Number(s.Violations))
		}
	}
	if len(shares) > 0 {
		verdict += " (" + strings.Join(shares, ", ") + ")"
	}
	fmt.Fprintf(w, "%s, %s, %s%s, %s\n",
		readable.Count(r.Lines, "line"), readable.Count(events, "event"), about, readable.Count(keys, "key"), verdict)
}
