package spec

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/engine"
)

// shortTime stands for a time on 2026-03-01: @10:00 in ISO's form, and ~10:00 in that of an access log.
var shortTime = regexp.MustCompile(`@(\d\d:\d\d)|~(\d\d:\d\d)`)

func expandTimes(line string) []byte {
	return shortTime.ReplaceAllFunc([]byte(line), func(short []byte) []byte {
		if short[0] == '~' {
			return []byte("01/Mar/2026:" + string(short[1:]) + ":00 +0000")
		}
		return []byte("2026-03-01 " + string(short[1:]) + ":00")
	})
}

func clockOf(at engine.Time) string {
	if at == engine.NoTime {
		return "-"
	}
	return at.UTC().Format("15:04")
}

// readingsOf returns each line's time, with a ? for an undated event, and then that of the log's end.
// The lines are peeked at only once all are dated, and another spec has read each batch first.
func readingsOf(s, other *Spec, lines [][]byte, batchSize int) string {
	matcher := NewMatcher(other, s)
	timelines := []*Timeline{other.NewTimeline(engine.NoTime), s.NewTimeline(engine.NoTime)}
	var results []*Result
	end := engine.NoTime
	for batch := range slices.Chunk(lines, batchSize) {
		r := new(Result)
		matcher.Match(Input{Lines: batch}, r)
		var last engine.Time
		for i, timeline := range timelines {
			timeline.Date(r, &r.Specs[i], lastWritten, engine.NoTime)
			last = timeline.Last(r, &r.Specs[i], lastWritten)
		}
		if last != engine.NoTime {
			end = last
		}
		results = append(results, r)
	}
	var all []string
	for _, r := range results {
		var readings []string
		for line := range r.input.Lines {
			readings = append(readings, clockOf(timelines[1].Peek(r, line, end, lastWritten)))
		}
		for _, h := range r.Specs[1].Hits {
			if readings[h.Line] != clockOf(h.At) {
				readings[h.Line] = clockOf(h.At) + "?"
			}
		}
		all = append(all, readings...)
	}
	return strings.Join(all, " ") + " to " + clockOf(end)
}

func TestOnlyADateAtTheLogsPositionCounts(t *testing.T) {
	const (
		plain    = anyEvent + "time: {zone: UTC}"
		layout   = anyEvent + "time: {zone: UTC, layout: '%d.%m.%Y %R'}"
		json     = plain + "\nformat: json"
		dialects = "time: {zone: UTC}\nexpect: any\nevents: {a: EVENT, b: {prefix: '^web1 ', match: OTHER}}"
	)
	other := parse(t, "events: {a: x}\nexpect: any\ntime: {zone: UTC}")
	for name, c := range map[string]struct{ spec, log, want string }{
		"quoted dates": {plain, "@10:00 EVENT\n  valid until @23:00\n\tat @23:00\nCaused by: expired at @23:00\nExpires: @23:00\nnotAfter=@23:00\n  @23:00",
			"10:00 - - - - - - to 10:00"},
		"no events":                            {plain, "@10:00 up\n  last backup: @01:00\n@10:01 x\nExpires: @23:00", "10:00 - 10:01 - to 10:01"},
		"an undated event after a quoted date": {plain, "@10:00 x\n  until @23:00\nEVENT", "10:00 - 10:00? to 10:00"},
		"events that quote": {plain, "@10:00 EVENT\n@10:01 x\n  EVENT @23:00\nEVENT valid until @23:00\nlast EVENT backup: @23:00\n@10:02 EVENT",
			"10:00 10:01 10:01? 10:01? 10:01? 10:02 to 10:02"},
		"an event in another format": {plain, "@10:00 EVENT\nINFO @10:01 EVENT\nWARN @10:02 x\n@10:03 x", "10:00 10:01 10:02 10:03 to 10:03"},
		"an access log": {plain, "1.2.3.4 - - [~10:00] x\n10.20.30.40, 10.0.0.1 - frank [~10:01] EVENT\n::1 - - [~10:02] x\nsaid [~23:00]",
			"10:00 10:01 10:02 - to 10:02"},
		"an access log with names": {plain, "a.example - - [~10:00] x\nshop.example:80 1.2.3.4 - frank [~10:01] x", "10:00 10:01 to 10:01"},
		"errors among accesses":    {plain, "2026/03/01 10:00:00 [error] EVENT\n1.2.3.4 - - [~10:01] x\n2026/03/01 10:02:00 [warn] x", "10:00 10:01 10:02 to 10:02"},
		"padded levels":            {plain, "INFO  @10:00 x\n WARN @10:01 EVENT\nERROR @10:02 x\nExpires @23:00\n  WARN @23:00", "10:00 10:01 10:02 - - to 10:02"},
		"threads":                  {plain, "INFO [main] @10:00 x\nWARN [Signal Dispatcher] @10:01 x\nvalid until @23:00", "10:00 10:01 - to 10:01"},
		"Rails":                    {plain, "I, [@10:00 #7]  INFO -- : EVENT\nW, [@10:01 #7]  WARN -- : x\n  due [@23:00]", "10:00 10:01 - to 10:01"},
		"docker-compose":           {plain, "web_1     | @10:00 x\nworker_12 | @10:01 x\nweb_1     |   valid until @23:00", "10:00 10:01 - to 10:01"},
		"auditd": {plain, "type=LOGIN msg=audit(1772359200.000:1): x\nnode=a type=PATH msg=audit(1772359260.000:2): x",
			"10:00 10:01 to 10:01"},
		"a header like a sentence": {plain, "web1 shop @10:00 x\nweb1 shop @10:01 EVENT\nweb1 shop @10:02 x\nweb1 shop @10:03 EVENT",
			"- 10:01 10:02 10:03 to 10:03"},
		"a banner":          {plain, "Started: @09:00\nINFO @10:00 x\nINFO @10:01 EVENT\nINFO @10:02 x\nStarted: @23:00", "09:00 - 10:01 10:02 - to 10:02"},
		"a banner in prose": {plain, "Log opened at @09:00\nINFO @10:00 x", "- 10:00 to 10:00"},
		"a start in a stack trace": {plain, "  valid until @23:00\nCaused by: expired at @23:00\nINFO @10:00 x\n  valid until @23:00",
			"- - 10:00 - to 10:00"},
		"a start at an event that quotes": {plain, "  EVENT @23:00\n@10:00 EVENT\n  until @23:00", "23:00 10:00 - to 10:00"},
		"JSON":                            {json, `{"ts":"@10:00","EVENT":1}` + "\n" + `{"due":"@23:00"}`, "10:00 - to 10:00"},
		"two dialects": {dialects, "INFO @10:00 EVENT\nweb1 @10:01 OTHER\nINFO @10:02 x\nweb1 @10:03 x\nvalid until @23:00",
			"10:00 10:01 10:02 10:03 - to 10:03"},
		"a dialect like a sentence": {dialects, "@10:00 EVENT\nweb1 shop: @10:01 OTHER\n@10:02 EVENT\nweb1 shop: @10:03 x", "10:00 10:01 10:02 10:03 to 10:03"},
		"a layout": {layout, "[01.03.2026 10:00] EVENT\n 1.03.2026 10:01 x\n  01.03.2026 23:00\nEVENT valid until 01.03.2026 23:00",
			"10:00 10:01 - 10:01? to 10:01"},
		"a layout after a header": {layout, "@09:00 web1 shop: EVENT\n@09:00 web1 shop: 01.03.2026 10:00 EVENT\n@09:00 web1 shop: 01.03.2026 10:01 x",
			"09:00 10:00 10:01 to 10:01"},
	} {
		s := parse(t, c.spec)
		var lines [][]byte
		for line := range strings.SplitSeq(c.log, "\n") {
			lines = append(lines, expandTimes(line))
		}
		for batchSize := 1; batchSize <= len(lines); batchSize++ {
			if got := readingsOf(s, other, lines, batchSize); got != c.want {
				t.Errorf("%s, in batches of %d:\ngot  %s\nwant %s", name, batchSize, got, c.want)
			}
		}
	}
}

func TestAnEventThatQuotesItsDateIsUndated(t *testing.T) {
	s := parse(t, anyEvent)
	var r Result
	lines := bytes.Split([]byte("2026-03-01T10:00:00Z EVENT\n  EVENT 2027-01-01T00:00:00Z\nEVENT"), []byte("\n"))
	NewMatcher(s).Match(Input{Lines: lines}, &r)
	m, timeline := &r.Specs[0], s.NewTimeline(engine.NoTime)
	const arrival = engine.Time(7)
	timeline.Date(&r, m, lastWritten, arrival)
	if m.Hits[1].At != arrival || m.Undated != (Oddity{Count: 2, First: 1}) || timeline.Dated != 1 {
		t.Errorf("it is at %v, %+v are undated, and %d dated", m.Hits[1].At, m.Undated, timeline.Dated)
	}
}

func TestSourceBeatsADateInProse(t *testing.T) {
	s, sent := parse(t, anyEvent), time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)
	for line, want := range map[string]string{
		"EVENT valid until 2027-01-01T00:00:00Z": "a [] [] 2026-03-01T09:00:00",
		"INFO 2026-03-01T08:59:00Z EVENT":        "a [] [] 2026-03-01T08:59:00",
	} {
		var r Result
		NewMatcher(s).Match(Input{Lines: [][]byte{[]byte(line)}, Time: func(int) time.Time { return sent }}, &r)
		if got := describe(s, &r, &r.Specs[0]); got != want {
			t.Errorf("%q: got %s, want %s", line, got, want)
		}
	}
}
