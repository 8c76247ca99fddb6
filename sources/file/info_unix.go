//go:build unix

package file

import (
	"io/fs"
	"syscall"
)

const canFollow = true

func fromInfo(info fs.FileInfo, err error) (status, error) {
	if err != nil {
		return status{}, err
	}
	s := status{regular: info.Mode().IsRegular()}
	s.Size, s.Modified = info.Size(), info.ModTime().UnixNano()
	if raw, ok := info.Sys().(*syscall.Stat_t); ok {
		s.Device, s.Inode, s.deleted = uint64(raw.Dev), raw.Ino, raw.Nlink == 0 //nolint:unconvert // Dev's type differs between systems
	}
	return s, nil
}
