//go:build linux

package file

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"riffle/sources"
	"riffle/sources/sourcetest"
)

// folder is a test's logs, and the source that follows them.
type folder struct {
	*testing.T
	*sourcetest.Recorder
	dir     string
	options sourcetest.Options
	source  sources.Source
	saved   *sources.Saved
	// before is what earlier runs recorded.
	before sourcetest.Record
}

func newFolder(t *testing.T, patterns ...string) *folder {
	f := &folder{T: t, dir: t.TempDir(), options: sourcetest.Options{"from": {"start"}}}
	for _, pattern := range patterns {
		f.options["paths"] = append(f.options["paths"], f.path(pattern))
	}
	return f
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f *folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *folder) open(name string) *os.File {
	f.must(os.MkdirAll(filepath.Dir(f.path(name)), 0o755))
	file, err := os.OpenFile(f.path(name), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	f.must(err)
	return file
}

func (f *folder) put(file *os.File, text string) {
	_, err := file.WriteString(text)
	f.must(err)
}

func (f *folder) write(name, text string) {
	file := f.open(name)
	f.put(file, text)
	f.must(file.Close())
}

func (f *folder) read(name string) string {
	data, err := os.ReadFile(f.path(name))
	f.must(err)
	return string(data)
}

func (f *folder) rename(from, to string) {
	f.must(os.MkdirAll(filepath.Dir(f.path(to)), 0o755))
	f.must(os.Rename(f.path(from), f.path(to)))
}

func (f *folder) remove(name string) { f.must(os.Remove(f.path(name))) }

func (f *folder) link(target, name string) {
	f.must(os.Symlink(target, f.path(".new")))
	f.rename(".new", name)
}

func (f *folder) copyTruncate() { f.copyTruncateTo("app.log.1") }

func (f *folder) copyTruncateTo(name string) {
	f.write(name, f.read("app.log"))
	f.must(os.Truncate(f.path("app.log"), 0))
}

func (f *folder) compress(name, extension string) { f.compressTo(name, name+extension) }

func (f *folder) compressTo(name, to string) {
	f.write(to, f.compressed(f.read(name), filepath.Ext(to)))
	f.remove(name)
}

func (f *folder) compressed(text, extension string) string {
	var out bytes.Buffer
	switch extension {
	case ".zst":
		w, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithEncoderLevel(zstd.SpeedFastest))
		f.must(err)
		out.Write(w.EncodeAll([]byte(text), nil))
	case ".zip":
		archive := zip.NewWriter(&out)
		w, err := archive.Create("log")
		f.must(err)
		_, err = w.Write([]byte(text))
		f.must(errors.Join(err, archive.Close()))
	default:
		w := gzip.NewWriter(&out)
		_, err := w.Write([]byte(text))
		f.must(errors.Join(err, w.Close()))
	}
	return out.String()
}

// replace puts a new file in place of another, as rsync and sed -i do.
func (f *folder) replace(name, text string) {
	temporary := filepath.Join(filepath.Dir(name), "."+filepath.Base(name)+".x7Ab")
	f.write(temporary, text)
	f.rename(temporary, name)
}

// rewrite empties a file and writes it again.
func (f *folder) rewrite(name, text string) { f.must(os.WriteFile(f.path(name), []byte(text), 0o644)) }

// tick waits until files get a later time than any so far.
func (f *folder) tick() {
	probe := filepath.Join(f.TempDir(), "probe")
	modified := func() time.Time {
		f.must(os.WriteFile(probe, []byte("x"), 0o644))
		info, err := os.Stat(probe)
		f.must(err)
		return info.ModTime()
	}
	for before := time.Now(); !modified().After(before); {
		runtime.Gosched()
	}
}

func (f *folder) start() {
	f.source = sourcetest.New(f.T, "file", f.options)
	f.Recorder = sourcetest.Start(f.T, f.source, f.saved)
	f.Wait("ready", func(r sourcetest.Record) bool { return r.Ready })
}

func (f *folder) stop() {
	saved, record := f.Stop()
	f.resumeFrom(saved, record)
}

func (f *folder) resumeFrom(saved *sources.Saved, record sourcetest.Record) {
	f.saved, f.before.Lines, f.before.Gaps = saved, append(f.before.Lines, record.Lines...), append(f.before.Gaps, record.Gaps...)
}

// all waits until nothing is unread, and returns what all runs have recorded.
func (f *folder) all() sourcetest.Record {
	f.Helper()
	record := f.Settle(0)
	record.Lines, record.Gaps = slices.Concat(f.before.Lines, record.Lines), slices.Concat(f.before.Gaps, record.Gaps)
	return record
}

// expect takes the lines as words.
func (f *folder) expect(words string, gaps int) {
	f.Helper()
	if r := f.all(); strings.Join(r.Texts(), " ") != words || len(r.Gaps) != gaps {
		f.Fatalf("got %.300q with the gaps %q, want %.300q with %d", r.Texts(), r.Gaps, words, gaps)
	}
}
