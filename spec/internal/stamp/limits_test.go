package stamp

import (
	"strings"
	"testing"
	"time"
)

func TestATimestampBeginsInTheFirst100Bytes(t *testing.T) {
	for _, layout := range []string{"", "%Y-%m-%d %H:%M:%S"} {
		p := NewParser(layout, time.UTC, Window)
		for _, filler := range []string{"x", " "} {
			for offset, isRead := range map[int]bool{99: true, 100: false, 1 << 20: false} {
				line := strings.Repeat(filler, offset-1) + " 2026-03-01 10:00:07 x"
				if got := p.Line([]byte(line)).Kind != None; got != isRead {
					t.Errorf("with the layout %q, after %d bytes of %q: read is %t", layout, offset, filler, got)
				}
			}
		}
	}
}

func TestTimesOfDayShowASilenceOfUnder22Hours(t *testing.T) {
	const longest = 22*time.Hour - time.Second
	for next, want := range map[string]time.Duration{"07:59:59 x": longest, "08:00:00 x": longest + time.Second - 24*time.Hour} {
		p := NewParser("", time.UTC, Window)
		r := p.NewResolver(Unknown)
		first := r.Resolve(p.Line([]byte("10:00:00 x")), written)
		if got := time.Duration(r.Resolve(p.Line([]byte(next)), written) - first); got != want {
			t.Errorf("from 10:00:00 to %s: got %s, want %s", next, got, want)
		}
	}
}
