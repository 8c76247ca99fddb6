package check

import (
	"fmt"
	"io"
	"strings"

	"riffle/daemon/internal/readable"
	"riffle/daemon/internal/terminal"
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
	if r.wrapped {
		warnings = append(warnings, "this looks like a container's log, whose lines are wrapped and may be in parts: add --container")
	}
	for _, s := range r.Specs {
		switch name := s.Spec.Name; {
		case r.Lines == 0 && len(r.Errors) > 0:
		case r.Lines == 0:
			return []string{"the input has no lines, so NOTHING WAS CHECKED"}
		case s.Events == 0 && s.Spec.HasSchedule():
			warnings = append(warnings, fmt.Sprintf("spec %s matched no line, so only its cron events were judged: to see why, run riffle explain %s FILE", name, s.Spec.File))
		case s.Events == 0:
			warnings = append(warnings, fmt.Sprintf("spec %s matched no line, so it CHECKED NOTHING: to see why, run riffle explain %s FILE", name, s.Spec.File))
		case r.live: // events without a time have that of their arrival
		case s.Dated == 0 && s.Ambiguous != "":
			warnings = append(warnings, fmt.Sprintf("spec %s cannot tell day from month in %q, so it has no times and NO TIMEOUT CAN FIRE: %s",
				name, s.Ambiguous, layoutAdvice(s.Spec.Layouts(s.Ambiguous))))
		case s.Dated == 0 && s.Spec.HasDeadlines():
			warnings = append(warnings, fmt.Sprintf("spec %s has timeouts but its events have no timestamp, so they MAY NOT FIRE: set time.field or time.layout", name))
		}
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
	fmt.Fprintf(w, "%s, %s, %s%s, %s\n", readable.Count(r.Lines, "line"), readable.Count(events, "event"), about, readable.Count(keys, "key"), verdict)
}
