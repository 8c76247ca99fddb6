package content

import (
	"io"
	"strings"
	"testing"
)

// meter counts the bytes that are read.
type meter struct {
	io.ReaderAt
	bytes int
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.ReaderAt.ReadAt(p, offset)
	m.bytes += n
	return n, err
}

func TestTheSearchForAnOverlapIsBounded(t *testing.T) {
	const earlierSize = 6 << 20
	last := dated(90, 100)
	earlier := &Text{Offset: earlierSize, Fingerprint: fingerprint(dated(0, 100)), Tail: []byte(last)}
	filler := strings.Repeat(strings.Repeat("x", 1023)+"\n", 16<<10)
	for hasVanished, limit := range map[bool]int{false: 4 << 20, true: earlierSize + 1<<20} {
		for at, want := range map[int]int{limit - 1024: limit - 1024 + len(last), limit: 0} {
			text := filler[:at] + last + filler[at:]
			file := &meter{ReaderAt: strings.NewReader(text)}
			search := Overlap{Earlier: earlier, IsLikely: hasVanished, File: io.NewSectionReader(file, 0, int64(len(text))), Fingerprint: fingerprint(text)}
			// It makes one pass for the last lines, and one for their times.
			if got := search.Length(); got != int64(want) || file.bytes > 2*limit {
				t.Errorf("with the last lines at %d: got %d bytes after reading %d, want %d", at, got, file.bytes, want)
			}
		}
	}
}
