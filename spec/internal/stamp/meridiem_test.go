package stamp

import (
	"testing"
	"time"
)

func TestSpellingsOfPM(t *testing.T) {
	p := NewParser("", time.UTC, Window)
	for ending, want := range map[string]int{
		" PM x": 15, "PM": 15, "pm x": 15, " pm,x": 15, "\u202fPM": 15, "\u00a0pm": 15,
		" pm2 x": 3, " pm-web x": 3, " pm[7]: x": 3, " pm=1": 3, " PMX": 3,
	} {
		if got := time.Unix(0, p.Line([]byte("2026-03-01 03:00:00"+ending)).Nanos).UTC().Hour(); got != want {
			t.Errorf("%q: got hour %d, want %d", ending, got, want)
		}
	}
}
