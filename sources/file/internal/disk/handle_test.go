//go:build linux

package disk

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// Putting another file under the descriptor does to fstat what a rename behind FUSE does.
func TestHandleThatDescribesAnotherFile(t *testing.T) {
	open := func(name string) *Handle {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(name), 0o600); err != nil {
			t.Fatal(err)
		}
		s, _ := Stat(path)
		h, err := Open(path, s.Identity)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(h.Close)
		return h
	}
	h, other := open("old"), open("newer")
	if err := os.Remove(h.file.Name()); err != nil {
		t.Fatal(err)
	}
	if s, err := h.Stat(); err != nil || !s.Deleted || s.Size != 3 {
		t.Errorf("a deleted file is still its handle's: got %+v, %v", s, err)
	}
	if err := unix.Dup3(int(other.file.Fd()), int(h.file.Fd()), unix.O_CLOEXEC); err != nil {
		t.Fatal(err)
	}
	if _, err := h.Stat(); !errors.Is(err, ErrMoved) || h.Length() != 0 {
		t.Errorf("got the error %v and the length %d", err, h.Length())
	}
}
