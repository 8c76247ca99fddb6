package disk

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
)

// Identity tells files apart. Inodes are reused, so it has the time of birth
// too, where the file system keeps one.
type Identity struct {
	Device uint64 `json:"device"`
	Inode  uint64 `json:"inode"`
	Born   int64  `json:"born,omitempty"`
}

// Signature changes whenever a file does.
type Signature struct {
	Identity
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"`
}

// Status is what one look at a file tells. A deleted file has no name left, and is seen only through a handle.
type Status struct {
	Signature
	Regular, Deleted bool
}

// Created is the time of birth, or the nearest thing to it.
func (s Signature) Created() int64 { return cmp.Or(s.Born, s.Modified) }

// IsUnchangedIn leaves out the device, whose number may change at a reboot.
func (s Signature) IsUnchangedIn(now Signature) bool {
	return s.Inode == now.Inode && s.Size == now.Size && s.Modified == now.Modified
}

// Resolve follows links in a path's last element, as far as they go.
func Resolve(path string) string {
	const maxLinks = 40
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			dir := filepath.Dir(path)
			if actual, err := filepath.EvalSymlinks(dir); err == nil && strings.HasPrefix(target, "..") {
				dir = actual
			}
			target = filepath.Join(dir, target)
		}
		path = filepath.Clean(target)
	}
	return path
}
