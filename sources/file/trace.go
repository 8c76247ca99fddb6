package file

import (
	"cmp"
	"slices"

	"riffle/sources/file/internal/rotation"
)

// tracer gives a log's parts the files of one view that have them. It makes no part of a new text.
type tracer struct {
	finder *finder
	parts  *partList
	view   *view
}

// trace finds the files that parts have moved to. The surest evidence comes first,
// and the live file last, since it is likely to begin as the one before it did.
func (t *tracer) trace() error {
	t.confirmRotated()
	// Rotated parts find their files first, or one of those could pass for a copy of the live file.
	t.traceAmongNamed()
	if err := t.confirmLive(); err != nil {
		return err
	}
	for _, p := range t.unplaced() {
		if !p.Sealed && t.traceNearby(p) && t.finder.learnScheme(t.view, p.place) {
			return errUnsteady // there may be more files of its kind
		}
	}
	for _, p := range t.unplaced() {
		live := t.view.live
		isLiveFree := live != nil && live.owner == nil && live.handle != nil
		if isLiveFree && !p.Truncated && !p.IsBlank() && (!p.Sealed || p.IsDistinctive()) {
			t.tryFile(p, live)
		}
		if p.place == nil && !p.Sealed {
			t.traceToShorter(p)
		}
	}
	for _, p := range t.parts.all {
		// Another log may have pointed the file out.
		if p.place != nil && p.place.kind == rotation.Other && !p.Sealed && t.finder.learnScheme(t.view, p.place) {
			return errUnsteady
		}
	}
	return nil
}

// unplaced returns the parts that could be recognised in another file. A longer
// one chooses first, since what it has read may begin with all of a shorter one.
func (t *tracer) unplaced() []*part {
	parts := slices.DeleteFunc(slices.Clone(t.parts.all), func(p *part) bool {
		return p.place != nil || p.Skipped || p.isLeftover() || p.Sealed && len(p.Fingerprint) == 0
	})
	slices.SortStableFunc(parts, func(a, b *part) int {
		return cmp.Or(cmp.Compare(b.Offset, a.Offset), len(b.Fingerprint)-len(a.Fingerprint))
	})
	return parts
}

// traceAmongNamed looks among the files that are named as the log's rotated ones.
func (t *tracer) traceAmongNamed() {
	for _, p := range t.unplaced() {
		for _, c := range t.view.free() {
			isPossible := c.kind != rotation.Live && (c.kind != rotation.Other || !p.IsBlank())
			if isPossible && p.place == nil && (p.IsDistinctive() || t.isInTurn(p, c)) {
				t.tryFile(p, c)
			}
		}
	}
}

// isInTurn reports whether c is older than the files of all parts after p.
func (t *tracer) isInTurn(p *part, c *candidate) bool {
	files := t.view.files
	return !slices.ContainsFunc(t.parts.all[slices.Index(t.parts.all, p)+1:], func(later *part) bool {
		isNamedInTurn := later.place != nil && later.place.kind != rotation.Other && !later.IsBlank()
		return isNamedInTurn && slices.Index(files, later.place) < slices.Index(files, c)
	})
}

// tryFile moves a part to a file if that has all of it.
func (t *tracer) tryFile(p *part, c *candidate) {
	likeness := compare(&p.Text, c, p.handle)
	switch {
	case !p.IsBlank() || len(c.fingerprint) > 0:
	case p.handle == nil || p.handle.Length() == 0 && c.handle.IsCompressed():
		likeness = same
	}
	isOpen := p.handle != nil
	switch {
	case likeness != same && likeness != longer:
	case isOpen && p.IsBlank() && p.handle.Length() == 0 && likeness == longer:
		// Every text begins with an empty one.
	case likeness == same && (isOpen || p.Sealed) && c.kind != rotation.Live:
		// A deleted file stays open, for it may yet get late writes.
		p.bind(c)
	case !p.Sealed || p.IsDistinctive():
		t.parts.move(p, c)
	}
}

// traceToShorter finds a copy that lacks the part's last lines, because they were written after it was made.
func (t *tracer) traceToShorter(p *part) {
	if p.handle != nil {
		return // a copy may still be growing
	}
	for _, c := range t.view.free() {
		if c.kind == rotation.Live || p.IsBlank() || !t.isInTurn(p, c) || compare(&p.Text, c, nil) != shorter {
			continue
		}
		if end := c.handle.End(); end.End() < p.Offset {
			p.Offset = end.End()
			p.Tail = end.Bytes
		}
		c.handle.Rest()
		t.parts.move(p, c)
		return
	}
}
