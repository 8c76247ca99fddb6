package file

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// adopt makes parts of the files that are new, or of what is new in them.
func (l *log) adopt(now time.Time) error {
	if l.view.isBorrowed || l.superseded.Load() {
		return nil
	}
	live := l.view.live
	if (live == nil || live.owner == nil) && l.awaitsRotated(now) {
		return errUndecided
	}
	if l.arrival == restored && live != nil && live.owner == nil {
		l.findHole()
	}
	how := l.fate()
	if how == unrotated || how == reused {
		sortByTurn(l.view.files)
	}
	for _, c := range slices.Backward(l.view.files) {
		c.isLatest = true
		if c.owner != nil || c.blank != nil {
			break
		}
	}
	for _, c := range l.view.files {
		if c.owner != nil || c.isIgnored || c.kind == rotation.Other && c.blank == nil {
			continue
		}
		if err := l.adoptFile(c, how, now); err != nil {
			return err
		}
	}
	l.HadLive = l.HadLive || live != nil && live.owner != nil
	return nil
}

// fate is what has become of the live file since the last reconcile.
type fate uint8

const (
	// replaced includes a live file that is gone, or that was empty.
	replaced fate = iota
	// unrotated is whole, so any new file was not rotated from it.
	unrotated
	// emptied was truncated while it was in use, and reused when its turn came again.
	emptied
	reused
)

func (l *log) fate() fate {
	if live := l.view.live; live != nil && live.owner != nil && live.owner.Offset > 0 {
		return unrotated
	}
	for _, p := range l.parts {
		switch {
		case !p.Truncated || p.Gap == "":
		case p.Outdated && p.isLost():
			return reused
		default:
			return emptied
		}
	}
	return replaced
}

func (l *log) adoptFile(c *candidate, how fate, now time.Time) error {
	switch {
	case l.arrival == atFirstStart && !l.supervisor.fromStart:
		l.adoptFromEnd(c)
		return nil
	case c.blank != nil:
	case c.described().IsLabelled() && !l.isHistory(c):
		// No neighbour is named so, and a processor may take a while to put it in place.
	case c.kind == rotation.InScheme && (how == unrotated || c.Modified < l.LiveAt-int64(time.Second)):
		c.isIgnored = true // and unclaimed, for it may be a neighbour
		return nil
	case l.isHistory(c), how == unrotated && !c.isWanted && !l.isFromMirror(c, now):
		l.adoptAsHistory(c)
		return nil
	}
	if err := l.adoptUnread(c, now); err != nil {
		return err
	}
	if p := c.owner; how == emptied && p != nil && c.kind != rotation.Live && c.blank == nil && p.Offset == 0 {
		// It is a copy that was made unseen.
		p.Truncated = true
		p.Gap = gapTruncated
	}
	return nil
}

// isFromMirror is for a rotated file that appears beside a whole live one. A program
// that mirrors a directory brings its files one at a time, the live one before or after the others.
func (l *log) isFromMirror(c *candidate, now time.Time) bool {
	if c.handle == nil || c.name.Infix || !content.IsFinelyDated(c.fingerprint) {
		return false
	}
	isLiveNew := now.Sub(time.Unix(0, l.view.live.Born)) < time.Minute
	return isLiveNew || l.ownOrigin(c).part != nil
}

// isHistory reports whether a rotated file was finished before the source's first start.
func (l *log) isHistory(c *candidate) bool {
	const timeGrain = time.Second
	isUnseen := l.arrival == discovered || l.arrival == atFirstStart
	if c.kind == rotation.Live || c.isWanted && isUnseen {
		return false
	}
	return l.arrival == atFirstStart || c.Modified < l.supervisor.since.Add(-timeGrain).UnixNano()
}

// findHole reports a number that is missing among the files rotated during downtime.
func (l *log) findHole() {
	if len(l.parts) == 0 {
		return
	}
	if last := l.parts[len(l.parts)-1]; last.place != nil && rotation.HasHoleAfter(last.place.described(), l.describe(&l.view), l.view.name) {
		last.Gap = gapMissing
	}
}

// newPart returns nil if another log has been quicker to take the file.
func (l *log) newPart(c *candidate) *part {
	if !l.supervisor.claims.take(l, c.Identity) {
		return nil
	}
	if p := c.blank; p != nil && slices.Contains(l.parts, p) {
		l.move(p, c)
		p.ahead = c.ahead
		return p
	}
	p := &part{standing: member}
	l.parts = slices.Insert(l.parts, l.turnOf(c), p)
	l.move(p, c)
	p.ahead = c.ahead
	return p
}

// turnOf returns where a new file's part goes: before the parts in newer files, unless reading has got to them.
func (l *log) turnOf(c *candidate) int {
	if c.isLatest {
		return len(l.parts)
	}
	age := slices.Index(l.view.files, c)
	isNewer := map[*candidate]bool{}
	blankIn := map[*part]*candidate{}
	for i, file := range slices.Backward(l.view.files) {
		if i > age {
			isNewer[file] = true
		}
		if file.blank != nil {
			blankIn[file.blank] = file
		}
	}
	for i, p := range l.parts {
		place := blankIn[p]
		if place == nil && !p.Sealed {
			place = p.place
		}
		if p.Generation == 0 && isNewer[place] {
			return i
		}
	}
	return len(l.parts)
}

func (l *log) adoptFromEnd(c *candidate) {
	isNewest := c == l.view.files[len(l.view.files)-1]
	if !isNewest || c.handle != nil && c.handle.IsCompressed() {
		l.adoptAsHistory(c)
		return
	}
	p := l.newPart(c)
	switch {
	case p == nil:
		return
	case p.handle != nil:
		size := p.handle.Length()
		l.skip(p, size, true)
		l.supervisor.countable.Add(-size)
	case p.isLive():
		p.Offset = c.Size
		p.Unnumbered = c.Size > 0
	default:
		p.passOver()
	}
	if c.isWanted && (p.Offset > 0 || p.Skipped) {
		l.gap = gapFromEnd
	}
}

// adoptAsHistory remembers a file, so that it is not read under another name. Only what it gains is read.
func (l *log) adoptAsHistory(c *candidate) {
	p := l.newPart(c)
	switch {
	case p == nil:
	case p.handle == nil, p.handle.IsCompressed(), c.name.Infix && !c.isWanted:
		p.passOver()
	default:
		l.skip(p, p.handle.Length(), false)
		p.dropHalfLine()
	}
}

func (p *part) passOver() {
	p.seal()
	p.Skipped = true
	p.Fingerprint = nil
}

// adoptUnread makes a part of whatever in a file has not been read before.
func (l *log) adoptUnread(c *candidate, now time.Time) error {
	if c.handle == nil {
		l.newPart(c) // which reports why it cannot be read
		return nil
	}
	o := l.originOf(c)
	if l.awaits(c, o, now) {
		return errUndecided
	}
	isOfEmptiedPart := o.part != nil && o.part.Truncated && o.part.isLost()
	isWrittenBack := c.kind == rotation.Live && isOfEmptiedPart && (o.likeness == same || o.likeness == longer)
	switch {
	case isWrittenBack:
		l.move(o.part, c)
		o.part.forgetLoss()
	case o.isWhole:
		c.isIgnored = true
		if len(c.fingerprint) > 0 && !slices.ContainsFunc(l.Ignored, func(s disk.Signature) bool { return s.Identity == c.Identity }) {
			l.supervisor.sink.Logger().Info("a file has only lines that were read from another, so it is not read",
				zap.String("path", c.path), zap.String("original", o.path))
		}
	case o.part != nil && o.likeness == longer:
		o.part.disown()
		l.move(o.part, c)
	case o.part != nil && o.part.place == nil && o.part.isReadToItsEnd():
		l.moveToEdited(o.part, c, o.shared)
	default:
		if p := l.newPart(c); p != nil {
			l.skip(p, o.shared, true)
		}
	}
	return nil
}

func (p *part) isReadToItsEnd() bool { return p.handle == nil || p.handle.Length() == p.Offset }

// moveToEdited has a part go on at an offset of a file that replaced its own. Its lines keep
// the numbers that they would have had, since those are in the ids of violations.
func (l *log) moveToEdited(p *part, c *candidate, offset int64) {
	l.move(p, c)
	end := p.handle.Before(offset)
	p.Offset = offset
	p.Tail = end.Bytes
	p.forgetLoss()
	p.dropHalfLine()
	p.Unnumbered = p.Unnumbered || p.handle.CountLines(offset) != p.Splitter.Line
}
