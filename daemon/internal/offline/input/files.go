package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/bmatcuk/doublestar/v4"
	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/sources/file"
	"riffle/sources/lines"
	"riffle/spec"
)

// Options say how the logs will be read.
type Options struct {
	Stdin  io.Reader
	Format lines.Format
	// Specs know where a line has its time. There may be none.
	Specs []*spec.Spec
}

// Files are the logs named on a command line.
type Files struct {
	Logs []Log
	// Size is the sum of the logs' sizes, or 0 if one is not known.
	Size int64
	// Notes tell what was done to read the files rightly. They cast no doubt on a verdict.
	Notes []string
	// Board counts what does.
	Board *notice.Board

	options Options
	read    atomic.Int64
	files   []*os.File
	infos   []os.FileInfo
	texts   []*text
	members int
	daters  []*dater
	// spool has unpacked members and lines that wait to be reversed, and index says where their records begin.
	spool, index spool
}

// Open opens files, directories, archives and quoted globs. None, or "-", is stdin.
// Files that were rotated from one log are put oldest first.
func Open(ctx context.Context, names []string, o Options) (*Files, error) {
	fs := &Files{options: o, Board: notice.NewBoard(zap.NewNop())}
	// A read of a pipe cannot be interrupted, so it is left behind if ctx ends.
	done := make(chan error, 1)
	go func() { done <- fs.open(names) }()
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case err := <-done:
		if err != nil {
			fs.Close()
			return nil, err
		}
		return fs, nil
	}
}

func (fs *Files) open(names []string) error {
	paths, err := expand(names)
	if err != nil {
		return err
	}
	seen := fileSet{}
	for _, path := range paths {
		if err := fs.addPath(path, seen); err != nil {
			return err
		}
	}
	if len(fs.texts) == 0 {
		if passed := fs.Board.Entries(); len(passed) > 0 {
			return fmt.Errorf("%s is a binary file, and no log is left to read: %s", passed[0].First, notice.BinaryCure)
		}
		return fmt.Errorf("there is no file in %s", strings.Join(names, ", "))
	}
	fs.dropCopies()
	isSized := true
	for _, t := range fs.texts {
		log, err := fs.logOf(t)
		if err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
		fs.Logs = append(fs.Logs, log)
		if t.stored == nil || log.numbers != nil {
			isSized = false
			continue
		}
		fs.Size += t.stored.Size()
	}
	if !isSized {
		fs.Size = 0
	}
	fs.texts = nil
	return nil
}

func (fs *Files) addPath(path string, seen fileSet) error {
	t := &text{name: "stdin", pipe: fs.options.Stdin}
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		fs.files = append(fs.files, f)
		t = &text{name: path, pipe: f}
	}
	info := statOf(t.pipe)
	if info == nil {
		return fs.add(t, 0)
	}
	if seen.has(info) {
		fs.note("%q is a file that was named already, and is read only once", path)
		return nil
	}
	seen.add(info)
	fs.infos = append(fs.infos, info)
	if info.Mode().IsRegular() {
		t.written = info.ModTime()
	}
	// Some files, as in /proc, have text but no size.
	if f, isFile := t.pipe.(*os.File); isFile && info.Mode().IsRegular() && info.Size() > 0 {
		// Standard input may have been read in part.
		if start, err := f.Seek(0, io.SeekCurrent); err == nil {
			t.stored = io.NewSectionReader(f, start, info.Size()-start)
		}
	}
	return fs.add(t, 0)
}

func (fs *Files) note(format string, args ...any) {
	fs.Notes = append(fs.Notes, fmt.Sprintf(format, args...))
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
		found, err := pathsOf(name)
		if err != nil {
			return nil, err
		}
		paths = append(paths, found...)
	}
	file.OldestFirst(paths)
	return paths, nil
}

func pathsOf(name string) ([]string, error) {
	info, err := os.Stat(name)
	switch {
	case name != "-" && err == nil && info.IsDir():
		return filesBelow(name)
	case errors.Is(err, fs.ErrNotExist) && strings.ContainsAny(name, "*?[{"):
		found, err := doublestar.FilepathGlob(name, doublestar.WithFilesOnly())
		if err != nil || len(found) == 0 {
			return nil, fmt.Errorf("no file matches %s", name)
		}
		return found, nil
	}
	return []string{name}, nil
}

// filesBelow follows links to files, but not to directories. Sockets and named pipes are no finished logs.
func filesBelow(directory string) ([]string, error) {
	var paths []string
	// With the separator, the directory itself may be a link.
	err := filepath.WalkDir(directory+string(filepath.Separator), func(path string, _ fs.DirEntry, err error) error {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			paths = append(paths, path)
		}
		return err
	})
	return paths, err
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
	fs.spool.close()
	fs.index.close()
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
