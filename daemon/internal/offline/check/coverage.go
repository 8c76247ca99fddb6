package check

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/text/readable"
	"riffle/sources"
	"riffle/spec"
)

// coverage is how much of the input a spec could read.
type coverage struct {
	// hasRecord says that a line was in the spec's format, and neither blank nor a header.
	hasRecord bool
	// firstUndated is the place of the first event without a time, or "".
	firstUndated string
}

func (c *coverage) add(b *sources.Batch, m *spec.Matches) {
	if c.firstUndated == "" && m.Undated.Count > 0 {
		number := b.First + int64(m.Undated.First)
		if len(b.Details) > 0 && b.Details[m.Undated.First].Line != 0 {
			number = b.Details[m.Undated.First].Line
		}
		c.firstUndated = readable.Place(b.Name, number)
	}
	unread := m.Malformed.Count + m.Rowless
	for i := 0; i < len(b.Lines) && !c.hasRecord; i++ {
		if len(bytes.TrimSpace(b.Lines[i])) > 0 {
			unread--
			c.hasRecord = unread < 0
		}
	}
}

// Unreadable returns an error if no spec found an event, and that is because none could read the input.
func (r *Result) Unreadable() error {
	couldRead := func(s SpecResult) bool {
		isMalformed := !s.hasRecord && r.hasNotice(notice.Malformed, s.Spec.Name)
		isMisread := r.hasNotice(notice.FieldCase, s.Spec.Name) || r.hasNotice(notice.MissingColumn, s.Spec.Name)
		isWrapped := r.hasNotice(notice.Wrapped, "") || r.hasNotice(notice.Enclosed, "")
		return s.Events > 0 || !isMalformed && !isMisread && !isWrapped
	}
	if slices.ContainsFunc(r.Specs, couldRead) {
		return nil
	}
	return errors.New("none of the input could be read, so nothing was checked: see the warnings")
}

func (r *Result) hasNotice(reason, specName string) bool {
	return slices.ContainsFunc(r.Notices, func(n notice.Entry) bool { return n.Reason == reason && n.Spec == specName })
}

// unjudged are the notices of lines that were not judged, not all of them, or not in their order.
var unjudged = []string{
	notice.Binary, notice.NotUTF8, notice.Pasted, notice.Grouped, notice.Backwards, notice.Enclosed,
	notice.Malformed, notice.Keyless, notice.FieldCase, notice.MissingColumn, notice.Cut, notice.Crowded, notice.Repeated,
}

// Shortfall returns an error if a spec matched nothing, or if lines were not judged.
func (r *Result) Shortfall() error {
	var faults []error
	for i := range r.Specs {
		if r.Specs[i].Events == 0 {
			faults = append(faults, fmt.Errorf("--strict: spec %s matched no line", r.Specs[i].Spec.Name))
		}
	}
	if slices.ContainsFunc(r.Notices, func(n notice.Entry) bool { return slices.Contains(unjudged, n.Reason) }) {
		faults = append(faults, errors.New("--strict: some lines were not judged: see the warnings"))
	}
	return errors.Join(faults...)
}
