package split

import (
	"riffle/sources"
	"riffle/sources/internal/shortcut"
)

// chunkBytes is how much findLineEnds looks at in one call. It is a multiple of 64.
const chunkBytes = 2048

// lineEnds has room for a chunk of nothing but line feeds, and for two offsets that findLineEnds may write and not count.
type lineEnds [chunkBytes + 2]uint16

var splitsByChunks = hasVectors && shortcut.Vectors

// splitPlain gives b the first lines of data, as far as they need no tidying or cutting, and returns the rest.
// It is a shortcut that reads the bytes once, where splitAny reads them three times. BenchmarkSplit compares them.
func (s *Splitter) splitPlain(b *sources.Batch, data []byte, maxLine int) (rest []byte) {
	var ends lineEnds
	before := len(b.Lines)
	lines := b.Lines
	start := 0
chunks:
	for base := 0; base+chunkBytes <= len(data); base += chunkBytes {
		count, isPlain := findLineEnds((*[chunkBytes]byte)(data[base:]), &ends)
		if !isPlain {
			break
		}
		for _, offset := range ends[:count] {
			end := base + int(offset)
			if end-start > maxLine {
				break chunks
			}
			lines = append(lines, data[start:end])
			start = end + 1
		}
	}
	b.Lines = lines
	s.Line += int64(len(lines) - before)
	return data[start:]
}
