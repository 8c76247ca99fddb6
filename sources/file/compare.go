package file

import (
	"bytes"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
)

// likeness is how a file's content stands to a text.
type likeness uint8

const (
	unrelated likeness = iota
	// shorter is a file that the text begins with.
	shorter
	same
	// longer is a file that begins with the text.
	longer
)

// compare says how a file stands to a text. If the text's own file is given, the
// whole of that is compared. Otherwise only what was read can be, and shorter
// rests on the fingerprints alone.
func compare(t *content.Text, c *candidate, own *disk.Handle) likeness {
	if len(c.fingerprint) == 0 || !content.BeginAlike(c.fingerprint, t.Fingerprint) {
		return unrelated
	}
	defer c.handle.Rest()
	// Beyond this size, decompressing a file only to compare its end would hold reading up.
	const large = 16 << 20
	end := t.Furthest()
	switch {
	case own == nil:
	case own.IsCompressed():
		own = nil // it is being read, and must stay where it is
	case c.handle.IsCompressed() && len(c.fingerprint) == content.FingerprintBytes && own.Length() > large:
		return same
	default:
		end = own.End()
	}
	found := c.handle.Peek(end.Offset, len(end.Bytes)+1)
	switch {
	case bytes.Equal(found, end.Bytes):
		return same
	case bytes.HasPrefix(found, end.Bytes):
		return longer
	case !bytes.HasPrefix(end.Bytes, found):
		return unrelated
	case own == nil || own.Has(c.handle.End()):
		return shorter
	default:
		return unrelated
	}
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
