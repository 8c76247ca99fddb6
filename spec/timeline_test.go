package spec

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/engine"
)

const anyEvent = "events: {a: EVENT}\nexpect: any\n"

var lastWritten = time.Date(2026, 6, 1, 23, 0, 0, 0, time.UTC)

// datesOf returns the times of a log's events, with a ! for each misfit, and then that of its end.
func datesOf(s *Spec, log string, batchSize int) string {
	matcher, timeline := NewMatcher(s), s.NewTimeline(engine.NoTime)
	show := func(at engine.Time) string {
		if at == engine.NoTime {
			return "none"
		}
		return at.UTC().Format("01-02T15:04")
	}
	var r Result
	var times []string
	end, misfits := engine.NoTime, 0
	for lines := range slices.Chunk(bytes.Split([]byte(log), []byte("\n")), batchSize) {
		matcher.Match(Input{Lines: lines}, &r)
		m := &r.Specs[0]
		timeline.Date(&r, m, lastWritten, engine.NoTime)
		for _, h := range m.Hits {
			times = append(times, show(h.At))
		}
		misfits += m.BadTime.Count
		if last := timeline.Last(&r, m, lastWritten); last != engine.NoTime {
			end = last
		}
	}
	return strings.Join(times, " ") + strings.Repeat("!", misfits) + " to " + show(end)
}

func TestTimesDoNotDependOnBatches(t *testing.T) {
	const utc, json = "time: {zone: UTC}", "format: json\ntime: {zone: UTC}"
	for name, c := range map[string]struct{ settings, log, want string }{
		"days pass between events": {utc, "10:00:00 EVENT\n16:00:00\n22:00:00\n04:00:00\nEVENT\n10:01:00 EVENT",
			"06-01T10:00 06-02T04:00 06-02T10:01 to 06-02T10:01"},
		"a stray time of day": {utc, "10:00:00 EVENT\n00:00:05 spent\n00:00:09 spent\n10:01:00 x\n10:02:00 EVENT",
			"06-01T10:00 06-01T10:02 to 06-01T10:02"},
		"a date among times of day": {utc, "09:00:00 x\ndue 2026-01-01 00:00:00\n10:00:00 EVENT\ndue 2027-01-01 00:00:00",
			"06-01T10:00 to 06-01T10:00"},
		"a time of day among dates": {utc, "2026-03-01 10:00:00 EVENT\n00:00:05 spent\nEVENT", "03-01T10:00 03-01T10:00 to 03-01T10:00"},
		"a layout that does not fit": {"time: {layout: '%d.%m.%Y %T'}", "EVENT due 2026-02-01T00:00:00Z\n2026-03-01T10:00:00Z EVENT",
			"none 03-01T10:00!! to 03-01T10:00"},
		"a field that cannot be read": {"format: json\ntime: {field: at}", `{"at":"soon","EVENT":"2026-02-01T00:00:00Z"}`, "none! to none"},
		"OpenTelemetry": {json, `{"EVENT":"2026-02-01T00:00:00Z","observedTimeUnixNano":"1772359320000000000","timeUnixNano":1772359200000000000}
{"EVENT":1,"time_unix_nano":"0","observed_time_unix_nano":"1772359260000000000"}`, "03-01T10:00 03-01T10:01 to 03-01T10:01"},
		"date and time in two fields": {"format: logfmt\n" + utc, `date=2026-03-01 time=10:00:00 EVENT due=2026-02-01T00:00:00Z
2026-03-01T10:01:00Z EVENT date=2026-04-01 time=12:00:00`, "03-01T10:00 03-01T10:01 to 03-01T10:01"},
	} {
		s := parse(t, anyEvent+c.settings)
		for batchSize := 1; batchSize <= 6; batchSize++ {
			if got := datesOf(s, c.log, batchSize); got != c.want {
				t.Errorf("%s, in batches of %d:\ngot  %s\nwant %s", name, batchSize, got, c.want)
			}
		}
	}
}

func TestSourceBeatsTimeOfDay(t *testing.T) {
	s, sent := parse(t, anyEvent), time.Date(2026, 3, 1, 9, 0, 0, 0, time.UTC)
	var r Result
	NewMatcher(s).Match(Input{Lines: [][]byte{[]byte("10:00:00 EVENT")}, Time: func(int) time.Time { return sent }}, &r)
	if got := describe(s, &r, &r.Specs[0]); got != "a [] [] 2026-03-01T09:00:00" {
		t.Error("got", got)
	}
}

func TestPeekKnowsTheDayOfAnEarlierLine(t *testing.T) {
	s := parse(t, anyEvent+"time: {zone: UTC}")
	var r Result
	NewMatcher(s).Match(Input{Lines: bytes.Fields([]byte("08:00:00 14:00:00 20:00:00"))}, &r)
	timeline := s.NewTimeline(engine.NoTime)
	last := timeline.Last(&r, &r.Specs[0], lastWritten)
	if got := time.Duration(last - timeline.Peek(&r, 0, last, lastWritten)); got != 12*time.Hour {
		t.Error("the first line is before the last by", got)
	}
}

func TestSpecsThatPeekAtOneResultKeepTheirOwnTimes(t *testing.T) {
	hoursEast := []int{0, 2, 0, 2}
	var specs []*Spec
	var timelines []*Timeline
	for _, hours := range hoursEast {
		s := parse(t, anyEvent+fmt.Sprintf("time: {layout: '%%F %%T', zone: '+%02d:00', search: %d}", hours, 50*hours+1))
		specs = append(specs, s)
		timelines = append(timelines, s.NewTimeline(engine.NoTime))
	}
	matcher := NewMatcher(specs...)
	// The Result is used again.
	var r Result
	for day := 1; day <= 2; day++ {
		shown := func(line int) time.Time { return time.Date(2026, 3, day, 10, line, 0, 0, time.UTC) }
		var lines [][]byte
		for line := range 4 {
			// Only the specs that search further than the first byte find the odd lines' times.
			lines = append(lines, []byte(strings.Repeat("- ", line%2)+shown(line).Format(time.DateTime)))
		}
		matcher.Match(Input{Lines: lines}, &r)
		for _, line := range []int{0, 1, 2, 3, 1, 0} {
			for i, hours := range hoursEast {
				want := engine.Time(shown(line).Add(-time.Duration(hours) * time.Hour).UnixNano())
				if hours == 0 && line%2 == 1 {
					want = engine.NoTime
				}
				if got := timelines[i].Peek(&r, line, engine.NoTime, lastWritten); got != want {
					t.Errorf("day %d, line %d, spec %d: got %v, want %v", day, line, i, got, want)
				}
			}
		}
	}
}

// Specs that date alike share the search for a Result's last dated line. No other spec or Result may get their answer.
func TestSpecsAreDatedTogetherAsAlone(t *testing.T) {
	var all []*Spec
	for _, settings := range []string{
		"time: {zone: UTC}\nevents: {a: began}",
		"time: {zone: UTC}\nevents: {a: ended}",
		"time: {zone: UTC}\nevents: {a: never}",
		"time: {zone: UTC, layout: '%d.%m.%Y %H:%M'}\nevents: {a: never}",
		"time: {zone: UTC, field: first}\nformat: logfmt\nevents: {a: never}",
		"time: {zone: UTC, field: second}\nformat: logfmt\nevents: {a: never}",
		"time: {zone: UTC}\nevents: {a: absent}",
	} {
		all = append(all, parse(t, settings))
	}
	written := time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)
	last := func(s *Spec, r *Result, m *Matches) engine.Time {
		timeline := s.NewTimeline(engine.NoTime)
		timeline.Date(r, m, written, engine.NoTime)
		return timeline.Last(r, m, written)
	}
	var together Result
	for _, log := range []string{
		"2026-03-01T10:00:00Z began\n2026-03-01T10:00:01Z ended\nplain",
		"2026-03-02T10:00:00Z other\n02.03.2026 11:00 other\nplain",
		"plain\nbegan\nplain",
		"plain\nfirst=2026-03-03T10:00:00Z second=2026-03-04T10:00:00Z\nplain",
	} {
		in := Input{Lines: bytes.Split([]byte(log), []byte("\n"))}
		NewMatcher(all...).Match(in, &together)
		for i, s := range all {
			var alone Result
			NewMatcher(s).Match(in, &alone)
			if got, want := last(s, &together, &together.Specs[i]), last(s, &alone, &alone.Specs[0]); got != want {
				t.Errorf("spec %d on %q: got %v, and alone %v", i, log, got, want)
			}
		}
	}
}
