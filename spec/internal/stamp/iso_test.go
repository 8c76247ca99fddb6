package stamp

import (
	"math/rand/v2"
	"regexp"
	"testing"
	"time"
)

func TestLeadingISOAgreesWithRecognise(t *testing.T) {
	hasShape := regexp.MustCompile(`^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d`)
	endings := []string{"", "Z", ".5Z", ",123456789012 x", ".", "+01:00", ".25 -0430", " PM", " AM CET", " UTC=1", " W3SVC1 a", ".Z"}
	const damage = "0123456789/:-. T\x00\xb0\xff"
	rng := rand.New(rand.NewPCG(1, 1))
	p := NewParser("", time.UTC, Window)
	dated := 0
	var last Minute
	at := time.Unix(0, 0).UTC()
	for range 50_000 {
		at = at.Add(7 * time.Second)
		if rng.IntN(5) == 0 {
			at = time.Date(1965+rng.IntN(300), 1, 1, 0, 0, rng.IntN(366*86400), 0, time.UTC)
		}
		text := []byte(at.Format("2006-01-02"+string("T "[rng.IntN(2)])+"15:04:05") + endings[rng.IntN(len(endings))])
		for range rng.IntN(3) {
			text[rng.IntN(isoBytes)] = damage[rng.IntN(len(damage))]
		}
		var want Stamp
		if hasShape.Match(text) {
			c := cursor{parser: p, text: text}
			want = c.recognise()
		}
		// Without a year, recognise has other formats to try.
		if got := p.leadingISO(text); got != want && string(text[:4]) != "0000" {
			t.Fatalf("%q: got %+v, want %+v", text, got, want)
		}
		if got := p.Likely(text, &last); got != p.leadingISO(text) {
			t.Fatalf("%q after %q: got %+v, want %+v", text, last.text, got, want)
		}
		if want.Kind != None {
			dated++
		}
	}
	if dated < 15_000 {
		t.Errorf("only %d texts were timestamps", dated)
	}
}

func TestEveryDayAgreesWithPackageTime(t *testing.T) {
	for year := firstYear - 1; year <= lastYear+1; year++ {
		for month := range 14 {
			for dayOfMonth := range 33 {
				want := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
				isDate := want.Day() == dayOfMonth && want.Year() == year && year >= firstYear && year <= lastYear
				days, exists := daysTo(year, month, dayOfMonth)
				if exists != isDate || exists && days*day != want.UnixNano() {
					t.Fatalf("%d-%d-%d: got %d, %t", year, month, dayOfMonth, days, exists)
				}
			}
		}
	}
}

func BenchmarkLine(b *testing.B) {
	p := NewParser("", time.UTC, Window)
	line := []byte("2026-03-01T10:00:00.123Z INFO order received")
	b.Run("in the last minute", func(b *testing.B) {
		var last Minute
		for b.Loop() {
			p.Likely(line, &last)
		}
	})
	b.Run("leadingISO", func(b *testing.B) {
		for b.Loop() {
			p.leadingISO(line)
		}
	})
	b.Run("recognise", func(b *testing.B) {
		for b.Loop() {
			c := cursor{parser: p, text: line}
			c.recognise()
		}
	})
}
