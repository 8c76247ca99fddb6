package file

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/rotation"
)

const (
	gapTruncated = "the file was truncated"
	gapRemoved   = "a file was removed before its end was read"
	gapMissing   = "a rotated file is missing"
	gapFromEnd   = "reading began at the end of the file"
)

// trace finds the files that parts have moved to. The surest evidence comes first,
// and the live file last, since it is likely to begin as the one before it did.
func (l *log) trace() error {
	for _, p := range l.unplaced() {
		if !p.Sealed && l.traceNearby(p) && l.learnScheme(p.place) {
			return errUnsteady // there may be more files of its kind
		}
	}
	for _, p := range l.unplaced() {
		live := l.view.live
		isLiveFree := live != nil && live.owner == nil && live.handle != nil
		if isLiveFree && !p.Truncated && !p.IsBlank() && (!p.Sealed || p.IsDistinctive()) {
			l.tryFile(p, live)
		}
		if p.place == nil && !p.Sealed {
			l.traceToShorter(p)
		}
	}
	for _, p := range l.parts {
		// Another log may have pointed the file out.
		if p.place != nil && p.place.kind == rotation.Other && !p.Sealed && l.learnScheme(p.place) {
			return errUnsteady
		}
	}
	return nil
}

// unplaced returns the parts that could be recognised in another file. A longer
// one chooses first, since what it has read may begin with all of a shorter one.
func (l *log) unplaced() []*part {
	parts := slices.DeleteFunc(slices.Clone(l.parts), func(p *part) bool {
		return p.place != nil || p.Skipped || p.isLeftover() || p.Sealed && len(p.Fingerprint) == 0
	})
	slices.SortStableFunc(parts, func(a, b *part) int {
		return cmp.Or(cmp.Compare(b.Offset, a.Offset), len(b.Fingerprint)-len(a.Fingerprint))
	})
	return parts
}

// traceAmongNamed looks among the files that are named as the log's rotated ones.
func (l *log) traceAmongNamed() {
	for _, p := range l.unplaced() {
		for _, c := range l.view.free() {
			isPossible := c.kind != rotation.Live && (c.kind != rotation.Other || !p.IsBlank())
			if isPossible && p.place == nil && (p.IsDistinctive() || l.isInTurn(p, c)) {
				l.tryFile(p, c)
			}
		}
	}
}

// isInTurn reports whether c is older than the files of all parts after p.
func (l *log) isInTurn(p *part, c *candidate) bool {
	files := l.view.files
	return !slices.ContainsFunc(l.parts[slices.Index(l.parts, p)+1:], func(later *part) bool {
		isNamedInTurn := later.place != nil && later.place.kind != rotation.Other && !later.IsBlank()
		return isNamedInTurn && slices.Index(files, later.place) < slices.Index(files, c)
	})
}

// tryFile moves a part to a file if that has all of it.
func (l *log) tryFile(p *part, c *candidate) {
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
		l.move(p, c)
	}
}

// move has a part read on from another file.
func (l *log) move(p *part, c *candidate) {
	if old := p.handle; old != nil && !old.IsCompressed() && p.place == nil {
		// The new file has all that the old one has now. What that gets later is only there.
		left := &part{handle: old, standing: leftover, active: time.Now()}
		end := old.End()
		left.Text = content.Text{Offset: end.End(), Fingerprint: old.Fingerprint(), Tail: end.Bytes}
		left.Path = p.Path
		left.Unnumbered = true
		l.parts = slices.Insert(l.parts, slices.Index(l.parts, p), left)
		p.handle = nil
	}
	p.open(c)
	p.Fingerprint = c.fingerprint
	p.ahead = content.Chunk{}
}

// traceToShorter finds a copy that lacks the part's last lines, because they were written after it was made.
func (l *log) traceToShorter(p *part) {
	if p.handle != nil {
		return // a copy may still be growing
	}
	for _, c := range l.view.free() {
		if c.kind == rotation.Live || p.IsBlank() || !l.isInTurn(p, c) || compare(&p.Text, c, nil) != shorter {
			continue
		}
		if end := c.handle.End(); end.End() < p.Offset {
			p.Offset = end.End()
			p.Tail = end.Bytes
		}
		c.handle.Rest()
		l.move(p, c)
		return
	}
}

// learnScheme takes the log's scheme from a file that has one of its parts, and reports whether that is a new one.
func (l *log) learnScheme(c *candidate) bool {
	rotated, err := filepath.Rel(l.view.dir, c.path)
	// A link's targets are not rotated from each other, and a hidden file is on its way to another name.
	if err != nil || l.view.isLinked || c.kind != rotation.Other || strings.HasPrefix(filepath.Base(rotated), ".") {
		return false
	}
	learnt := rotation.SchemeOf(l.view.name, rotated)
	if learnt == nil || learnt.String() == l.Scheme.String() {
		return false
	}
	l.Scheme = learnt
	return true
}

// noteLosses gives a gap to each lost part that may have had more lines. It is reported unless adopt finds the rest.
func (l *log) noteLosses() {
	for i, p := range l.parts {
		if p.place == nil && p.handle != nil && p.IsBlank() {
			p.standing = leftover // it was deleted with nothing in it
		}
		// The writer had left a part that another has followed, and what was there then has been seen.
		hasFollowed := func(later *part) bool {
			return !later.isLeftover() && (p.Path != l.path || later.Path == l.path)
		}
		isFinished := slices.ContainsFunc(l.parts[i+1:], hasFollowed) && p.File.Size == p.Offset
		if p.isLost() && p.Gap == "" && !isFinished {
			p.Gap = gapRemoved
		}
	}
}

// isEmptySoFar reports whether a file has no content yet, and is not damaged either.
func (c *candidate) isEmptySoFar() bool {
	if len(c.fingerprint) > 0 {
		return false
	}
	defer c.handle.Rest()
	_, err := c.handle.ReadInto(make([]byte, 1), 0)
	return err == nil || errors.Is(err, io.ErrUnexpectedEOF)
}
