package file

import (
	"errors"
	"slices"
	"strings"
	"time"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// part is one text of a log, wherever that is now. Besides the ways that the package's comment draws, it may go:
//
//	open → denied → open, or else sealed with a gap once newer parts have waited too long
//	sealed → open, if more of it turns up
//
// An open part has a handle, a denied one has an error in denied, and a sealed one is marked so in its
// record. A lost one has none of these, and no place. Only the record is stored, so after a restart every
// part that is not sealed is lost until reconcile finds its file.
type part struct {
	record
	// handle is the file that it is read from, or nil unless it is open.
	handle *disk.Handle
	// place is the listed file that has it, or nil. That is not the open one if
	// the open one was compressed and deleted.
	place    *candidate
	standing standing
	// published is the part in the log's last snapshot, and slot its index there.
	published *record
	slot      int

	// seen is the open file as of the last look, with the size that is filled.
	// checked is its time as of the last look that verified its content.
	seen    disk.Status
	checked int64
	// active is when it last gave lines or changed files.
	active time.Time
	// ahead is the end of a copy of the file. If that goes, the file was truncated.
	ahead content.Chunk
	// denied is why the file cannot be read, and blocking since when that has kept
	// a newer part waiting.
	denied   error
	blocking time.Time
}

// standing is why a log has a part. It may go from member to leftover, and never back.
type standing uint8

const (
	// member is one of the log's texts.
	member standing = iota
	// leftover is a deleted file that has nothing of its own to lose. It is
	// kept open only for a writer that has not noticed, and is not stored.
	leftover
)

func (p *part) isLeftover() bool { return p.standing == leftover }

func (p *part) isLive() bool { return p.place != nil && p.place.kind == rotation.Live }

// isInTransit reports whether the part has a temporary name, from which it is about to be copied.
func (p *part) isInTransit() bool {
	return p.place != nil && strings.HasSuffix(p.place.path, rotation.InTransit)
}

// isLost reports whether the part is unfinished, and no file is known to have it.
func (p *part) isLost() bool {
	return !p.Sealed && p.place == nil && p.handle == nil && p.denied == nil
}

func (p *part) hasFirstContent() bool { return p.handle != nil && p.IsBlank() && p.seen.Size > 0 }

func (p *part) hasUnread() bool {
	if p.handle == nil {
		return false
	}
	return p.handle.IsCompressed() || p.seen.Size != p.Offset || p.seen.Modified != p.checked
}

// isStillIn reports whether the part's own file has all that is known of it. The
// size tells where there is no tail, as after a start at the end of an unreadable file.
func (p *part) isStillIn(h *disk.Handle) bool {
	if !h.Holds(&p.Text) {
		return false
	}
	if h.IsCompressed() {
		return true
	}
	s, err := h.Stat()
	return err == nil && s.Size >= p.Offset && h.Has(p.ahead)
}

// isKnownAs reports whether c is certainly the part's file, without a look inside.
func (p *part) isKnownAs(c *candidate) bool {
	if p.handle != nil {
		return p.handle.ID() == c.Identity || p.File == c.Signature
	}
	return p.Sealed && p.File.IsUnchangedIn(c.Signature)
}

// inodes returns those that a file may have if it is known as the part's.
func (p *part) inodes() []uint64 {
	if p.handle != nil && p.handle.ID().Inode != p.File.Inode {
		return []uint64{p.File.Inode, p.handle.ID().Inode}
	}
	return []uint64{p.File.Inode}
}

// bind makes c the part's place.
func (p *part) bind(c *candidate) {
	p.place = c
	c.owner = p
	p.Path = c.path
	p.File = c.Signature
	p.Missing = time.Time{}
}

// open makes c's file the one that the part is read from.
func (p *part) open(c *candidate) {
	p.close()
	p.bind(c)
	p.handle = c.handle
	c.handle = nil
	p.denied = c.denied
	p.Sealed = false
	p.seen = c.Status
	p.checked = c.Modified
	p.active = time.Now()
}

// disown lets go of a file that does not have the part any more.
func (p *part) disown() {
	if c := p.place; c != nil {
		c.owner = nil
		if c.handle == nil && p.handle != nil && p.handle.ID() == c.Identity {
			c.handle = p.handle
			p.handle = nil
			c.readFingerprint()
		}
	}
	p.close()
	p.place = nil
	p.File.Identity = disk.Identity{}
	p.ahead = content.Chunk{}
}

// fail closes the file, for reconcile to open it again. One that has moved is looked for as after a restart.
func (p *part) fail(err error) {
	p.close()
	switch {
	case !errors.Is(err, disk.ErrMoved):
		p.denied = err
	case p.isLeftover():
		p.seal()
	default:
		p.place = nil
	}
}

func (p *part) close() {
	if p.handle != nil {
		p.handle.Close()
		p.handle = nil
	}
}

func (p *part) seal() {
	p.close()
	p.Sealed = true
	p.denied = nil
}

// forgetLoss is for a part that has turned up again in the file that replaced its own.
func (p *part) forgetLoss() {
	p.Truncated = false
	p.Outdated = false
	p.Gap = ""
}

// dropHalfLine forgets a line whose end will never be read.
func (p *part) dropHalfLine() {
	p.Splitter.Carry = nil
	p.Splitter.Cut = false
}

// hasLastHalfLine reports whether the part ends in a line that will get no end.
func (p *part) hasLastHalfLine(newer []*part) bool {
	hasTakenOver := func(other *part) bool {
		return other.seen.Size > 0 && (!p.isLive() || other.seen.Modified > p.seen.Modified)
	}
	return len(p.Splitter.Carry) > 0 && (p.Sealed || slices.ContainsFunc(newer, hasTakenOver))
}

func (p *part) passOver() {
	p.seal()
	p.Skipped = true
	p.Fingerprint = nil
}

func (p *part) isReadToItsEnd() bool { return p.handle == nil || p.handle.Length() == p.Offset }
