package rotation

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// filesOf makes a file of each word. One that ends in * is known, and the others are unread.
// Each is written a step later than the one before.
func filesOf(words string, kind Kind, step time.Duration) []File {
	var files []File
	for i, word := range strings.Fields(words) {
		path, isKnown := strings.CutSuffix(word, "*")
		name := ParseName(filepath.Base(path))
		files = append(files, File{Path: path, Name: name, Kind: kind, Modified: int64(i) * int64(step), IsKnown: isKnown, IsUnread: !isKnown})
	}
	return files
}

func TestStems(t *testing.T) {
	for name, want := range map[string]string{
		"app.log": "app.log", "app.log.1": "app.log", "app.log.old": "app.log", "app.log.12.gz": "app.log", "app.3.log": "app.log",
		"app.log-20260301.zst": "app.log", "app-2026-03-01.log": "app.log", "app.log.1772359200": "app.log",
		"10.0.0.1": "10.0.0.1", "app.log.54321": "app.log.54321",
	} {
		if got := ParseName(name).Stem(); got != want {
			t.Errorf("%s has the stem %s, want %s", name, got, want)
		}
	}
}

func TestSortByAge(t *testing.T) {
	for name, c := range map[string]struct {
		oldestFirst string
		kind        Kind
		step        time.Duration
	}{
		"logrotate":                  {"a.log.10.gz a.log.2.gz a.log.1", Usual, time.Hour},
		"copied all at once":         {"a.log.3 a.log.2 a.log.1", Usual, -time.Millisecond},
		"log4j":                      {"a.log.1 a.log.2 a.log.10", Usual, time.Hour},
		"log4j in a burst":           {"a.log.1* a.log.2 a.log.3", Usual, 0},
		"dates against times":        {"a.log-20251231 a.log-20260101", Usual, -time.Hour},
		"a day's counter":            {"a-2026-03-01-2.log a-2026-03-01-10.log a-2026-03-02-1.log", Usual, time.Hour},
		"a day's counter descends":   {"a-2026-03-01-2.log a-2026-03-01-1.log a-2026-03-02-1.log", Usual, time.Hour},
		"the day comes first":        {"a-31-12-2025.log a-01-01-2026.log", InScheme, time.Hour},
		"a scheme counts up":         {"a-9.log* a-10.log", InScheme, 0},
		"a scheme counts down":       {"a-10.log* a-9.log", InScheme, 0},
		"labels against their times": {"@4000000069a40e011dcd6500.s @4000000069a40e0a1dcd6500.s", InScheme, -time.Hour},
	} {
		want := filesOf(c.oldestFirst, c.kind, c.step)
		got := slices.Clone(want)
		slices.Reverse(got)
		SortByAge(got)
		if !slices.EqualFunc(got, want, func(a, b File) bool { return a.Path == b.Path }) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestHasHoleAfter(t *testing.T) {
	for _, c := range []struct {
		oldestFirst string
		kind        Kind
		want        bool
	}{
		{"a.log.3* a.log.2 a.log.1", Usual, false},
		{"a.log.3.gz* a.log.1", Usual, true},
		{"a.log.2*", Usual, true},
		{"a.log.4* a.log.5", Usual, false},
		{"a.log-20260301* a.log-20260305", Usual, false},
		{"a-4.log* a-6.log", InScheme, true},
		{"mon/a-4.log* tue/a-1.log", InScheme, false},
	} {
		files := filesOf(c.oldestFirst, c.kind, time.Hour)
		if got := HasHoleAfter(files[0], files, "a.log"); got != c.want {
			t.Errorf("%s: got %t", c.oldestFirst, got)
		}
	}
}

func TestSchemeOf(t *testing.T) {
	for _, c := range []struct{ live, example, alike, unlike string }{
		{"app.log", "app-7.log.gz", "app-112.log", "app-54321.log"},
		{"app1.log", "app1_3.log", "app1_4.log", "app2_3.log"},
		{"app.log", "app.Mon.log", "app.Friday.log", "app.error.log"},
		{"app.log", "2026-03/app.log", "2026-04/app.log", "old/app.log"},
	} {
		scheme := SchemeOf(c.live, c.example)
		fits := func(path string) bool {
			return slices.EqualFunc(scheme, strings.Split(path, "/"), (*regexp.Regexp).MatchString)
		}
		if !fits(c.alike) || fits(c.unlike) {
			t.Errorf("%s gives %v, which should fit %s and not %s", c.example, scheme, c.alike, c.unlike)
		}
	}
	if scheme := SchemeOf("app.log", "app.log.bak"); scheme != nil {
		t.Errorf("a name in which nothing can change gives %v", scheme)
	}
}

func TestLooksRotated(t *testing.T) {
	for name, want := range map[string]bool{
		"app_01.03.2026.log": true, "app.log.1.bak": true, "app-Mar.log.gz": true, "@4000000069a40e2a1dcd6500.s": true,
		"app-errors.log": false, "app2.log": false, "other.log.1": false,
	} {
		if got := LooksRotated("app.log", name); got != want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
