package file

import (
	"slices"
	"time"
)

// This file decides which part is read next, and how far. read.go does the reading.

// patience is how long an unreadable rotated file keeps the newer ones waiting.
const patience = 5 * time.Minute

// measure takes sizes newest first. Whatever a newer part has by then was
// written after all that the older ones are then found to have.
func (l *log) measure(now time.Time) {
	l.stage = measured
	l.firstBusy = 0
	for _, p := range slices.Backward(l.parts) {
		if p.handle == nil {
			continue
		}
		s, err := p.handle.Stat()
		if err != nil {
			p.fail(err)
			l.outcome = stale
			continue
		}
		if p.seen.Deleted != s.Deleted {
			p.active = now
		}
		if p.File.Identity == s.Identity {
			p.File = s.Signature
		}
		p.seen = s
		if !p.handle.IsCompressed() {
			// NULs that were read as content stay read.
			p.seen.Size = max(p.handle.Filled(s.Signature), min(s.Size, p.Offset))
		}
		p.Outdated = p.Outdated && p.seen.Size <= p.Offset
	}
}

// isAmidBacklog reports whether the last sizes show unread lines in the next two parts. Those are read before
// anything written since, so new sizes can wait. Otherwise a thousand unread files would each be measured a thousand times.
func (l *log) isAmidBacklog(now time.Time) bool {
	p := l.next(now)
	if l.stage == unmeasured || p == nil || !p.hasUnread() {
		return false
	}
	newer := l.parts[l.firstBusy+1:]
	return len(newer) > 0 && newer[0].hasUnread() && newer[0].denied == nil
}

// next returns the oldest part with work to do, or nil. It leaves firstBusy at that part.
func (l *log) next(now time.Time) *part {
	for ; l.firstBusy < len(l.parts); l.firstBusy++ {
		p := l.parts[l.firstBusy]
		newer := l.parts[l.firstBusy+1:]
		switch {
		case p.isLost():
			return nil
		case p.denied != nil:
			if p.blocking.IsZero() || !slices.ContainsFunc(newer, (*part).hasUnread) {
				p.blocking = now
			}
			if now.Sub(p.blocking) < patience {
				return nil
			}
			return p
		case p.hasUnread(), p.Gap != "", p.hasLastHalfLine(newer):
			return p
		}
	}
	return nil
}

// hasLastHalfLine reports whether the part ends in a line that will get no end.
func (p *part) hasLastHalfLine(newer []*part) bool {
	hasTakenOver := func(other *part) bool {
		return other.seen.Size > 0 && (!p.isLive() || other.seen.Modified > p.seen.Modified)
	}
	return len(p.Splitter.Carry) > 0 && (p.Sealed || slices.ContainsFunc(newer, hasTakenOver))
}
