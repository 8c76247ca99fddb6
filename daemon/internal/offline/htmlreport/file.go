package htmlreport

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// destination is where the page goes.
type destination struct {
	// name is as it was given, and path has links resolved, so that a link stays one.
	name, path string
	// old is nil unless there is a file to replace.
	old os.FileInfo
	// widest has the permissions that the page may have at most.
	widest fs.FileMode
}

// widestMode leaves a page to its owner, unless everyone can read all of its logs. A log's group need not be the page's.
func widestMode(logs []os.FileInfo) fs.FileMode {
	const everyoneReads = 0o044
	if slices.ContainsFunc(logs, func(log os.FileInfo) bool { return log.Mode()&everyoneReads != everyoneReads }) {
		return 0o600
	}
	return 0o666
}

func newDestination(name string, logs, inUse []os.FileInfo) (*destination, error) {
	old, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return &destination{name: name, path: name, widest: widestMode(logs)}, nil
	case err != nil:
		return nil, err
	case old.IsDir():
		return nil, errors.New("it is a folder")
	case !old.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case slices.ContainsFunc(slices.Concat(logs, inUse), func(other os.FileInfo) bool { return os.SameFile(old, other) }):
		return nil, errors.New("it is one of this command's logs or specs, or has its output")
	}
	path, err := filepath.EvalSymlinks(name)
	if err != nil {
		return nil, err
	}
	return &destination{name: name, path: path, old: old, widest: widestMode(logs)}, mayReplace(path)
}

// mayReplace spares a file that is write-protected or is no page. In "--html *.log" that is a log, though it is no input.
func mayReplace(path string) error {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	const doctype = "<!doctype html"
	head, err := io.ReadAll(io.LimitReader(f, int64(len(doctype))))
	if err != nil {
		return err
	}
	isNamedSo := slices.Contains([]string{".html", ".htm"}, strings.ToLower(filepath.Ext(path)))
	if len(head) > 0 && !isNamedSo && !bytes.EqualFold(head, []byte(doctype)) {
		return errors.New("it exists and is not an HTML page, so it is left alone: name the report first, as in --html report.html")
	}
	return nil
}

// causeOf leaves out the name of a temporary file, which would only confuse.
func causeOf(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

// temporary creates a new file beside the page. Unlike os.CreateTemp, it can leave the mode to the umask.
func (d *destination) temporary(mode fs.FileMode) (*os.File, error) {
	folder, _ := filepath.Split(d.path)
	return os.OpenFile(folder+".riffle-"+rand.Text(), os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
}

// replace leaves either the whole new page or what was there before.
func (d *destination) replace(write func(io.Writer) error) error {
	f, err := d.temporary(d.widest)
	if err != nil {
		return err
	}
	err = errors.Join(d.fill(f, write), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), d.path)
	}
	if err != nil {
		_ = os.Remove(f.Name()) // the first error is the one to tell
	}
	return err
}

func (d *destination) fill(f *os.File, write func(io.Writer) error) error {
	if d.old != nil {
		if err := f.Chmod(d.old.Mode() & d.widest); err != nil {
			return err
		}
	}
	buffered := bufio.NewWriter(f)
	if err := write(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	return f.Sync()
}
