package content

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

// dated returns the lines from one number up to another, each with an exact time.
func dated(from, to int) string {
	var text strings.Builder
	for n := from; n < to; n++ {
		fmt.Fprintf(&text, "2026-03-01T10:%02d:%02d.%06dZ user=ann step %d\n", n/60, n%60, 1000+n, n)
	}
	return text.String()
}

func section(text string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
}

func fingerprint(text string) []byte { return []byte(text[:min(len(text), FingerprintBytes)]) }

func TestOverlap(t *testing.T) {
	earlier := dated(0, 100)
	for name, c := range map[string]struct{ earlier, old, added string }{
		"trimmed":                  {earlier, dated(40, 100), dated(100, 110)},
		"trimmed to two lines":     {earlier, dated(98, 100), dated(100, 110)},
		"trimmed with nothing new": {earlier, dated(40, 100), ""},
		"a line is left out":       {earlier, dated(0, 50) + dated(51, 100), dated(100, 110)},
		"every line is changed":    {earlier, strings.ReplaceAll(earlier, "ann", "x"), dated(100, 110)},
		"the next file":            {earlier, "", dated(100, 200)},
		"alike without a time":     {"start\nwork\nstop\n", "", "work\nstop\nstart\n"},
		"alike but for its times":  {earlier, "", strings.ReplaceAll(earlier, "03-01", "03-02")},
	} {
		text := &Text{Offset: int64(len(c.earlier)), Fingerprint: fingerprint(c.earlier), Tail: LastBytes(nil, []byte(c.earlier))}
		file := c.old + c.added
		for _, own := range []*io.SectionReader{section(c.earlier), nil} {
			search := Overlap{Earlier: text, Own: own, IsLikely: true, File: section(file), Fingerprint: fingerprint(file)}
			if got := search.Length(); got != int64(len(c.old)) {
				t.Errorf("%s, with the earlier file %t: got %d bytes, want %d", name, own != nil, got, len(c.old))
			}
		}
	}
}

func TestIsFinelyDated(t *testing.T) {
	for text, want := range map[string]bool{
		"10:00:00.123456 a\n":                  true,
		"1772359200.123456 a\n":                true,
		"10:00:00,123 a\n10:00:00,124 b\n":     true,
		"10:00:00,123 a\n10:00:00,123 b\n":     false,
		"10:00:00.000000 a\n":                  false,
		"10:00:00 a\n10:00:01 b\n10:00:02 c\n": false,
	} {
		if got := IsFinelyDated([]byte(text)); got != want {
			t.Errorf("%q: got %t", text, got)
		}
	}
}

func TestStamps(t *testing.T) {
	for line, want := range map[string]string{
		"2026-03-01T10:00:00.5Z a":     "2026-03-01T10:00:00.5",
		"Mar  1 10:00:00 host a":       "Mar  1 10:00:00",
		"id=1772359200 at 10:00:00.25": "10:00:00.25",
		"ts=1772359200.5 a":            "1772359200.5",
		"10:00:00 comes every day":     "",
	} {
		if got := stampOf([]byte(line)).first; got != want {
			t.Errorf("%q has the stamp %q, want %q", line, got, want)
		}
	}
}
