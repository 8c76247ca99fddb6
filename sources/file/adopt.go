package file

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/sources/file/internal/rotation"
)

// adopter makes parts of one view's files that are new, or of what is new in them. It
// takes them oldest first, and carries out what decide says of each before it asks about the next.
type adopter struct {
	finder *finder
	parts  *partList
	view   *view
	now    time.Time
	fate   fate
	// gap is set if a wanted file's lines were passed over.
	gap string
}

func (a *adopter) adopt(w *wait) error {
	live := a.view.live
	if (live == nil || live.owner == nil) && w.holds(a.waitForRotated(), a.now) {
		return errUndecided
	}
	if a.finder.arrival == restored && live != nil && live.owner == nil {
		a.findHole()
		// Not again after a wait: a rotation that is under way by then leaves a number free for a moment.
		a.finder.arrival = followed
	}
	a.fate = fateOf(live, a.parts)
	if a.fate == unrotated || a.fate == reused {
		sortByTurn(a.view.files)
	}
	for _, c := range slices.Backward(a.view.files) {
		c.isLatest = true
		if c.owner != nil || c.blank != nil {
			break
		}
	}
	for _, c := range a.view.files {
		if c.owner != nil || c.isIgnored || c.kind == rotation.Other && c.blank == nil {
			continue
		}
		d := a.decide(c)
		if w.holds(d.wait, a.now) {
			return errUndecided
		}
		a.apply(d, c)
	}
	a.finder.hadLive = a.finder.hadLive || live != nil && live.owner != nil
	return nil
}

func (a *adopter) apply(d decision, c *candidate) {
	o := d.origin
	switch d.action {
	case ignoreNeighbour:
		c.isIgnored = true
	case ignoreCopy:
		c.isIgnored = true
		if len(c.fingerprint) > 0 && !a.finder.hasIgnored(c.Identity) {
			a.finder.sink.Logger().Info("a file has only lines that were read from another, so it is not read",
				zap.String("path", c.path), zap.String("original", o.path))
		}
	case keepAsHistory:
		a.keepAsHistory(c)
		return
	case readFromEnd:
		a.readFromEnd(c)
		return
	case readAsNew:
		if p := a.newPart(c); p != nil {
			p.skip(o.shared, a.finder.countable.Load(), a.finder.rules.MaxLine)
		}
	case resumeWrittenBack:
		a.parts.move(o.part, c)
		o.part.forgetLoss()
	case resumeLonger:
		o.part.disown()
		a.parts.move(o.part, c)
	case resumeEdited:
		a.resumeEdited(o.part, c, o.shared)
	}
	if p := c.owner; a.fate == emptied && p != nil && c.kind != rotation.Live && c.blank == nil && p.Offset == 0 {
		// It is a copy that was made unseen.
		p.Truncated = true
		p.Gap = gapTruncated
	}
}

// findHole reports a number that is missing among the files rotated during downtime.
func (a *adopter) findHole() {
	if len(a.parts.all) == 0 {
		return
	}
	if last := a.parts.all[len(a.parts.all)-1]; last.place != nil && rotation.HasHoleAfter(last.place.described(), a.view.describe(a.parts), a.view.name) {
		last.Gap = gapMissing
	}
}

// newPart returns nil if another log has been quicker to take the file.
func (a *adopter) newPart(c *candidate) *part {
	if !a.finder.claims.take(a.finder.self, c.Identity) {
		return nil
	}
	p := c.blank
	if p == nil || !slices.Contains(a.parts.all, p) {
		p = &part{standing: member}
		a.parts.all = slices.Insert(a.parts.all, a.turnOf(c), p)
	}
	a.parts.move(p, c)
	p.ahead = c.ahead
	return p
}

// turnOf returns where a new file's part goes: before the parts in newer files, unless reading has got to them.
func (a *adopter) turnOf(c *candidate) int {
	if c.isLatest {
		return len(a.parts.all)
	}
	age := slices.Index(a.view.files, c)
	isNewer := map[*candidate]bool{}
	blankIn := map[*part]*candidate{}
	for i, file := range slices.Backward(a.view.files) {
		if i > age {
			isNewer[file] = true
		}
		if file.blank != nil {
			blankIn[file.blank] = file
		}
	}
	for i, p := range a.parts.all {
		place := blankIn[p]
		if place == nil && !p.Sealed {
			place = p.place
		}
		if p.Generation == 0 && isNewer[place] {
			return i
		}
	}
	return len(a.parts.all)
}

func (a *adopter) readFromEnd(c *candidate) {
	p := a.newPart(c)
	switch {
	case p == nil:
		return
	case p.handle != nil:
		size := p.handle.Length()
		p.skip(size, a.finder.countable.Load(), a.finder.rules.MaxLine)
		a.finder.countable.Add(-size)
	case p.isLive():
		p.Offset = c.Size
		p.Unnumbered = c.Size > 0
	default:
		p.passOver()
	}
	if c.isWanted && (p.Offset > 0 || p.Skipped) {
		a.gap = gapFromEnd
	}
}

func (a *adopter) keepAsHistory(c *candidate) {
	p := a.newPart(c)
	switch {
	case p == nil:
	case p.handle == nil, p.handle.IsCompressed(), c.name.Infix && !c.isWanted:
		p.passOver()
	default:
		p.skip(p.handle.Length(), 0, a.finder.rules.MaxLine)
		p.dropHalfLine()
	}
}

// resumeEdited has a part go on at an offset of a file that replaced its own. Its lines keep
// the numbers that they would have had, since those are in the ids of violations.
func (a *adopter) resumeEdited(p *part, c *candidate, offset int64) {
	a.parts.move(p, c)
	end := p.handle.Before(offset)
	p.Offset = offset
	p.Tail = end.Bytes
	p.forgetLoss()
	p.dropHalfLine()
	p.Unnumbered = p.Unnumbered || p.handle.CountLines(offset) != p.Splitter.Line
}
