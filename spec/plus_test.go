package spec

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"riffle/engine"
)

func TestParseTook(t *testing.T) {
	const unread = -1
	for value, want := range map[string]time.Duration{
		"12": 12e6, "+123": 123e6, "0.25": 250e3, "1e3": 1e9, "1.5s": 1500e6, "-1": 0, "-": 0,
		"-2": unread, "NaN": unread, "0x10": unread, "1, 2": unread, "31622400000": maxPlus, "31622400001": unread,
	} {
		got, isRead := parseTook([]byte(value), time.Millisecond)
		if got != max(0, want) || isRead != (want != unread) {
			t.Errorf("%s: got %s, %t", value, got, isRead)
		}
	}
}

func TestPlus(t *testing.T) {
	const text = "prefix: 'took=(?P<took>\\S+) '\ntime: {plus: took, unit: s, zone: Europe/Berlin}\nevents: {a: ^a}"
	for _, c := range []struct{ spec, log, want string }{
		{text, "2026-03-01T10:00:00Z took=1.5 a\n2026-03-01T10:00:01Z took=x a\n2026-03-01T10:00:00Z took=3 other",
			"03-01 10:00:01.5, 03-01 10:00:01, last 03-01 10:00:03 [{bad_duration {1 1}}]"},
		{text, "Feb 28 23:59:59 took=2 a\ntook=5 a", "02-28 23:00:01, 02-28 23:00:01, last 02-28 23:00:01 []"},
		{text, "2026-03-29 01:59:59 took=2 a", "03-29 01:00:01, last 03-29 01:00:01 []"},
		{"format: json\nevents: {a: {match: ., time: {plus: d.ns, unit: ns}}}", `{"ts":"2026-03-01T10:00:00Z","d":{"ns":2e9}}` + "\n" + `{"ts":"2026-03-01T10:00:04Z"}`,
			"03-01 10:00:02, 03-01 10:00:04, last 03-01 10:00:04 [{bad_duration {1 1}}]"},
		{"format: logfmt\ntime: {plus: d, unit: us}\nevents: {a: .}", "ts=2026-03-01T10:00:00Z\nts=2026-03-01T10:00:00Z d=500000", "03-01 10:00:00, 03-01 10:00:00.5, last 03-01 10:00:00.5 []"},
		{"format: csv\ntime: {plus: d, unit: ms}\nevents: {a: .}", "time,d\n2026-03-01T10:00:00Z,250", "03-01 10:00:00.25, last 03-01 10:00:00.25 []"},
	} {
		s := parse(t, c.spec)
		var r Result
		lines := bytes.Split([]byte(c.log), []byte("\n"))
		NewMatcher(s).Match(Input{Lines: lines}, &r)
		m, timeline, written := &r.Specs[0], s.NewTimeline(engine.NoTime), time.Date(2026, 4, 1, 0, 0, 0, 0, time.UTC)
		timeline.Date(&r, m, written, engine.NoTime)
		const layout = "01-02 15:04:05.999"
		got := ""
		for _, h := range m.Hits {
			got += h.At.UTC().Format(layout) + ", "
		}
		last := timeline.Last(&r, m, written)
		got += fmt.Sprint("last ", last.UTC().Format(layout), " ", m.Causes)
		if got != c.want {
			t.Errorf("%s\ngot  %s\nwant %s", c.log, got, c.want)
		}
		if peeked := timeline.Peek(&r, len(lines)-1, last, written); peeked != engine.NoTime && peeked != last {
			t.Errorf("%s: the last line is peeked at %s", c.log, peeked.UTC())
		}
	}
}
