//go:build linux

package file

import (
	"fmt"
	"os"
	"testing"
)

// Each scenario begins with app.log holding "a b", read already. It is run with the
// source watching, with it waiting for a slow pipeline, and with it stopped.
var scenarios = []struct {
	name string
	do   func(*folder)
	want string
	gaps int
}{
	{"rename with late writes", func(f *folder) {
		old := f.open("app.log")
		defer old.Close()
		f.rename("app.log", "app.log.1")
		f.write("app.log", "")
		f.put(old, "c\n")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
	{"three rotations, compressed", func(f *folder) {
		f.write("app.log", "c\n")
		f.rename("app.log", "app.log.1")
		f.write("app.log", "d\n")
		f.compress("app.log.1", ".gz")
		f.rename("app.log.1.gz", "app.log.2.gz")
		f.rename("app.log", "app.log.1")
		f.write("app.log", "e\n")
		f.compress("app.log.1", ".zst")
		f.rename("app.log.2.gz", "app.log.3.gz")
		f.rename("app.log.1.zst", "app.log.2.zst")
		f.rename("app.log", "app.log.1")
		f.write("app.log", "f\n")
	}, "a b c d e f", 0},
	{"dated names", func(f *folder) {
		f.rename("app.log", "app.log-20260101")
		f.write("app.log", "c\n")
		f.rename("app.log", "app.log-20260102")
		f.compress("app.log-20260101", ".gz")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
	{"a date before the extension", func(f *folder) {
		f.write("app.log", "c\n")
		f.rename("app.log", "app-2026-01-01T10-00-00.000.log")
		f.write("app.log", "d\n")
		f.rename("app.log", "app-2026-01-01T11-00-00.000.log")
		f.write("app.log", "e\n")
	}, "a b c d e", 0},
	{"a number before the extension", func(f *folder) {
		f.rename("app.log", "app.1.log")
		f.write("app.log", "c\n")
		f.rename("app.1.log", "app.2.log")
		f.rename("app.log", "app.1.log")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
	{"numbers that ascend", func(f *folder) {
		for i, line := range []string{"c\n", "d\n", "e\n"} {
			f.rename("app.log", fmt.Sprint("app.log.", i+1))
			f.write("app.log", line)
		}
	}, "a b c d e", 0},
	{"renamecopy", func(f *folder) {
		f.write("app.log", "c\n")
		f.rename("app.log", "app.log.tmp")
		f.write("app.log", "")
		f.write("app.log.1", f.read("app.log.tmp"))
		f.remove("app.log.tmp")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
	{"renamed to a name that does not look rotated", func(f *folder) {
		f.write("app.log", "c\n")
		f.rename("app.log", "saved")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
	{"copytruncate", func(f *folder) {
		f.write("app.log", "c\n")
		f.copyTruncate()
		f.write("app.log", "d\ne\nf\ng\n")
	}, "a b c d e f g", 1},
	{"copytruncate in mid-line", func(f *folder) {
		f.write("app.log", "ha")
		f.copyTruncate()
		f.write("app.log", "lf\n")
	}, "a b half", 1},
	{"a copy without truncation", func(f *folder) {
		f.write("app.log.1", f.read("app.log"))
		f.write("app.log", "c\n")
	}, "a b c", 0},
	{"truncation without a copy", func(f *folder) {
		f.must(os.Truncate(f.path("app.log"), 0))
		f.write("app.log", "c\nd\ne\n")
	}, "a b c d e", 1},
	{"a writer that keeps its offset leaves a hole", func(f *folder) {
		f.copyTruncate()
		f.must(os.Truncate(f.path("app.log"), 1<<20))
		f.write("app.log", "c\n")
	}, "a b c", 1},
	{"the new file begins as the old one did", func(f *folder) {
		f.write("app.log", "c\n")
		f.rename("app.log", "app.log.1")
		f.write("app.log", "a\nb\nd\n")
		f.compress("app.log.1", ".gz")
	}, "a b c a b d", 0},
	{"gzip in place", func(f *folder) {
		f.write("app.log", "c\n")
		f.compress("app.log", ".gz")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
	{"a small file is replaced by a longer version", func(f *folder) {
		f.replace("app.log", "a\nb\nc\n")
	}, "a b c", 0},
	{"a small file is replaced by itself", func(f *folder) {
		f.replace("app.log", "a\nb\n")
	}, "a b", 0},
	{"a small file in an unknown scheme, beside a neighbour that begins alike", func(f *folder) {
		f.write("app.log", "c\n")
		f.write("other.log", "a\nb\nno\n")
		f.compressTo("app.log", "app-1.log.gz")
		f.write("app.log", "a\nb\nd\n")
	}, "a b c a b d", 0},
	{"a last line without its end", func(f *folder) {
		f.write("app.log", "c")
		f.rename("app.log", "app.log.1")
		f.write("app.log", "d\n")
	}, "a b c d", 0},
}

func TestRotation(t *testing.T) {
	t.Parallel()
	for _, s := range scenarios {
		for _, pattern := range []string{"app.log", "app*"} {
			for _, mode := range []string{"watching", "slow", "stopped"} {
				t.Run(s.name+"/"+pattern+"/"+mode, func(t *testing.T) {
					f := newFolder(t, pattern)
					f.write("app.log", "a\nb\n")
					f.start()
					f.expect("a b", 0)
					f.Pause(mode == "slow")
					if mode == "stopped" {
						f.stop()
					}
					s.do(f)
					if mode == "stopped" {
						f.start()
					}
					f.Pause(false)
					f.expect(s.want, s.gaps)
					f.stop()
					f.write("app.log", "z\n")
					f.start()
					f.expect(s.want+" z", s.gaps)
				})
			}
		}
	}
}

func TestCopyTruncateToIdenticalBeginning(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", "banner\n")
	f.start()
	f.expect("banner", 0)
	f.stop()
	f.write("app.log", "a\n")
	f.copyTruncate()
	f.write("app.log", "banner\nb\n")
	f.start()
	f.expect("banner a banner b", 1)
}

func TestMissingNumberIsAGap(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.stop()
	f.rename("app.log", "app.log.2")
	f.write("app.log", "c\n")
	f.start()
	f.expect("a c", 1)
}
