package file

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"riffle/sources"
	"riffle/sources/file/internal/content"
	"riffle/sources/internal/split"
)

// blockBytes is how much is read at a time of lines that are skipped.
const blockBytes = 64 << 10

const (
	gapTruncated = "the file was truncated"
	gapRemoved   = "a file was removed before its end was read"
	gapMissing   = "a rotated file is missing"
	gapFromEnd   = "reading began at the end of the file"
)

// reader turns parts' bytes into lines, and numbers those.
type reader struct {
	*shared
	self *peer
	// These are stored, and position explains them.
	generations uint64
	joiner      split.Joiner
}

// errInDoubt is for bytes that may not continue those that were read before them. They are not given.
var errInDoubt = errors.New("the file may have been truncated")

// work does the next thing that is due for a part. next is the part after it, or nil.
func (r *reader) work(p, next *part, b *sources.Batch, mayHaveRotated func() bool) error {
	switch {
	case p.denied != nil:
		p.Gap = fmt.Sprintf("a rotated file could not be read: %v", p.denied)
		p.Skipped = true
		p.dropHalfLine()
		p.seal()
	case p.hasUnread() && p.handle.IsCompressed():
		r.readCompressed(p, b)
	case p.hasUnread():
		return r.read(p, b, mayHaveRotated)
	case p.Gap != "":
		b.Gap = p.Gap
		p.Gap = ""
		// A writer that buffers can be in mid-line when its file is truncated.
		if p.Truncated && next != nil && next.Offset == 0 {
			next.Splitter.Carry = p.Splitter.Carry
			p.Splitter.Carry = nil
		}
	default:
		p.Splitter.Finish(b, r.rules.MaxLine)
	}
	return nil
}

func (r *reader) read(p *part, b *sources.Batch, mayHaveRotated func() bool) error {
	// Reading on past the size could overtake late writes to an older part.
	size := min(int64(cap(b.Buffer)), max(0, p.seen.Size-p.Offset))
	data, err := p.handle.ReadInto(b.Buffer[:size], p.Offset)
	if err != nil {
		return err
	}
	fingerprint := p.Fingerprint
	if len(fingerprint) < content.FingerprintBytes {
		fingerprint = p.handle.Fingerprint()
	}
	// Whether the file was truncated can be told only after the read.
	const few = 4 * content.FingerprintBytes
	switch {
	case p.IsBlank() && len(data) > 0:
		return errInDoubt // nothing says yet that it is a new text
	case !p.handle.Holds(&p.Text), p.seen.Size < p.Offset, !p.handle.Has(p.ahead):
		return errInDoubt
	case size > 0 && len(data) == 0:
		return errInDoubt // the size may be that of another file, which has taken this one's path
	case p.isLive() && p.Offset < few && mayHaveRotated():
		return errInDoubt // few bytes are weak evidence, and the directory may have a copy
	}
	p.Fingerprint = fingerprint
	p.checked = p.seen.Modified
	r.give(p, b, data)
	p.skipHole()
	return nil
}

// skipHole is for a writer that goes on at its old offset after a truncation, and so leaves
// NULs before its lines. It waits until the tail has only NULs, for then that stays right.
func (p *part) skipHole() {
	if bytes.Count(p.Tail, []byte{0}) == content.TailBytes {
		p.Offset = max(p.Offset, min(p.handle.EndOfHole(p.Offset), p.seen.Size))
	}
}

func (r *reader) readCompressed(p *part, b *sources.Batch) {
	buffer := b.Buffer[:cap(b.Buffer)]
	data, err := p.handle.ReadInto(buffer, p.Offset)
	r.give(p, b, data)
	if err != nil {
		p.Gap = fmt.Sprintf("%s could not be read to its end: %v", p.Path, err)
		p.dropHalfLine()
	}
	if len(data) < len(buffer) {
		p.seal()
	}
}

// give moves the part past data, and puts the lines that it finishes in b.
func (r *reader) give(p *part, b *sources.Batch, data []byte) {
	if len(data) == 0 {
		return
	}
	if p.Generation == 0 {
		r.generations++
		p.Generation = r.generations
		r.registry.noteBegun(r.self, p.File.Modified)
	}
	p.Offset += int64(len(data))
	p.Tail = content.LastBytes(p.Tail, data)
	p.active = time.Now()
	p.Splitter.Split(b, data, r.rules.MaxLine)
}

// skip moves the part on to an offset without giving its lines. They are counted if
// that takes reading no more than countable bytes. A half-written last line is still read whole.
func (p *part) skip(to, countable int64, maxLine int) {
	var b sources.Batch
	if to > max(blockBytes, countable) {
		p.Splitter.Split(&b, p.handle.Peek(0, 4), maxLine) // for the byte order mark
		p.Offset = (to - blockBytes) &^ 1
		p.Unnumbered = true
	}
	buffer := make([]byte, min(to, blockBytes))
	for p.Offset < to {
		data, _ := p.handle.ReadInto(buffer[:min(blockBytes, to-p.Offset)], p.Offset)
		if len(data) == 0 {
			break
		}
		p.Offset += int64(len(data))
		p.Tail = content.LastBytes(p.Tail, data)
		b.Lines = b.Lines[:0]
		b.Cut = nil
		p.Splitter.Split(&b, data, maxLine)
	}
}
