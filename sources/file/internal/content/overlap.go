package content

import (
	"bytes"
	"io"
)

// A log that is trimmed to its last lines, or edited as by sed -i, gives way to a
// file that begins with lines which were read already. Passing over a line that
// was not would be a silent loss, so each way of finding them demands its proof.

const (
	blockBytes = 64 << 10
	// overlapSlack allows for what a file gains while it is being rewritten.
	overlapSlack = 1 << 20
	// briefSearch is how much of a new file is searched without a reason to expect an overlap.
	briefSearch = 4 << 20
)

// Overlap looks for the lines of an earlier text at the start of a file.
type Overlap struct {
	Earlier *Text
	// Own is all of the earlier text, or nil if its file is gone.
	Own *io.SectionReader
	// IsLikely says that the earlier text has vanished, or that the file is named after it.
	IsLikely    bool
	File        *io.SectionReader
	Fingerprint []byte
}

// Length returns how many of the file's first bytes belong to the earlier text.
// They end with a line, or are all that the file has.
func (o Overlap) Length() int64 {
	if o.Earlier.IsBlank() {
		return 0
	}
	if n := o.asExcerpt(); n > 0 {
		return n
	}
	if n := o.byLastLines(); n > 0 {
		return n
	}
	return o.byStamps()
}

func (o Overlap) searchLimit(likely int64) int64 {
	if o.IsLikely {
		return likely + overlapSlack
	}
	return min(likely+overlapSlack, briefSearch)
}

// asExcerpt looks for the file's beginning in the earlier text's file.
func (o Overlap) asExcerpt() int64 {
	if o.Own == nil {
		return 0
	}
	ownLength, length := o.Own.Size(), o.File.Size()
	firstLine, _, _ := bytes.Cut(o.Fingerprint, []byte("\n"))
	if len(firstLine) == 0 {
		return 0
	}
	var shared int64
	// A text that repeats itself has the line in many places.
	tries := 1000
	fits := func(at int64) bool {
		tries--
		shared = min(length, ownLength-at)
		if tries < 0 {
			shared = 0
			return true
		}
		fingerprint := o.Fingerprint[:min(int64(len(o.Fingerprint)), shared)]
		end := before(o.File, shared)
		return o.proves(fingerprint) && has(o.Own, Chunk{at, fingerprint}) && has(o.Own, Chunk{at + end.Offset, end.Bytes})
	}
	if search(o.Own, firstLine, max(1, ownLength-o.searchLimit(length)), ownLength, fits) < 0 {
		return 0
	}
	if end := before(o.File, shared); shared > 0 && shared < length {
		return end.Offset + int64(len(wholeLines(end.Bytes)))
	}
	return shared
}

// proves reports whether bytes that both texts have are too many or too exact to be chance.
func (o Overlap) proves(shared []byte) bool {
	isLong := len(shared) >= FingerprintBytes
	isDated := timeOfDay.Match(shared)
	if o.IsLikely {
		return isLong || isDated
	}
	return isLong && isDated || IsFinelyDated(shared)
}

func wholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }

// byLastLines looks in the file for the last lines that were read. Without a time
// among them they prove nothing, since every run of a program may end alike.
func (o Overlap) byLastLines() int64 {
	last := wholeLines(o.Earlier.Tail)
	if o.Own != nil || !timeOfDay.Match(last) {
		return 0
	}
	if o.Earlier.LastRead().Offset > 0 && o.proves(last) {
		if at := search(o.File, last, 0, o.searchLimit(o.Earlier.Offset), func(int64) bool { return true }); at >= 0 {
			return at + int64(len(last))
		}
	}
	// Fewer lines may have been kept than are known.
	for len(last) > 0 {
		_, last, _ = bytes.Cut(last, []byte("\n"))
		if bytes.HasPrefix(o.Fingerprint, last) && o.proves(last) {
			return int64(len(last))
		}
	}
	return 0
}

func peek(r io.ReaderAt, offset int64, size int) []byte {
	data := make([]byte, size)
	n, _ := r.ReadAt(data, offset) // an error is as good as a difference
	return data[:n]
}

func has(r io.ReaderAt, c Chunk) bool { return bytes.Equal(peek(r, c.Offset, len(c.Bytes)), c.Bytes) }

func before(r io.ReaderAt, offset int64) Chunk {
	from := max(0, offset-TailBytes)
	return Chunk{from, peek(r, from, int(offset-from))}
}

// search returns the first offset in a range at which r has some bytes and accept agrees, or -1.
func search(r io.ReaderAt, wanted []byte, from, to int64, accept func(offset int64) bool) int64 {
	for ; from < to; from += blockBytes {
		block := peek(r, from, blockBytes+len(wanted)-1)
		if len(block) < len(wanted) {
			break
		}
		for at := 0; ; at++ {
			next := bytes.Index(block[at:], wanted)
			if next < 0 {
				break
			}
			at += next
			if accept(from + int64(at)) {
				return from + int64(at)
			}
		}
	}
	return -1
}
