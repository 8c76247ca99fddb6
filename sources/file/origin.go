package file

import (
	"path/filepath"
	"slices"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// origin says where a new file's beginning has been seen before. The zero value is for a new text.
type origin struct {
	relation relation
	path     string
	// part is nil if the text is another log's.
	part *part
	// shared is how many of the file's first bytes are not to be read, since they were seen there.
	shared int64
}

// relation is how a file stands to its origin.
type relation uint8

const (
	unseen relation = iota
	// copied has nothing but what was seen.
	copied
	// identical and extended have all of one of the log's own parts, and extended has more.
	identical
	extended
	// derived is trimmed or edited from a part, or goes on from another log's, or is only named after that.
	derived
	// inTransit is a later version of another log's file, which that log may be about to get.
	inTransit
)

func (o origin) isWhole() bool { return o.relation == copied || o.relation == identical }

func (a *adopter) originOf(c *candidate) origin {
	if len(c.fingerprint) == 0 {
		// An empty file holds its place among the parts. One that is being compressed or copied into has no place yet.
		isCopyToBe := c.kind != rotation.Live && (c.name.IsCompressed() || a.parts.has((*part).isInTransit))
		if (c.handle.IsCompressed() || isCopyToBe) && c.isEmptySoFar() {
			return origin{relation: copied}
		}
		return origin{}
	}
	if o := a.parts.ownOrigin(c); o.relation != unseen {
		return o
	}
	return a.finder.registry.otherOrigin(a.finder.self, c)
}

// ownOrigin looks among the log's own parts.
func (s *partList) ownOrigin(c *candidate) origin {
	isFine := content.IsFinelyDated(c.fingerprint)
	for _, p := range slices.Backward(s.all) {
		if p.IsBlank() && p.handle == nil || p.Skipped || p.isLeftover() || !content.BeginAlike(c.fingerprint, p.Fingerprint) {
			continue
		}
		// Each file of a log may begin in the same way. So where both have their
		// proper names, only exact times show that one is a copy of the other.
		isMoving := p.handle != nil && (p.place == nil || p.place.kind == rotation.Other) && c.kind != rotation.Live
		isCompressedForm := p.place != nil && rotation.PlainName(c.path) == p.place.path && p.place.kind != rotation.Live
		if !isFine && !isMoving && !isCompressedForm {
			continue
		}
		likeness := compare(&p.Text, c, p.handle)
		switch {
		case p.IsBlank():
		case likeness == shorter && p.handle == nil && (c.kind == rotation.Live || p.isLost()):
			// It may have lost lines in its middle, and gained new ones.
		case likeness == shorter:
			return origin{relation: copied, path: p.Path, part: p}
		case likeness == same:
			return origin{relation: identical, path: p.Path, part: p}
		case likeness == longer && content.IsFinelyDated(p.Fingerprint):
			return origin{relation: extended, path: p.Path, part: p}
		}
	}
	return s.editedOrigin(c)
}

// editedOrigin looks for the last part's lines in a new file. A rotated one can have them only if that part has vanished.
func (s *partList) editedOrigin(c *candidate) origin {
	for _, p := range slices.Backward(s.all) {
		if p.IsBlank() || p.Skipped || p.isLeftover() {
			continue
		}
		if p.handle != nil && p.handle.IsCompressed() || c.kind != rotation.Live && (p.place != nil || p.Sealed) {
			break
		}
		shared := c.overlapWith(&p.Text, p.handle, p.place == nil)
		if shared == 0 {
			break
		}
		return origin{relation: derived, path: p.Path, part: p, shared: shared}
	}
	return origin{}
}

// otherOrigin looks among the other logs' parts. Neighbours may begin alike, so it
// takes a distinctive text, or a name that was made from the other log's.
func (r *registry) otherOrigin(l *peer, c *candidate) origin {
	var named []record
	if namesake := r.namesake(c.path); namesake != nil && namesake != l {
		named = namesake.publishedParts()
	}
	for i := range slices.Backward(named) {
		if o := compareWithOther(c, &named[i], true); o.relation != unseen {
			return o
		}
	}
	if content.IsDistinctive(c.fingerprint) {
		for _, alike := range r.partsLike(l, c.fingerprint) {
			if o := compareWithOther(c, alike, false); o.relation != unseen {
				return o
			}
		}
	}
	if len(named) == 0 {
		return origin{}
	}
	last := &named[len(named)-1]
	own := last.openAgain()
	if own != nil {
		defer own.Close()
	}
	shared := c.overlapWith(&last.Text, own, true)
	// Only the whole counts, since a neighbour such as app.log.errors may repeat some of the log's lines.
	if shared > 0 && shared == c.handle.Length() {
		return origin{relation: copied, path: last.Path}
	}
	return origin{relation: derived, path: last.Path}
}

func compareWithOther(c *candidate, r *record, isNamesake bool) origin {
	if len(r.Fingerprint) == 0 || !content.BeginAlike(r.Fingerprint, c.fingerprint) {
		return origin{}
	}
	own := r.openAgain()
	end := r.Offset
	if own != nil {
		defer own.Close()
		end = own.Length()
	}
	likeness := compare(&r.Text, c, own)
	isExtended := likeness == longer && (content.IsFinelyDated(r.Fingerprint) || end > 4*content.FingerprintBytes)
	switch {
	case likeness == same, likeness == shorter && (own != nil || content.IsFinelyDated(c.fingerprint)):
		return origin{relation: copied, path: r.Path}
	case isExtended && (isNamesake || own == nil && !r.Sealed):
		return origin{relation: inTransit, path: r.Path, shared: end}
	case isExtended:
		return origin{relation: derived, path: r.Path, shared: end}
	case likeness == longer && isNamesake && filepath.Base(c.path)[0] == '.':
		return origin{relation: inTransit, path: r.Path}
	default:
		return origin{}
	}
}

// openAgain returns the file of another log's part, or nil if that is compressed or no longer has it.
func (r *record) openAgain() *disk.Handle {
	h, err := disk.Open(r.Path, r.File.Identity)
	if err != nil {
		return nil
	}
	if h.IsCompressed() || !h.Holds(&r.Text) {
		h.Close()
		return nil
	}
	return h
}
