package stamp

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func berlin(t testing.TB) *time.Location {
	zone, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	return zone
}

var written = time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC).UnixNano()

func show(nanos int64) string {
	if nanos == Unknown {
		return "none"
	}
	return time.Unix(0, nanos).UTC().Format("2006-01-02 15:04:05.999999999")
}

func TestRecognisedLines(t *testing.T) {
	p := NewParser("", berlin(t), Window)
	for want, lines := range map[string][]string{
		"2026-03-01 09:00:07": {
			"2026-03-01T09:00:07Z x", "2026-03-01 10:00:07 x", "2026-03-01T10:00:07+01:00", "2026-03-01 04:30:07 -0430",
			"2026-03-01 12:00:07 +03 [1]", "2026-03-01 09:00:07 UTC [1]", "2026-03-01 04:00:07 EST", "2026-03-01 10:00:07 INFO",
			"2026-03-01 10:00:07 -12ms", "20260301T090007Z", "2026/03/01 10:00:07 [error] 1#1", "Mar  1 10:00:07 2020 sshd[1]:",
			"<38>Mar 1 10:00:07 UTC app", "<38>1 2026-03-01T09:00:07+00:00 vm", `10.0.0.1 - ann [01/Mar/2026:11:00:07 +0200] "GET /"`,
			"Sun Mar  1 09:00:07 UTC 2026", "Mar 01, 2026 10:00:07 AM org.x", "01-Mar-2026 10:00:07", "1772355607 x", "[1772355607000] x",
			`Started GET "/" for ::1 at 2026-03-01 10:00:07 +0100`, "1772355607 due 2026-01-01 00:00:00", "2026-03-01 11:00:07 UTC+2", "2026-02-30 10:00:00 then 2026-03-01 10:00:07",
		},
		"2026-03-01 09:00:07.123": {
			"2026-03-01 10:00:07,123 x", "[Sun Mar 01 10:00:07.123000 2026] [core:error]", "I0301 10:00:07.123000 1 main.go:1]",
			"I, [2026-03-01T10:00:07.123000 #1]", "1:M 01 Mar 2026 10:00:07.123 *", "1772355607.123 x", "1772355607123000 x", "1772355607123000000",
		},
		"none": {"", "01/03/2026 10:00:07 due 2026-01-01 00:00:00", "01/03/2026 10:00:07", "order 1772355607", "42 is no time", "2026-03-01", "2026-03-01 25:00:00", strings.Repeat("x ", 50) + "2026-03-01 10:00:07"},
	} {
		for _, line := range lines {
			if got := show(p.NewResolver(Unknown).Resolve(p.Line([]byte(line)), written)); got != want {
				t.Errorf("%q: got %s, want %s", line, got, want)
			}
		}
	}
	if got := string(Ambiguous([]byte("x 01/03/2026 10:00:07 y"))); got != "01/03/2026 10:00:07" {
		t.Errorf("the ambiguous date is %q", got)
	}
}

func TestFieldsAndLayouts(t *testing.T) {
	for _, c := range [][3]string{
		{"", "1.7723556075e+09", "2026-03-01 09:00:07.5"},
		{"", "1772355607500", "2026-03-01 09:00:07.5"},
		{"", "12ms", "none"},
		{"%s", "1772355607", "2026-03-01 09:00:07"},
		{"%d/%m/%Y %H:%M:%S", "01/03/2026 10:00:07.5", "2026-03-01 09:00:07.5"},
		{"%m/%d/%y %I:%M:%S %p %z", "3/1/26 12:00:07 AM -0900", "2026-03-01 09:00:07"},
		{"%a %e %B %T,%f", "Sunday  1 March 10:00:07,25", "2026-03-01 09:00:07.25"},
		{"%T", "23:00:07", "2026-11-30 22:00:07"},
		{"%b %d %T %z", "Mar 01 10:00:07 +0500", "2026-03-01 05:00:07"},
		{"%T%z", "23:00:07-0200", "2026-11-30 01:00:07"},
		{"%Y%m%d-%H:%M:%S:%f", "20260301-9:4:7:120", "2026-03-01 08:04:07.12"},
		{"%-d.%-m.%Y %-H:%-M:%-S", "1.3.2026 9:4:7", "2026-03-01 08:04:07"},
		{"%F %H%M%S", "2026-03-01 10047", "none"},
		{"%Y-%j %T", "2024-60 10:00:07", "2024-02-29 09:00:07"},
		{"%y%j %T", "26060 10:00:07", "2026-03-01 09:00:07"},
		{"%Y-%j %T", "2026-366 10:00:07", "none"},
		{"%j %T", "060 10:00:07", "2026-03-01 09:00:07"},
		{"%j %T", "366 10:00:07", "2024-12-31 09:00:07"},
		{"%d %b %Y %T", "01 févr. 2026 10:00:07", "2026-02-01 09:00:07"},
		{"%d %b. %Y %T", "01 Feb. 2026 10:00:07", "2026-02-01 09:00:07"},
		{"%d/%m/%Y %R", "13/13/2026 10:00", "none"},
	} {
		p := NewParser(c[0], berlin(t), Window)
		if got := show(p.NewResolver(Unknown).Resolve(p.Field([]byte(c[1])), written)); got != c[2] || c[0] != "" && CheckLayout(c[0]) != nil {
			t.Errorf("%q by %q: got %s, want %s", c[1], c[0], got, c[2])
		}
	}
	for _, layout := range []string{"2006-01-02 15:04", "%Q %T", "%Y %T", "%T %", "%s %T"} {
		if CheckLayout(layout) == nil {
			t.Errorf("%q was accepted", layout)
		}
	}
}

func TestWaitsSurviveTheCalendar(t *testing.T) {
	for name, c := range map[string]struct {
		lines []string
		waits string
	}{
		"New Year":          {[]string{"Dec 31 23:59:59", "Jan  1 00:00:01", "Dec 31 23:59:58"}, "2s -3s"},
		"Feb 29":            {[]string{"Feb 28 23:59:59", "Feb 29 00:00:01", "Feb 28 23:59:59", "Feb 29 23:59:59", "Mar  1 00:00:01"}, "2s -2s 24h0m0s 2s"},
		"from Feb 29":       {[]string{"Feb 29 23:59:59", "Mar  1 00:00:01"}, "2s"},
		"a long pause":      {[]string{"Apr  1 00:00:00", "Oct 20 00:00:00"}, "4848h0m0s"},
		"the skipped hour":  {[]string{"2026-03-29 01:59:59", "2026-03-29 03:00:01"}, "2s"},
		"the repeated hour": {[]string{"Oct 25 01:59:00", "Oct 25 02:59:59", "Oct 25 02:00:01", "Oct 25 02:59:58", "Oct 25 02:00:03", "Oct 25 02:30:00", "Oct 25 03:00:00"}, "1h0m59s 2s -3s 5s 29m57s 30m0s"},
		"a quiet spell":     {[]string{"Oct 25 02:58:00", "Oct 25 02:01:00", "Oct 25 02:58:00", "Oct 25 03:01:00"}, "3m0s 57m0s 3m0s"},
		"midnight":          {[]string{"23:59:59.5 a", "00:00:01 b", "23:59:59 c", "12:00:00 d"}, "1.5s -2s 12h0m1s"},
		"a slow request":    {[]string{"Oct 25 02:10:00", "Oct 25 02:08:30", "Oct 25 02:10:05"}, "-1m30s 1m35s"},
		"a late line":       {[]string{"Oct 25 02:20:00", "Oct 25 02:06:00", "Oct 25 02:20:05"}, "-14m0s 14m5s"},
		"named zones":       {[]string{"2026-10-25 02:30:00 CEST", "2026-10-25 02:30:00 CET"}, "1h0m0s"},
	} {
		p := NewParser("", berlin(t), Window)
		r := p.NewResolver(Unknown)
		var waits []string
		for _, line := range c.lines {
			previous := r.Previous
			if at := r.Resolve(p.Line([]byte(line)), written); previous != Unknown {
				waits = append(waits, time.Duration(at-previous).String())
			}
		}
		if got := strings.Join(waits, " "); got != c.waits {
			t.Errorf("%s: got %s, want %s", name, got, c.waits)
		}
	}
}

func FuzzTimestamps(f *testing.F) {
	f.Add("%d/%b/%Y:%T %z", "[01/Mar/2026:11:00:07 +0200]")
	f.Add("", "2024-02-29T23:59:59.5-04:30")
	zone := berlin(f)
	f.Fuzz(func(t *testing.T, layout, text string) {
		if CheckLayout(layout) != nil {
			layout = ""
		}
		p := NewParser(layout, zone, Window)
		r := p.NewResolver(Unknown)
		if long, _ := p.search([]byte(text), 0, Window); p.leadingISO([]byte(text)).Kind != None && p.leadingISO([]byte(text)) != long {
			t.Errorf("%q: the short cut gives another time", text)
		}
		r.Resolve(p.Line([]byte(text)), written)
		got := r.Resolve(p.Field([]byte(text)), written)
		want, err := time.Parse(time.RFC3339Nano, text)
		if _, offset := want.Zone(); err == nil && layout == "" && want.Year() >= 1970 && want.Year() < 2262 &&
			offset%900 == 0 && max(offset, -offset) < 15*3600 && !strings.HasSuffix(text, "60") && got != want.UnixNano() {
			t.Errorf("%q: got %s", text, show(got))
		}
	})
}
