//go:build linux

package file

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"riffle/sources"
)

// The fixtures are of a log whose rotated file has "a" and was emptied from the live one, which has "b".
func TestStoredPositionsOpen(t *testing.T) {
	t.Parallel()
	for fixture, want := range map[string]struct {
		lines string
		gaps  int
	}{"position-v1.json": {"c", 1}, "position-v1-scheme.json": {"between c", 2}} {
		t.Run(fixture, func(t *testing.T) {
			f := newFolder(t, "app.log")
			data, err := os.ReadFile(filepath.Join("testdata", fixture))
			f.must(err)
			f.write("app.log.1", "a\n")
			f.write("app-5.log", "between\n")
			f.write("app.log", "c\n")
			f.write("app.log.0", "b\n")
			data = bytes.ReplaceAll(data, []byte("/var/log"), []byte(f.dir))
			f.saved = &sources.Saved{Positions: map[string][]byte{f.path("app.log"): data}}
			f.start()
			f.expect(want.lines, want.gaps)
			if last := f.all().Lines[0]; last.Epoch != 3 {
				t.Errorf("the next file has the generation %d, want 3", last.Epoch)
			}
		})
	}
}

func TestDamagedPositionsAreRefused(t *testing.T) {
	t.Parallel()
	for _, data := range []string{`{"version":2}`, `{"version":1,"scheme":["("]}`, `{"version":1,"parts":7}`} {
		if _, err := parsePosition([]byte(data)); err == nil {
			t.Errorf("%s was accepted", data)
		}
	}
}
