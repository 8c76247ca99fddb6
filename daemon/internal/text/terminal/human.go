package terminal

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"time"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
)

// Human writes violations the way a compiler writes errors.
type Human struct {
	w     *bufio.Writer
	style Style
}

// NewHuman colours its output if w is a terminal.
func NewHuman(w io.Writer) *Human { return &Human{bufio.NewWriter(w), StyleOf(w)} }

// Write may keep the violation until Flush.
func (h *Human) Write(v *violation.Violation) {
	const longest = 400
	s := h.style
	row := func(label, text string) {
		fmt.Fprintf(h.w, "  %s %s\n", s.Faint(fmt.Sprintf("%-8s", label)), text)
	}
	fmt.Fprintf(h.w, "%s %s %s\n", s.Bold(readable.Place(v.Source, v.Line)+":"),
		s.Severe(v.Severity, fmt.Sprintf("%s[%s/%s]:", v.Severity, v.Spec, v.Kind)), s.Bold(v.Reason))
	if v.Description != "" {
		row("rule", readable.Safe(v.Description))
	}
	if isFromLog := v.Text != "" || v.Line != 0 && !v.LostDetail; isFromLog {
		row("line", readable.Safe(readable.Cut(v.Text, longest)))
	}
	if len(v.Fields) > 0 {
		row("fields", readable.Pairs(v.Fields))
	}
	width := 0
	for _, step := range v.Trace {
		width = max(width, len(step.Event))
	}
	for i, step := range v.Trace {
		label := ""
		event := fmt.Sprintf("%-*s", width, step.Event)
		if i == 0 {
			label = "trace"
		}
		if i == len(v.Trace)-1 && v.Kind != "timeout" && v.Kind != "incomplete" {
			event = s.Severe(v.Severity, event)
		}
		row(label, strings.TrimLeft(Moment(step.At)+"  "+event, " ")+"  "+s.Faint(readable.Place(step.Source, step.Line)))
	}
	if v.Kind == "timeout" {
		row("deadline", Moment(v.At))
	}
	fmt.Fprintln(h.w)
}

// Flush returns the first error in writing.
func (h *Human) Flush() error { return h.w.Flush() }

// Moment writes a log time in the local zone, or nothing for the zero time.
func Moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02T15:04:05.000Z07:00")
}
