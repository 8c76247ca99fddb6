package file

import (
	"slices"
	"time"

	"riffle/sources/file/internal/content"
)

const (
	// A deleted file may get late writes, but holds disk space while it is open.
	lingerDeleted = 5 * time.Second
	lingerRotated = time.Minute
	// rememberFor is how long a file that is gone is still known, should it return.
	rememberFor = time.Hour
	// patience is how long an unreadable rotated file keeps the newer ones waiting.
	patience = 5 * time.Minute
)

// partList is a log's parts. It says which is read next and how far, and when one is closed or forgotten.
type partList struct {
	all   []*part // oldest first
	stage stage
	// firstBusy is an index into all. None before it has work to do, until the next reconcile or measure.
	firstBusy int
}

// stage is how far a log has got with its parts since they last changed. It spares
// the reader from going over all of them for each batch of a backlog.
//
//	unmeasured → measured ⇄ inBacklog, and back to unmeasured with each reconcile
type stage uint8

const (
	unmeasured stage = iota
	// measured parts have had their sizes taken, in order.
	measured
	// inBacklog parts have been checked and published since, and have changed only by being read.
	inBacklog
)

func (s *partList) has(isSuch func(*part) bool) bool { return slices.ContainsFunc(s.all, isSuch) }

// measure takes sizes newest first. Whatever a newer part has by then was
// written after all that the older ones are then found to have.
func (s *partList) measure(now time.Time) (hasFailed bool) {
	s.stage = measured
	s.firstBusy = 0
	for _, p := range slices.Backward(s.all) {
		if p.handle == nil {
			continue
		}
		found, err := p.handle.Stat()
		if err != nil {
			p.fail(err)
			hasFailed = true
			continue
		}
		if p.seen.Deleted != found.Deleted {
			p.active = now
		}
		if p.File.Identity == found.Identity {
			p.File = found.Signature
		}
		p.seen = found
		if !p.handle.IsCompressed() {
			// NULs that were read as content stay read.
			p.seen.Size = max(p.handle.Filled(found.Signature), min(found.Size, p.Offset))
		}
		p.Outdated = p.Outdated && p.seen.Size <= p.Offset
	}
	return hasFailed
}

// isAmidBacklog reports whether the last sizes show unread lines in the next two parts. Those are read before
// anything written since, so new sizes can wait. Otherwise a thousand unread files would each be measured a thousand times.
func (s *partList) isAmidBacklog(now time.Time) bool {
	p := s.next(now)
	if s.stage == unmeasured || p == nil || !p.hasUnread() {
		return false
	}
	newer := s.all[s.firstBusy+1:]
	return len(newer) > 0 && newer[0].hasUnread() && newer[0].denied == nil
}

// next returns the oldest part with work to do, or nil. It leaves firstBusy at that part.
func (s *partList) next(now time.Time) *part {
	for ; s.firstBusy < len(s.all); s.firstBusy++ {
		p := s.all[s.firstBusy]
		newer := s.all[s.firstBusy+1:]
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

// halfLine returns the beginning of the log's next line, if only that has been written.
func (s *partList) halfLine() []byte {
	for _, p := range slices.Backward(s.all) {
		if len(p.Splitter.Carry) > 0 {
			return p.Splitter.Carry
		}
	}
	return nil
}

func (s *partList) setWatches(watches bool, wake func()) {
	for _, p := range s.all {
		switch {
		case p.handle == nil:
		case watches && !p.handle.IsCompressed():
			p.handle.Watch(wake)
		default:
			p.handle.Unwatch()
		}
	}
}

// move has a part read on from another file.
func (s *partList) move(p *part, c *candidate) {
	if old := p.handle; old != nil && !old.IsCompressed() && p.place == nil {
		// The new file has all that the old one has now. What that gets later is only there.
		left := &part{handle: old, standing: leftover, active: time.Now()}
		end := old.End()
		left.Text = content.Text{Offset: end.End(), Fingerprint: old.Fingerprint(), Tail: end.Bytes}
		left.Path = p.Path
		left.Unnumbered = true
		s.all = slices.Insert(s.all, slices.Index(s.all, p), left)
		p.handle = nil
	}
	p.open(c)
	p.Fingerprint = c.fingerprint
	p.ahead = content.Chunk{}
}

// retire closes the parts that are finished, and reports whether there were any.
// The live part and the one before it stay open, since a writer that was never
// told of a rotation goes on with the old file for good.
func (s *partList) retire(now time.Time) (hasRetired bool) {
	newer := 0
	for _, p := range slices.Backward(s.all) {
		if p.handle == nil {
			continue
		}
		idle := now.Sub(p.active)
		isSpare := p.place == nil || !p.place.isWanted && newer > 1
		hasLingered := p.seen.Deleted && idle > lingerDeleted || isSpare && idle > lingerRotated
		if hasLingered && !p.hasUnread() && !p.isLive() {
			p.seal()
			hasRetired = true
		}
		if p.seen.Size > 0 || p.isLive() {
			newer++
		}
	}
	return hasRetired
}

// outdate marks the parts that a later file of the series has taken over from, and reports whether there were any.
// That has to be seen while both are followed: afterwards, nothing shows that a part got no more lines.
func (s *partList) outdate(begun int64) (hasOutdated bool) {
	for _, p := range s.all {
		if p.handle != nil && !p.Outdated && !p.hasUnread() && p.Offset > 0 && p.seen.Modified < begun {
			p.Outdated = true
			hasOutdated = true
		}
	}
	return hasOutdated
}

// noteLosses gives a gap to each lost part that may have had more lines. It is reported unless adopt finds the rest.
func (s *partList) noteLosses(livePath string) {
	for i, p := range s.all {
		if p.place == nil && p.handle != nil && p.IsBlank() {
			p.standing = leftover // it was deleted with nothing in it
		}
		// The writer had left a part that another has followed, and what was there then has been seen.
		hasFollowed := func(later *part) bool {
			return !later.isLeftover() && (p.Path != livePath || later.Path == livePath)
		}
		isFinished := slices.ContainsFunc(s.all[i+1:], hasFollowed) && p.File.Size == p.Offset
		if p.isLost() && p.Gap == "" && !isFinished {
			p.Gap = gapRemoved
		}
	}
}

// giveUpOnLost seals the parts that no file has, with a gap if they may have had more lines.
func (s *partList) giveUpOnLost() {
	for _, p := range s.all {
		if !p.isLost() {
			continue
		}
		switch {
		case p.Outdated:
			p.Gap = ""
		case p.Gap != "":
			p.dropHalfLine()
		}
		p.Truncated = false
		p.seal()
	}
}

// prune forgets parts that are gone for good.
func (s *partList) prune(now time.Time) {
	// A few are remembered for a while, in case their directory was only unmounted.
	const remembered = 4
	missing := 0
	for i, p := range slices.Backward(s.all) {
		if !p.Sealed || p.place != nil || p.Gap != "" || len(p.Splitter.Carry) > 0 {
			continue
		}
		if p.Missing.IsZero() {
			p.Missing = now
		}
		isRecognisable := !p.Skipped && !p.isLeftover() && len(p.Fingerprint) > 0
		if isRecognisable {
			missing++
		}
		isStale := i < len(s.all)-1 && now.Sub(p.Missing) > rememberFor
		if !isRecognisable || missing > remembered || isStale {
			s.all = slices.Delete(s.all, i, i+1)
		}
	}
}
