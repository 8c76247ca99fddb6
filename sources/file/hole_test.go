//go:build linux

package file

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// It is not parallel, since it counts all that the process allocates.
func TestHolesTakeNoMemory(t *testing.T) {
	const hole, allowed = 1 << 30, 32 << 20
	f := newFolder(t, "app.log")
	path := filepath.Join(f.dir, "app.log")
	writeAt := func(text string, offset int64) {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		f.must(err)
		_, err = file.WriteAt([]byte(text), offset)
		f.must(err)
		f.must(file.Close())
	}
	f.write("app.log", "2026-03-01T10:00:00.123456\n")
	f.start()
	f.expect("2026-03-01T10:00:00.123456", 0)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f.Pause(true)
	f.must(os.Truncate(path, 0))
	writeAt("truncated\n", hole)
	f.Pause(false)
	f.expect("2026-03-01T10:00:00.123456 truncated", 1)
	writeAt("crashed\n", 2*hole)
	f.expect("2026-03-01T10:00:00.123456 truncated crashed", 1)
	runtime.ReadMemStats(&after)
	if took := after.TotalAlloc - before.TotalAlloc; took > allowed {
		t.Errorf("two holes took %d MiB", took>>20)
	}
}
