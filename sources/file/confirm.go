package file

import (
	"slices"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/rotation"
)

// confirmRotated gives each part the file that it had, if that still has its text. The live file is left for confirmLive.
func (t *tracer) confirmRotated() {
	for _, p := range t.parts.all {
		p.place = nil
	}
	t.pairOff(func(p *part, c *candidate) {
		if !p.isKnownAs(c) {
			return
		}
		p.bind(c)
		if p.handle != nil {
			p.handle.Reopen(c.path)
		}
	})
	t.pairOff(func(p *part, c *candidate) {
		switch {
		case p.File.Identity != c.Identity:
		case p.Skipped && c.kind != rotation.Live:
			p.bind(c)
		case !p.Skipped && p.handle == nil:
			p.open(c)
		}
	})
	for _, p := range slices.Clone(t.parts.all) {
		if !p.isLive() {
			t.confirm(p)
		}
	}
}

// pairOff calls try for the parts that have no place and the files of their inodes that have no owner, newest part first.
func (t *tracer) pairOff(try func(*part, *candidate)) {
	byInode := map[uint64][]int{}
	for i, c := range t.view.files {
		byInode[c.Inode] = append(byInode[c.Inode], i)
	}
	for _, p := range slices.Backward(t.parts.all) {
		var indexes []int
		for _, inode := range p.inodes() {
			indexes = append(indexes, byInode[inode]...)
		}
		slices.Sort(indexes)
		for _, i := range indexes {
			if c := t.view.files[i]; p.place == nil && c.owner == nil {
				try(p, c)
			}
		}
	}
}

// confirm lets go of a file that no longer has the part's text.
func (t *tracer) confirm(p *part) {
	isBeingInflated := p.handle != nil && p.handle.IsInflating()
	if p.handle == nil || isBeingInflated {
		return
	}
	fingerprint := p.handle.Fingerprint()
	if !p.isStillIn(p.handle) {
		p.disown()
		return
	}
	p.handle.Rest()
	t.noteFingerprint(p, fingerprint)
}

// noteFingerprint is for a part whose file is intact. If that was empty and is no longer,
// it goes to adopt like any new file, since its text may be a known one.
func (t *tracer) noteFingerprint(p *part, fingerprint []byte) {
	c := p.place
	switch {
	case p.IsBlank() && c == nil && t.isPassingCopy(p, fingerprint):
	case !p.IsBlank() || c == nil:
		p.Fingerprint = fingerprint
		return
	case c.kind == rotation.Other && t.finder.registry.isEstablished(c.path):
		// It was a temporary file, and has been renamed over another log's.
	case len(fingerprint) > 0:
		c.blank = p
		c.ahead = p.ahead
	default:
		return
	}
	p.disown()
	p.seal()
}

// isPassingCopy is for a rotated file that was seen empty, and has been filled and deleted since.
// It is in no view, so adopt cannot ask whether another part has its text.
func (t *tracer) isPassingCopy(p *part, fingerprint []byte) bool {
	if len(fingerprint) == 0 || p.Path == t.finder.self.path {
		return false
	}
	return t.parts.ownOrigin(&candidate{path: p.Path, kind: rotation.Other, handle: p.handle, fingerprint: fingerprint}).isWhole()
}

// confirmLive finds whether the live file has been truncated, and which files are copies of it.
func (t *tracer) confirmLive() error {
	live := t.view.live
	if live == nil || live.owner == nil || live.owner.handle == nil {
		return nil
	}
	p := live.owner
	fingerprint := p.handle.Fingerprint()
	copies, hasBegunAnew := t.copiesOfLive(p, fingerprint)
	isIntact := !hasBegunAnew && p.isStillIn(p.handle)
	// The file may be truncated at any moment. What was read of it just now belongs
	// with this view only if no copy has been made, or has grown, since.
	if (!isIntact || len(fingerprint) != len(p.Fingerprint)) && !t.finder.stillSees(t.view, t.view.isUnchangedIn) {
		return errUnsteady
	}
	if isIntact {
		p.ahead = ignoreCopies(copies, p.ahead)
		t.noteFingerprint(p, fingerprint)
		return nil
	}
	p.disown()
	live.fingerprint = fingerprint
	p.Truncated = true
	p.Gap = gapTruncated
	t.traceAmongNamed()
	// After a truncation only the newest can be a copy that is still being made.
	copies = slices.DeleteFunc(copies, func(c copyOfLive) bool {
		newestRotated := t.view.files[len(t.view.files)-2]
		return c.owner != nil || c.candidate != newestRotated
	})
	live.ahead = ignoreCopies(copies, content.Chunk{})
	return nil
}

// copyOfLive is a file that the live one begins with. Its end is zero if it is empty or compressed.
type copyOfLive struct {
	*candidate
	end content.Chunk
}

// copiesOfLive returns the files that the live one begins with. hasBegunAnew is for a file that has
// all that was read and is no such copy: the live file was emptied, and has begun in the same way again.
func (t *tracer) copiesOfLive(p *part, fingerprint []byte) (copies []copyOfLive, hasBegunAnew bool) {
	present := content.Text{Fingerprint: fingerprint}
	for _, c := range t.view.free() {
		if c.kind == rotation.Live || c.kind == rotation.Other || c.blank != nil {
			continue
		}
		likeness := compare(&present, c, p.handle)
		switch {
		case c.isEmptySoFar():
			copies = append(copies, copyOfLive{candidate: c})
		case (likeness == shorter || likeness == same) && c.handle.IsCompressed():
			copies = append(copies, copyOfLive{candidate: c})
		case likeness == shorter || likeness == same:
			copies = append(copies, copyOfLive{c, c.handle.End()})
		case likeness == longer && content.IsFinelyDated(fingerprint):
			// No banner is dated like that. This is a later version of the text, and adopt moves the part to it.
		case p.IsBlank() && c.Created() <= t.view.live.Born:
			// It is older than the live file, so it is no copy of that.
		case content.BeginAlike(c.fingerprint, p.Fingerprint) && !c.isHistory && !c.isIgnored && c.handle.Holds(&p.Text):
			hasBegunAnew = hasBegunAnew || !t.isCopyOfOtherPart(c, p)
		}
		c.handle.Rest()
	}
	return copies, hasBegunAnew
}

func (t *tracer) isCopyOfOtherPart(c *candidate, live *part) bool {
	o := t.parts.ownOrigin(c)
	return o.isWhole() && o.part != live
}

// ignoreCopies returns the furthest of ahead and the copies' ends.
func ignoreCopies(copies []copyOfLive, ahead content.Chunk) content.Chunk {
	for _, c := range copies {
		c.isIgnored = true
		if c.end.End() >= ahead.End() {
			ahead = c.end
		}
	}
	return ahead
}
