//go:build linux

package file

import (
	"os"
	"slices"
	"testing"
	"time"
)

func TestASourceScans1GiBForLineNumbers(t *testing.T) {
	t.Parallel()
	const size = 1<<29 + 1 // one such file fits, and two do not
	names := []string{"a.log", "b.log", "c.log"}
	f := newFolder(t, "*.log")
	f.options["from"] = []string{"end"}
	for _, name := range names {
		f.write(name, name+" 1\n2\n3\n4\n")
		f.must(os.Truncate(f.path(name), size-2))
		f.write(name, "5\n")
	}
	f.start()
	for _, name := range names {
		f.write(name, "6\n")
	}
	f.expect("6 6 6", len(names))
	scanned := 0
	for _, line := range f.all().Lines {
		if line.Number == 6 {
			scanned++
		}
	}
	if scanned != 1 {
		t.Errorf("%d files were scanned: %v", scanned, f.all().Lines)
	}
}

func TestARotatedFileIsSoughtTwoLevelsDown(t *testing.T) {
	t.Parallel()
	const first = "2026-03-01T10:00:00.123456"
	for to, c := range map[string]struct {
		lines string
		gaps  int
	}{
		"a/b/app.log.1":   {first + " unread new", 0},
		"a/b/c/app.log.1": {first + " new", 1},
	} {
		f := newFolder(t, "app.log")
		f.write("app.log", first+"\n")
		f.start()
		f.expect(first, 0)
		f.stop()
		f.write("app.log", "unread\n")
		f.rename("app.log", to)
		f.write("app.log", "new\n")
		f.start()
		f.expect(c.lines, c.gaps)
	}
}

func TestFourFilesThatHaveGoneAreRememberedForAnHour(t *testing.T) {
	var parts partList
	for range 100 {
		gone := &part{}
		gone.Sealed = true
		gone.Fingerprint = []byte("text")
		parts.all = append(parts.all, gone)
	}
	parts.all = append(parts.all, &part{place: &candidate{}})
	all, start := slices.Clone(parts.all), time.Unix(1, 0)
	for _, c := range []struct {
		after time.Duration
		gone  int
	}{{0, 4}, {time.Hour, 4}, {time.Hour + 1, 0}} {
		parts.prune(start.Add(c.after))
		if !slices.Equal(parts.all, all[100-c.gone:]) {
			t.Errorf("after %s there are %d parts, want the live one and the last %d", c.after, len(parts.all), c.gone)
		}
	}
}

func TestTheWaitForACopyEndsThoughTheFileKeepsGrowing(t *testing.T) {
	for kin, want := range map[relation]time.Duration{derived: time.Second, inTransit: 10 * time.Second} {
		start := time.Unix(1, 0)
		a := adopter{view: &view{}, parts: &partList{}, now: start}
		var w wait
		var growing candidate
		for ; a.now.Sub(start) < time.Minute; a.now = a.now.Add(100 * time.Millisecond) {
			growing.Modified = a.now.UnixNano()
			if !w.holds(a.waitFor(&growing, origin{relation: kin}), a.now) {
				break
			}
		}
		if got := a.now.Sub(start); got != want {
			t.Errorf("it waited for %s, want %s", got, want)
		}
	}
}
