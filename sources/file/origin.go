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
	path string
	// part is nil if the text is another log's.
	part *part
	// likeness is unrelated if the file has the text trimmed or edited.
	likeness likeness
	// shared is how many of the file's bytes were seen, unless isWhole says that all were.
	shared  int64
	isWhole bool
	// isInTransit is for a later version of another log's file, which that log may be about to get.
	isInTransit bool
}

func (l *log) originOf(c *candidate) origin {
	if len(c.fingerprint) == 0 {
		// An empty file holds its place among the parts. One that is being compressed or copied into has no place yet.
		isCopyToBe := c.kind != rotation.Live && slices.ContainsFunc(l.parts, (*part).isInTransit)
		return origin{isWhole: (c.handle.IsCompressed() || isCopyToBe) && c.isEmptySoFar()}
	}
	if o := l.ownOrigin(c); o.path != "" {
		return o
	}
	return l.otherOrigin(c)
}

// ownOrigin looks among the log's own parts.
func (l *log) ownOrigin(c *candidate) origin {
	isFine := content.IsFinelyDated(c.fingerprint)
	for _, p := range slices.Backward(l.parts) {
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
		case likeness == shorter, likeness == same:
			return origin{path: p.Path, part: p, likeness: likeness, isWhole: true}
		case likeness == longer && content.IsFinelyDated(p.Fingerprint):
			return origin{path: p.Path, part: p, likeness: longer}
		}
	}
	return l.editedOrigin(c)
}

// editedOrigin looks for the last part's lines in a new file. A rotated one can have them only if that part has vanished.
func (l *log) editedOrigin(c *candidate) origin {
	for _, p := range slices.Backward(l.parts) {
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
		return origin{path: p.Path, part: p, shared: shared}
	}
	return origin{}
}

// otherOrigin looks among the other logs' parts. Neighbours may begin alike, so it
// takes a distinctive text, or a name that was made from the other log's.
func (l *log) otherOrigin(c *candidate) origin {
	var named []record
	if namesake := l.supervisor.registry.namesake(c.path); namesake != nil && namesake != l {
		named = namesake.publishedParts()
	}
	for i := range slices.Backward(named) {
		if o := compareWithOther(c, &named[i], true); o.path != "" {
			return o
		}
	}
	if content.IsDistinctive(c.fingerprint) {
		for _, r := range l.supervisor.registry.partsLike(l, c.fingerprint) {
			if o := compareWithOther(c, r, false); o.path != "" {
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
	return origin{path: last.Path, isWhole: shared > 0 && shared == c.handle.Length()}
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
	switch {
	case likeness == same, likeness == shorter && (own != nil || content.IsFinelyDated(c.fingerprint)):
		return origin{path: r.Path, isWhole: true}
	case likeness == longer && (content.IsFinelyDated(r.Fingerprint) || end > 4*content.FingerprintBytes):
		return origin{path: r.Path, shared: end, isInTransit: isNamesake || own == nil && !r.Sealed}
	case likeness == longer && isNamesake && filepath.Base(c.path)[0] == '.':
		return origin{path: r.Path, isInTransit: true}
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

// overlapWith returns how many of the file's first bytes are lines of an earlier text, whose own file may be nil.
func (c *candidate) overlapWith(earlier *content.Text, own *disk.Handle, isLikely bool) int64 {
	if c.handle.IsCompressed() {
		return 0
	}
	search := content.Overlap{Earlier: earlier, IsLikely: isLikely, File: c.handle.Section(), Fingerprint: c.fingerprint}
	if own != nil {
		search.Own = own.Section()
	}
	return search.Length()
}
