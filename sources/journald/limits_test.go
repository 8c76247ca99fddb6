package journald

import (
	"bufio"
	"bytes"
	"io"
	"runtime"
	"strings"
	"testing"
)

// endless is a line of NULs that never ends.
type endless struct{}

func (endless) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestAnEntryIsHeldUpToItsLimit(t *testing.T) {
	const maxLine, limit = 1 << 10, 32<<20 + 8<<10
	for size, want := range map[int64]int{limit: limit, limit + 1: 0, 1 << 30: 0} {
		output := io.MultiReader(io.LimitReader(endless{}, size-1), strings.NewReader("\nnext\n"))
		entries := bufio.NewReaderSize(output, 256<<10)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		entry, err := readEntry(entries, maxLine)
		runtime.ReadMemStats(&after)
		// A slice that grows by a quarter at a time allocates five to six times its size.
		if took := after.TotalAlloc - before.TotalAlloc; err != nil || len(entry) != want || took > 7*limit {
			t.Errorf("of %d bytes it kept %d and allocated %d: %v", size, len(entry), took, err)
		}
		if next, err := readEntry(entries, maxLine); err != nil || !bytes.Equal(next, []byte("next\n")) {
			t.Errorf("after %d bytes, the next entry is %.20q: %v", size, next, err)
		}
	}
}
