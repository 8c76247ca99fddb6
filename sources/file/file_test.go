//go:build linux

package file

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"riffle/sources/file/internal/disk"
	"riffle/sources/sourcetest"
)

func TestMain(m *testing.M) {
	// Package watch has one goroutine, and fsnotify one, for the life of the process.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/nxadm/tail/watch.(*InotifyTracker).run"),
		goleak.IgnoreAnyFunction("github.com/fsnotify/fsnotify.(*Watcher).readEvents"))
}

func TestContract(t *testing.T) {
	t.Parallel()
	sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
		f := newFolder(t, "app.log")
		return sourcetest.Subject{Type: "file", Options: f.options, Resumes: true, Write: func(messages ...string) {
			f.write("app.log", strings.Join(messages, "\n")+"\n")
		}}
	})
}

func TestLiveFilesThatLookRotated(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "job*.log", "worker.log")
	f.write("job-20260301-100000.log", "ha")
	f.write("worker.1.log", "no\n")
	f.start()
	f.write("job-20260301-100500.log", "a\n")
	f.write("worker.1.log", "no\n")
	f.expect("a", 0)
	f.write("job-20260301-100000.log", "lf\n")
	f.expect("a half", 0)
}

func TestDeleteAndRecreate(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.Pause(true)
	f.write("app.log", "b\n")
	f.remove("app.log")
	f.write("app.log", "a\nc\n")
	f.Pause(false)
	f.expect("a b a c", 0)
	f.stop()
	f.remove("app.log") // the next file is likely to get its inode
	f.write("app.log", "a\nd\ne\n")
	f.start()
	f.expect("a b a c a d e", 1)
}

func TestDeletedFilesAreLetGo(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", "a\nlast")
	f.start()
	f.expect("a", 0)
	f.remove("app.log")
	f.Settle(2)
	descriptors, err := filepath.Glob("/proc/self/fd/*")
	f.must(err)
	for _, fd := range descriptors {
		if target, _ := os.Readlink(fd); strings.HasPrefix(target, f.dir) {
			t.Error("still open:", target)
		}
	}
	f.expect("a last", 0)
}

func TestSymlinkRetargeted(t *testing.T) {
	t.Parallel()
	for _, pattern := range []string{"current.log", "*.log"} {
		f := newFolder(t, pattern)
		f.write("v1.log", "a\n")
		f.link("v1.log", "current.log")
		f.start()
		f.expect("a", 0)
		f.write("v1.log", "b\n")
		f.expect("a b", 0)
		f.write("v2.log", "c\n")
		f.link("v2.log", "current.log")
		f.expect("a b c", 0)
		f.stop()
		f.write("v2.log", "d\n")
		f.write("v3.log", "")
		f.link("v3.log", "current.log")
		f.start()
		f.expect("a b c d", 0)
		f.write("current.log", "e\n")
		f.expect("a b c d e", 0)
	}
}

func TestRenamedWithinTheGlob(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "**/*.log")
	f.write("one.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.rename("one.log", "two.log")
	f.write("two.log", "b\n")
	f.expect("a b", 0)
	f.stop()
	f.rename("two.log", "three.log")
	f.write("three.log", "c\n")
	f.start()
	f.expect("a b c", 0)
}

func TestFoldersWithLogsOfTheSameName(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "**/*.log*")
	f.write("app.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.write("below/app.log", "b\n")
	f.expect("a b", 0)
	f.stop()
	// Without a live file, the folder looks like one that the log above is rotated into.
	f.write("below/app.log", "c\n")
	f.rename("below/app.log", "below/app.log.1")
	f.compress("below/app.log.1", ".gz")
	f.start()
	f.expect("a b c", 0)
	if f.all().Lines[2].Name != f.path("below/app.log") {
		t.Errorf("the line is said to be from %s", f.all().Lines[2].Name)
	}
}

func TestGlobs(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "logs/**/*.log", "odd[1]/x.log")
	f.options["exclude"] = []string{"debug*"}
	f.write("odd[1]/x.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.write("logs/debug.log", "no\n")
	f.write("logs/x.txt", "no\n")
	f.write("logs/deep/er/x.log", "b\n")
	f.expect("a b", 0)
	f.link("..", "logs/loop")
	f.write("logs/x.log", "c\n")
	f.expect("a b c", 0)
}

func TestFirstStart(t *testing.T) {
	t.Parallel()
	setUp := func(pattern, from string) *folder {
		f := newFolder(t, pattern)
		f.options["from"] = []string{from}
		f.write("app.log.2", "older\n")
		f.compress("app.log.2", ".gz")
		f.write("app.log.1", "old\n")
		f.write("app.log", "a\nha")
		f.start()
		f.write("app.log", "lf\n")
		return f
	}
	setUp("app.log", "start").expect("a half", 0)
	setUp("app.log*", "start").expect("older old a half", 0)
	f := setUp("*", "end")
	f.expect("half", 1)
	if f.all().Lines[0].Number != 2 {
		t.Errorf("the line has the number %d, want 2", f.all().Lines[0].Number)
	}
	f.rename("app.log.2.gz", "app.log.3.gz")
	f.rename("app.log.1", "app.log.2")
	f.compress("app.log.2", ".gz")
	f.write("new.log", "new\n")
	f.expect("half new", 1)
}

func TestThousandFiles(t *testing.T) {
	t.Parallel()
	const files = 1000
	f := newFolder(t, "*.log")
	for i := range files {
		f.write(fmt.Sprint(i, ".log"), "banner\n")
	}
	f.start()
	for i := range files {
		f.write(fmt.Sprint(i, ".log"), "more\n")
	}
	counts := map[string]int{}
	for _, line := range f.all().Lines {
		counts[line.Name]++
	}
	if values := slices.Collect(maps.Values(counts)); len(values) != files || slices.Min(values) != 2 || slices.Max(values) != 2 {
		t.Errorf("%d files gave from %d to %d lines each", len(values), slices.Min(values), slices.Max(values))
	}
}

func TestLongLine(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.options["max_line"] = []string{"64"}
	f.write("app.log", strings.Repeat("x", 64)+"\r\n"+strings.Repeat("y", 1<<20))
	f.start()
	f.all()
	f.stop()
	if size := len(f.saved.Positions[f.path("app.log")]); size > 4096 {
		t.Errorf("the position has %d bytes", size)
	}
	f.write("app.log", "y\nz\n")
	f.start()
	f.expect(strings.Repeat("x", 64)+" "+strings.Repeat("y", 64)+" z", 0)
	if f.all().Dropped["cut"] != 1 {
		t.Errorf("cut %d lines, want 1", f.all().Dropped["cut"])
	}
}

func TestRecordsSpanRestartsAndRotation(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "0.log")
	f.options["container"], f.options["multiline"], f.options["multiline_flush"] = []string{"true"}, []string{`^\S`}, []string{"1h"}
	const at = "2026-03-01T10:00:00Z "
	f.write("0.log", at+"stdout F first\n"+at+"stdout F panic\n"+at+"stdout P  at li\n")
	f.start()
	f.Wait("the first record", func(r sourcetest.Record) bool { return len(r.Lines) == 1 })
	f.stop()
	f.rename("0.log", "0.log.20260301-100000")
	f.write("0.log", at+"stdout F ne 1\n"+at+"stdout F last\n")
	f.options["multiline_flush"] = []string{"10ms"}
	f.start()
	f.expect("first panic\n at line 1 last", 0)
}

func TestWokenWithoutASurvey(t *testing.T) {
	t.Parallel()
	if !disk.CanWatch() {
		t.Skip("inotify is not available")
	}
	f := newFolder(t, "app.log")
	f.write("app.log", "")
	woken := make(chan struct{}, 1)
	s, err := disk.Stat(f.path("app.log"))
	f.must(err)
	var handles [2]*disk.Handle
	for i := range handles {
		handles[i], err = disk.Open(f.path("app.log"), s.Identity)
		f.must(err)
		handles[i].Watch(func() {
			select {
			case woken <- struct{}{}:
			default:
			}
		})
	}
	handles[0].Close() // which must not silence the other
	defer handles[1].Close()
	f.write("app.log", "a\n")
	select {
	case <-woken:
	case <-time.After(30 * time.Second):
		t.Fatal("not woken")
	}
}

func TestOldestFirst(t *testing.T) {
	t.Parallel()
	want := strings.Fields("b.log.10.gz b.log.2.gz b.log.1 b.log a.log-20251231.gz a.log-20260101 a.log 10.0.0.2 10.0.0.1")
	got := strings.Fields("b.log b.log.1 b.log.10.gz b.log.2.gz a.log a.log-20260101 a.log-20251231.gz 10.0.0.2 10.0.0.1")
	OldestFirst(got)
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestPathsThatMatchNoFile(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log", "*.txt", "there.log", "there.log")
	f.write("there.log", "")
	source := sourcetest.New(t, "file", f.options).(*source)
	sourcetest.Start(t, source, nil).Settle(0)
	expect := func(want ...bool) {
		t.Helper()
		var got []bool
		for end := time.Now().Add(30 * time.Second); !slices.Equal(got, want); time.Sleep(10 * time.Millisecond) {
			if time.Now().After(end) {
				t.Fatalf("got %v, want %v", got, want)
			}
			got = nil
			for _, path := range source.Paths() {
				got = append(got, path.Missing)
			}
		}
	}
	expect(true, true, false)
	f.write("app.log", "")
	f.write("a.txt", "")
	f.remove("there.log")
	expect(false, false, true)
}
