package disk

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// Stat looks at the file at a path, after any links.
func Stat(path string) (Status, error) {
	s, err := statx(unix.AT_FDCWD, path, 0)
	if unsupported(err) {
		return fromInfo(os.Stat(path))
	}
	if err != nil {
		return s, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return s, nil
}

func statFile(f *os.File) (Status, error) {
	s, err := statx(int(f.Fd()), "", unix.AT_EMPTY_PATH)
	if unsupported(err) {
		return fromInfo(f.Stat())
	}
	return s, os.NewSyscallError("statx", err)
}

func isBehindFUSE(f *os.File) bool {
	var system unix.Statfs_t
	return unix.Fstatfs(int(f.Fd()), &system) == nil && system.Type == unix.FUSE_SUPER_MAGIC
}

// unsupported is for kernels before 4.11, and for container filters of that age.
func unsupported(err error) bool { return errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EPERM) }

func statx(dir int, path string, flags int) (Status, error) {
	// Cached answers of a remote file system could show one half of a rename without the other.
	flags |= unix.AT_STATX_FORCE_SYNC
	var x unix.Statx_t
	err := error(unix.EINTR)
	for errors.Is(err, unix.EINTR) {
		err = unix.Statx(dir, path, flags, unix.STATX_BASIC_STATS|unix.STATX_BTIME, &x)
	}
	nanos := func(t unix.StatxTimestamp) int64 { return t.Sec*1e9 + int64(t.Nsec) }
	s := Status{Regular: x.Mode&unix.S_IFMT == unix.S_IFREG, Deleted: x.Nlink == 0}
	s.Device = unix.Mkdev(x.Dev_major, x.Dev_minor)
	s.Inode = x.Ino
	s.Size = int64(x.Size)
	s.Modified = nanos(x.Mtime)
	if x.Mask&unix.STATX_BTIME != 0 {
		s.Born = nanos(x.Btime)
	}
	return s, err
}

// EndOfHole returns the first offset from this one on that the file system does not know to have a NUL.
func (h *Handle) EndOfHole(offset int64) int64 {
	end, err := h.file.Seek(offset, unix.SEEK_DATA)
	if err != nil {
		return offset
	}
	return end
}
