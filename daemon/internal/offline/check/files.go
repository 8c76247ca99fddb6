package check

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/bmatcuk/doublestar/v4"

	"riffle/sources/file"
)

// Files are the logs named on a command line.
type Files struct {
	Logs []Log
	// Size is the sum of the logs' sizes, or 0 if one is not known.
	Size int64
	// Repeats are names left out because they are an earlier file's.
	Repeats []string

	read  atomic.Int64
	files []*os.File
	infos []os.FileInfo
}

// Open opens files and quoted globs. None, or "-", is stdin. Files that were
// rotated from one log are put oldest first.
func Open(names []string, stdin io.Reader) (*Files, error) {
	paths, err := expand(names)
	if err != nil {
		return nil, err
	}
	fs := &Files{}
	sized := true
	seen := fileSet{}
	for _, path := range paths {
		log := Log{Name: "stdin", Reader: stdin}
		if path != "-" {
			f, err := os.Open(path)
			if err != nil {
				fs.Close()
				return nil, err
			}
			fs.files = append(fs.files, f)
			log = Log{Name: path, Reader: f}
		}
		info := statOf(log.Reader)
		switch {
		case info != nil && info.IsDir():
			fs.Close()
			return nil, fmt.Errorf("%s is a folder: name its files, as in %s/*.log", path, strings.TrimRight(path, "/"))
		case info != nil && seen.has(info):
			fs.Repeats = append(fs.Repeats, path)
			continue
		case info != nil && info.Mode().IsRegular():
			log.Written = info.ModTime()
			fs.Size += info.Size()
		default:
			sized = false
		}
		log.Reader = counter{log.Reader, &fs.read}
		fs.Logs = append(fs.Logs, log)
		if info != nil {
			seen.add(info)
			fs.infos = append(fs.infos, info)
		}
	}
	if !sized {
		fs.Size = 0
	}
	return fs, nil
}

// fileSet is by inode number. Only files of one number can be the same, which keeps it from comparing all with all.
type fileSet map[uint64][]os.FileInfo

func (s fileSet) add(info os.FileInfo) { s[inodeOf(info)] = append(s[inodeOf(info)], info) }

func (s fileSet) has(info os.FileInfo) bool {
	return slices.ContainsFunc(s[inodeOf(info)], func(other os.FileInfo) bool { return os.SameFile(info, other) })
}

func statOf(r io.Reader) os.FileInfo {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil {
			return info
		}
	}
	return nil
}

func expand(names []string) ([]string, error) {
	if len(names) == 0 {
		return []string{"-"}, nil
	}
	var paths []string
	for _, name := range names {
		if _, err := os.Stat(name); !errors.Is(err, fs.ErrNotExist) || !strings.ContainsAny(name, "*?[{") {
			paths = append(paths, name)
			continue
		}
		found, err := doublestar.FilepathGlob(name, doublestar.WithFilesOnly())
		if err != nil || len(found) == 0 {
			return nil, fmt.Errorf("no file matches %s", name)
		}
		paths = append(paths, found...)
	}
	file.OldestFirst(paths)
	return paths, nil
}

// Identities are for os.SameFile. They include standard input's, if that is read.
func (fs *Files) Identities() []os.FileInfo { return slices.Clone(fs.infos) }

// Progress is the number of bytes read so far. It may be called at any time.
func (fs *Files) Progress() int64 { return fs.read.Load() }

// Close closes the files.
func (fs *Files) Close() {
	for _, f := range fs.files {
		_ = f.Close()
	}
}

type counter struct {
	io.Reader
	total *atomic.Int64
}

func (c counter) Read(buffer []byte) (int, error) {
	n, err := c.Reader.Read(buffer)
	c.total.Add(int64(n))
	return n, err
}
