//go:build unix

package disk

import (
	"io/fs"
	"syscall"
)

// CanFollow says that files have inodes, by which a renamed one is told from a new one.
const CanFollow = true

func fromInfo(info fs.FileInfo, err error) (Status, error) {
	if err != nil {
		return Status{}, err
	}
	s := Status{Regular: info.Mode().IsRegular()}
	s.Size = info.Size()
	s.Modified = info.ModTime().UnixNano()
	if raw, ok := info.Sys().(*syscall.Stat_t); ok {
		s.Device = uint64(raw.Dev) //nolint:unconvert // Dev's type differs between systems
		s.Inode = raw.Ino
		s.Deleted = raw.Nlink == 0
	}
	return s, nil
}
