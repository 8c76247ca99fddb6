package checkpoint

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"testing"
)

// waste leaves one small value in a large file.
func waste(t *testing.T, d *Dir) {
	t.Helper()
	var puts, deletes Changes
	puts.Put("kept", []byte("1"))
	for i := range 3 {
		puts.Put(fmt.Sprint(i), make([]byte, leastWaste/2))
		deletes.Delete(fmt.Sprint(i))
	}
	if err := errors.Join(d.Commit(puts), d.Commit(deletes)); err != nil {
		t.Fatal(err)
	}
}

func checkGoesOn(t *testing.T, d *Dir, path string) {
	t.Helper()
	if err := errors.Join(d.Commit(Changes{{"later", []byte("2")}}), d.Close()); err != nil {
		t.Fatal(err)
	}
	d, got := openDir(t, path)
	defer d.Close()
	if want := map[string]string{"kept": "1", "later": "2"}; !maps.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSpaceIsGivenBack(t *testing.T) {
	path := t.TempDir()
	d, _ := openDir(t, path)
	if err := os.WriteFile(d.temporaryPath(), []byte("half a copy"), 0o600); err != nil {
		t.Fatal(err)
	}
	waste(t, d)
	info, err := os.Stat(filepath.Join(path, FileName))
	if err != nil || info.Size() > 1<<20 {
		t.Errorf("got %+v, %v", info, err)
	}
	checkGoesOn(t, d, path)
}

func TestAFailedCopyLosesNothing(t *testing.T) {
	path := t.TempDir()
	d, _ := openDir(t, path)
	warnings := 0
	d.Warn = func(error) { warnings++ }
	if err := os.MkdirAll(filepath.Join(d.temporaryPath(), "in the way"), 0o700); err != nil {
		t.Fatal(err)
	}
	waste(t, d)
	checkGoesOn(t, d, path)
	if warnings != 1 {
		t.Errorf("%d warnings", warnings)
	}
}
