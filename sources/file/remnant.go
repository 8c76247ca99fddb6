package file

import (
	"bytes"
)

// A log that is trimmed to its last lines, or edited as by sed -i, gives way to a
// file that begins with lines which were read already. Passing over a line that
// was not would be a silent loss, so each way of finding them demands its proof.

const (
	// overlapSlack allows for what a file gains while it is being rewritten.
	overlapSlack = 1 << 20
	// briefSearch is how much of a new file is searched without a reason to expect an overlap.
	briefSearch = 4 << 20
)

// overlap looks for the lines of an earlier text at the start of a file.
type overlap struct {
	earlier *text
	// own is the earlier text's file, or nil. It is not compressed.
	own *handle
	// isLikely says that the earlier text has vanished, or that the file is named after it.
	isLikely    bool
	file        *handle
	fingerprint []byte
}

// length returns how many of the file's first bytes belong to the earlier text.
// They end with a line, or are all that the file has.
func (o overlap) length() int64 {
	if o.file.compressed || o.earlier.isBlank() {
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

func (o overlap) searchLimit(likely int64) int64 {
	if o.isLikely {
		return likely + overlapSlack
	}
	return min(likely+overlapSlack, briefSearch)
}

// asExcerpt looks for the file's beginning in the earlier text's file.
func (o overlap) asExcerpt() int64 {
	if o.own == nil {
		return 0
	}
	ownLength, length := o.own.length(), o.file.length()
	firstLine, _, _ := bytes.Cut(o.fingerprint, []byte("\n"))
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
		fingerprint := o.fingerprint[:min(int64(len(o.fingerprint)), shared)]
		end := o.file.before(shared)
		return o.proves(fingerprint) && o.own.has(chunk{at, fingerprint}) && o.own.has(chunk{at + end.offset, end.bytes})
	}
	if o.own.search(firstLine, max(1, ownLength-o.searchLimit(length)), ownLength, fits) < 0 {
		return 0
	}
	if end := o.file.before(shared); shared > 0 && shared < length {
		return end.offset + int64(len(wholeLines(end.bytes)))
	}
	return shared
}

// proves reports whether bytes that both texts have are too many or too exact to be chance.
func (o overlap) proves(shared []byte) bool {
	isLong := len(shared) >= fingerprintBytes
	isDated := timeOfDay.Match(shared)
	if o.isLikely {
		return isLong || isDated
	}
	return isLong && isDated || isFinelyDated(shared)
}

func wholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }

// byLastLines looks in the file for the last lines that were read. Without a time
// among them they prove nothing, since every run of a program may end alike.
func (o overlap) byLastLines() int64 {
	last := wholeLines(o.earlier.Tail)
	if o.own != nil || !timeOfDay.Match(last) {
		return 0
	}
	if o.earlier.tail().offset > 0 && o.proves(last) {
		if at := o.file.search(last, 0, o.searchLimit(o.earlier.Offset), func(int64) bool { return true }); at >= 0 {
			return at + int64(len(last))
		}
	}
	// Fewer lines may have been kept than are known.
	for len(last) > 0 {
		_, last, _ = bytes.Cut(last, []byte("\n"))
		if bytes.HasPrefix(o.fingerprint, last) && o.proves(last) {
			return int64(len(last))
		}
	}
	return 0
}
