package learn

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"riffle/daemon/internal/offline/learn/record"
	"riffle/daemon/internal/text/readable"
)

// page is a spec's text so far.
type page struct{ strings.Builder }

func (p *page) line(format string, values ...any) { fmt.Fprintf(p, format+"\n", values...) }

func (d *document) text() []byte {
	var p page
	if d.lines > 0 {
		p.line("# Learnt by riffle learn from %s, with %s. Read it before it pages anyone.",
			readable.Count(d.lines, "line"), readable.Count(d.keys, "key"))
	}
	if d.key.Format != record.Text {
		d.writeFormat(&p)
	}
	if d.prefix != "" {
		p.line("prefix: %s", quoted(d.prefix))
	}
	if names := scalars(d.key.Names); len(d.key.Names) == 1 {
		p.line("key: %s", names)
	} else if len(d.key.Names) > 1 {
		p.line("key: [%s]", names)
	}
	d.writeEvents(&p)
	d.writeExpect(&p)
	d.writeTimes(&p)
	d.writeTests(&p)
	return []byte(p.String())
}

func (d *document) writeFormat(p *page) {
	p.line("format: %s", d.key.Format.Name)
	table := d.key.Format.Table
	if table == nil {
		return
	}
	p.line("columns: [%s]", scalars(table.Columns))
	switch table.Separator {
	case ',':
	case '\t':
		p.line("separator: tab")
	default:
		p.line("separator: %s", scalar(string(table.Separator)))
	}
	if table.Time != "" {
		p.line("time: {field: %s}", scalar(table.Time))
	}
}

func scalars(texts []string) string {
	var all []string
	for _, text := range texts {
		all = append(all, scalar(text))
	}
	return strings.Join(all, ", ")
}

func (d *document) writeEvents(p *page) {
	// Comments line up, unless one pattern is so long that it would push them all off the screen.
	const widest = 80
	var entries []string
	width := 0
	for _, number := range d.order {
		entry := "  " + scalar(d.events[number].name) + ": " + d.eventText(number)
		entries = append(entries, entry)
		if len(entry) <= widest {
			width = max(width, len(entry))
		}
	}
	p.line("events:")
	for i, entry := range entries {
		if d.counts == nil {
			p.line("%s", entry)
		} else {
			p.line("%-*s  # %s", width, entry, readable.Count(d.counts[d.order[i]], "line"))
		}
	}
	if d.hasCatchAll {
		p.line("  # Any other line with the key is a violation. Delete this event to ignore such lines.")
		p.line("  other: {%s, forbidden: true}", d.catchAll())
	}
}

func (d *document) eventText(number int) string {
	e := d.events[number]
	keys := []string{"match: " + quoted(e.match)}
	if e.where != nil {
		keys[0] = "where: " + whereText(e.where)
	}
	if own, hasOwn := d.timeouts[number]; hasOwn {
		keys = append(keys, "timeout: "+durationText(own))
	}
	if len(keys) == 1 && e.where == nil {
		return quoted(e.match)
	}
	return "{" + strings.Join(keys, ", ") + "}"
}

func whereText(where []condition) string {
	var parts []string
	for _, c := range where {
		value := scalar(c.text)
		if c.isPattern {
			value = "{match: " + quoted(c.text) + "}"
		}
		parts = append(parts, scalar(c.field)+": "+value)
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

func (d *document) writeExpect(p *page) {
	if d.expect == "" {
		return
	}
	if len(d.define) > 0 {
		p.line("define:")
	}
	for _, definition := range d.define {
		p.line("  %s: %s", scalar(definition.Name), expression(definition.Expression))
	}
	const shown = 6
	for _, note := range d.notes[:min(len(d.notes), shown)] {
		p.line("# %s", note)
	}
	p.line("expect: %s", expression(d.expect))
	if d.isOnce {
		p.line("once: true  # no key was used twice")
	}
}

func (d *document) writeTimes(p *page) {
	switch {
	case d.timeout == 0:
		return
	case d.deadlines == Idle:
		p.line("# Nothing can time out, since a key may end after any of its events.")
	case d.deadlines == Measured:
		p.line("timeout: %s  # the longest wait was %s", durationText(d.timeout), readable.Duration(d.longest.Round(time.Millisecond)))
	default:
		p.line("timeout: %s  # a guess, since the log's times could not be read", durationText(d.timeout))
	}
	p.line("warmup: %s", durationText(d.warmup))
	if d.forgetAfter > 0 {
		p.line("forget_after: %s", durationText(d.forgetAfter))
	}
	if d.deadlines == Guessed && len(d.layouts) > 0 {
		p.line("# The log's dates can be read in more than one way. Keep the right one of these, and set the timeout:")
		for _, layout := range d.layouts {
			p.line("# time: {layout: %s}", quoted(layout))
		}
	}
}

func (d *document) writeTests(p *page) {
	if len(d.tests) == 0 {
		return
	}
	p.line("# The lines in these tests are copied from your log. Mind what is in them before you share this file.")
	p.line("tests:")
	for _, t := range d.tests {
		p.line("  - name: %s", t.name)
		if slices.ContainsFunc(t.lines, needsQuotes) {
			p.line("    log: %s", strconv.Quote(t.log()))
		} else {
			p.line("    log: |\n      %s", strings.Join(t.lines, "\n      "))
		}
		var violations []string
		for _, v := range t.violations {
			violations = append(violations, fmt.Sprintf("{kind: %s, line: %d}", v.Kind, v.Line))
		}
		p.line("    violations: [%s]", strings.Join(violations, ", "))
	}
}

// needsQuotes reports whether a YAML block would not give a line back as it is.
func needsQuotes(line string) bool {
	return !isPrintable(strings.ReplaceAll(line, "\t", " ")) || strings.TrimSpace(line) != line
}
