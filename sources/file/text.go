package file

import (
	"bytes"
	"regexp"
)

// A text is known by this many of its first bytes, and of the last that were read.
const fingerprintBytes, tailBytes = 1024, 1024

// text is what is known of a part's content. Its slices are never changed in place.
type text struct {
	// Offset is how much has been read. Fingerprint may go further, and Tail ends there.
	Offset      int64  `json:"offset"`
	Fingerprint []byte `json:"head,omitempty"`
	Tail        []byte `json:"tail,omitempty"`
}

// chunk is some bytes of a text, with their offset.
type chunk struct {
	offset int64
	bytes  []byte
}

func (l chunk) end() int64 { return l.offset + int64(len(l.bytes)) }

func (t *text) tail() chunk { return chunk{t.Offset - int64(len(t.Tail)), t.Tail} }

// furthest returns the last bytes that are known.
func (t *text) furthest() chunk {
	if int64(len(t.Fingerprint)) > t.Offset {
		return chunk{0, t.Fingerprint}
	}
	return t.tail()
}

func (t *text) isBlank() bool { return t.Offset == 0 && len(t.Fingerprint) == 0 }

// isIn reports whether a file has all that is known of the text.
func (t *text) isIn(h *handle) bool { return h.has(chunk{0, t.Fingerprint}) && h.has(t.tail()) }

// isDistinctive reports whether another file is unlikely to have the text by chance.
func (t *text) isDistinctive() bool {
	return t.Offset >= fingerprintBytes || isDistinctive(t.Fingerprint)
}

func isDistinctive(fingerprint []byte) bool {
	return len(fingerprint) >= fingerprintBytes || isFinelyDated(fingerprint)
}

// timeOfDay also matches seconds since 1970. Its group is the fraction.
var timeOfDay = regexp.MustCompile(`(?:\d\d:\d\d:\d\d|\b1\d{9})[.,]?(\d{0,9})`)

// isFinelyDated reports whether a text has times that are too exact to be written
// twice. A long text without them may still be a banner that each file begins with.
func isFinelyDated(fingerprint []byte) bool {
	const enoughDigits = 6
	digits := 0
	var previous []byte
	for _, m := range timeOfDay.FindAllSubmatch(fingerprint, -1) {
		if isPadding := len(bytes.Trim(m[1], "0")) == 0; !isPadding && !bytes.Equal(m[0], previous) {
			digits += len(m[1])
		}
		previous = m[0]
	}
	return digits >= enoughDigits
}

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

// beginAlike reports whether two fingerprints are the same as far as both go.
func beginAlike(a, b []byte) bool { return bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a) }

// compare says how a file stands to the text. If the text's own file is given, the
// whole of that is compared. Otherwise only what was read can be, and shorter
// rests on the fingerprints alone.
func (t *text) compare(c *candidate, own *handle) likeness {
	if len(c.fingerprint) == 0 || !beginAlike(c.fingerprint, t.Fingerprint) {
		return unrelated
	}
	defer c.handle.rest()
	// Beyond this size, decompressing a file only to compare its end would hold reading up.
	const large = 16 << 20
	end := t.furthest()
	switch {
	case own == nil:
	case own.compressed:
		own = nil // it is being read, and must stay where it is
	case c.handle.compressed && len(c.fingerprint) == fingerprintBytes && own.length() > large:
		return same
	default:
		end = own.end()
	}
	found := c.handle.peek(end.offset, len(end.bytes)+1)
	switch {
	case bytes.Equal(found, end.bytes):
		return same
	case bytes.HasPrefix(found, end.bytes):
		return longer
	case !bytes.HasPrefix(end.bytes, found):
		return unrelated
	case own == nil || own.has(c.handle.end()):
		return shorter
	default:
		return unrelated
	}
}
