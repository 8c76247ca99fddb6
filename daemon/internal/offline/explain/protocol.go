// Package explain tells a spec's author what Riffle makes of the spec, and of a log under it.
package explain

import (
	"fmt"
	"io"
	"strings"
	"time"

	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
	"riffle/engine"
	"riffle/spec"
)

// page writes headings and labelled rows.
type page struct {
	io.Writer
	terminal.Style
}

func newPage(w io.Writer) page { return page{w, terminal.StyleOf(w)} }

func (p page) heading(text string) { fmt.Fprintf(p, "\n%s\n", p.Bold(text)) }

// rows writes the label only beside the first.
func (p page) rows(label string, texts ...string) {
	for _, text := range texts {
		fmt.Fprintf(p, "  %s %s\n", p.Faint(fmt.Sprintf("%-12s", label)), text)
		label = ""
	}
}

func traces(list [][]string, none string) []string {
	const longest = 300
	texts := make([]string, len(list))
	for i, trace := range list {
		texts[i] = readable.Cut(strings.Join(trace, " "), longest)
	}
	if len(list) == 0 {
		return []string{none}
	}
	return texts
}

// Protocol says how a spec was understood.
func Protocol(w io.Writer, s *spec.Spec) {
	p := newPage(w)
	a := s.Protocol.Analyse()
	fmt.Fprintln(p, strings.TrimSpace(p.Bold(s.Name)+"  "+readable.Safe(s.Description)))
	p.heading("As understood")
	p.rows("expect", s.Protocol.String())
	p.rows("define", s.Protocol.Definitions()...)
	if len(s.Key) == 0 {
		p.rows("key", "none: one monitor for everything")
	} else {
		p.rows("key", strings.Join(s.Key, ", "))
	}
	if s.Protocol.Once() {
		p.rows("runs", "once for each key")
	} else {
		p.rows("runs", "again and again for each key, as (expect)*")
	}
	p.rows("deadlines", Deadlines(s)...)
	if s.Rules.ReportAfterGap {
		p.rows("after a gap", "a key that was pending still times out, marked as uncertain")
	}
	if s.Dedupe {
		p.rows("copies", "a line that equals a recent one, time included, is not judged again")
	}
	p.rows("events", roles(s)...)
	if len(s.Rules.Same) > 0 {
		p.rows("same", strings.Join(s.Rules.Same, ", ")+" within each round")
	}
	p.rows("next due", nextScheduled(s, time.Now())...)
	if len(a.Forbidden) > 0 {
		p.rows("forbidden", strings.Join(a.Forbidden, ", "))
	}

	none := "none"
	if !a.Exhaustive {
		none = "none was found"
	}
	p.heading("Shortest traces")
	if a.Empty {
		p.rows("correct", "none: expect accepts nothing")
	} else {
		p.rows("correct", traces(a.Correct, "only the empty one")...)
	}
	p.rows("unexpected", traces(a.Unexpected, none)...)
	p.rows("incomplete", traces(a.Unfinished, none)...)

	p.heading("Bounds, for the expression that keys are checked against")
	p.bounds(a)
	switch {
	case a.Overflow != nil:
		p.rows("frontiers", fmt.Sprintf("one outgrows the cap of %d terms after: %s",
			engine.DefaultMaxFrontier, traces([][]string{a.Overflow}, "")[0]))
	case a.Exhaustive:
		p.rows("frontiers", fmt.Sprintf("%s, the widest of %s", readable.Number(a.Frontiers), readable.Count(a.Widest, "term")))
	default:
		p.rows("frontiers", fmt.Sprintf("too many to list: the widest of the first %s has %s",
			readable.Number(a.Frontiers), readable.Count(a.Widest, "term")))
	}
}

func (p page) bounds(a engine.Analysis) {
	if a.Overlaps {
		p.rows("size", fmt.Sprintf("n = %d, but the paper's size bound does not cover overlap, which without a count is not regular", a.Size))
		p.rows("lanes", "equal lanes are stored once, with a count")
		return
	}
	p.rows("height", fmt.Sprintf("h = %d, Δ = %d: no term is higher than h + Δ = %d", a.Height, a.Delta, a.Height+a.Delta))
	p.rows("size", fmt.Sprintf("n = %d, η = %d: no term is larger than n + η = %d (and never than n + n² = %d)",
		a.Size, a.Eta, a.Size+a.Eta, a.Size+a.Size*a.Size))
}

// Deadlines says how long a key may wait, in a phrase for each limit.
func Deadlines(s *spec.Spec) []string {
	var list []string
	if s.Rules.Timeout != engine.Never {
		list = append(list, judge.Wait(s, s.Rules.Timeout)+" for a pending key's next event")
	}
	for _, event := range s.Protocol.Events() {
		if own, has := s.Rules.EventTimeouts[event]; has && own == engine.Never {
			list = append(list, "none after "+event)
		} else if has {
			list = append(list, judge.Wait(s, own)+" after "+event)
		}
	}
	if s.Rules.Within != engine.Never {
		list = append(list, judge.Wait(s, s.Rules.Within)+" for a key to settle")
	}
	if list == nil {
		return []string{"none"}
	}
	return list
}
