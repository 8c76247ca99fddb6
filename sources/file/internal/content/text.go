// Package content recognises a log's text by what it says, wherever it is. It opens no file.
//
// A [Text] is known by its fingerprint, which is its first bytes, and by its tail, the last that were read.
// Files may begin alike, so it matters how much equal bytes prove: see [IsDistinctive] and [IsFinelyDated].
// An [Overlap] finds the lines of a text in a file that was trimmed or edited from it.
package content

import (
	"bytes"
	"regexp"
)

// A text is known by this many of its first bytes, and of the last that were read.
const (
	FingerprintBytes = 1024
	TailBytes        = 1024
)

// Text is what is known of a part's content. Its slices are never changed in place.
type Text struct {
	// Offset is how much has been read. Fingerprint may go further, and Tail ends there.
	Offset      int64  `json:"offset"`
	Fingerprint []byte `json:"head,omitempty"`
	Tail        []byte `json:"tail,omitempty"`
}

// Chunk is some bytes of a text, with their offset.
type Chunk struct {
	Offset int64
	Bytes  []byte
}

// End returns the offset after the chunk.
func (c Chunk) End() int64 { return c.Offset + int64(len(c.Bytes)) }

// LastRead returns the tail.
func (t *Text) LastRead() Chunk { return Chunk{t.Offset - int64(len(t.Tail)), t.Tail} }

// Furthest returns the last bytes that are known.
func (t *Text) Furthest() Chunk {
	if int64(len(t.Fingerprint)) > t.Offset {
		return Chunk{0, t.Fingerprint}
	}
	return t.LastRead()
}

// IsBlank reports whether nothing is known of the text.
func (t *Text) IsBlank() bool { return t.Offset == 0 && len(t.Fingerprint) == 0 }

// IsDistinctive reports whether another file is unlikely to have the text by chance.
func (t *Text) IsDistinctive() bool {
	return t.Offset >= FingerprintBytes || IsDistinctive(t.Fingerprint)
}

// IsDistinctive reports whether another text is unlikely to begin so by chance.
func IsDistinctive(fingerprint []byte) bool {
	return len(fingerprint) >= FingerprintBytes || IsFinelyDated(fingerprint)
}

// timeOfDay also matches seconds since 1970. Its group is the fraction.
var timeOfDay = regexp.MustCompile(`(?:\d\d:\d\d:\d\d|\b1\d{9})[.,]?(\d{0,9})`)

// IsFinelyDated reports whether a text has times that are too exact to be written
// twice. A long text without them may still be a banner that each file begins with.
func IsFinelyDated(fingerprint []byte) bool {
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

// BeginAlike reports whether two fingerprints are the same as far as both go.
func BeginAlike(a, b []byte) bool { return bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a) }

// LastBytes returns the new tail after data, in memory of its own.
func LastBytes(tail, data []byte) []byte {
	data = data[max(0, len(data)-TailBytes):]
	tail = tail[max(0, len(tail)+len(data)-TailBytes):]
	joined := make([]byte, 0, len(tail)+len(data))
	joined = append(joined, tail...)
	return append(joined, data...)
}
