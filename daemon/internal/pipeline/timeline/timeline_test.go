package timeline

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/engine"
)

// at reads 10:00 or 10:00:05 as a time of one day, and 2062 or 1970 as a year.
func at(text string) engine.Time {
	for _, layout := range []string{"15:04", time.TimeOnly} {
		if t, err := time.Parse("2006-01-02 "+layout, "2026-03-01 "+text); err == nil {
			return TimeOf(t)
		}
	}
	t, _ := time.Parse("2006", text)
	return TimeOf(t)
}

func show(t engine.Time) string { return strings.TrimSuffix(t.UTC().Format(time.TimeOnly), ":00") }

func readingsOf(log string) (readings []Reading) {
	for line, text := range strings.Fields(log) {
		readings = append(readings, Reading{Line: int64(line), At: at(text)})
	}
	return readings
}

// placer writes each line's time. A stray has its bounds, and late=5s or moved=-1h0m0s goes before the line that has that mark.
type placer struct {
	Timeline
	words []string
}

func (p *placer) follow(plan Plan, readings []Reading) {
	offset, marks := p.Offset, plan.Marks
	for _, r := range readings {
		word := ""
		for ; len(marks) > 0 && marks[0].Line <= r.Line; marks = marks[1:] {
			switch mark := marks[0]; mark.Kind {
			case ShowsLateness:
				p.words = append(p.words, fmt.Sprint("late=", mark.Late.By))
			case Stray:
				word = show(mark.Earliest.Add(offset)) + ".." + show(mark.Latest.Add(offset))
			case NewClock:
				offset = mark.Clock.Offset
			case Moved:
				offset += mark.By
				p.words = append(p.words, fmt.Sprint("moved=", mark.By))
			}
		}
		if word == "" {
			word = show(r.At.Add(offset))
		}
		p.words = append(p.words, word)
	}
	p.Timeline = plan.After
}

func placeInBatches(b Backlog, size int) string {
	p := placer{Timeline: New()}
	for len(b.Readings) > 0 {
		batch := b.Readings[:min(size, len(b.Readings))]
		b.End = batch[len(batch)-1].Line + 1
		plan, _ := p.Backlog(b)
		p.follow(plan, batch)
		b.Readings = b.Readings[len(batch):]
	}
	return strings.Join(p.words, " ")
}

func TestBacklogs(t *testing.T) {
	const live, compared = "live", "compared"
	for name, c := range map[string]struct{ log, want, setting string }{
		"a tidy log":                            {"10:00 10:00 10:14", "10:00 10:00 10:14", ""},
		"a quiet night":                         {"01:00 09:00", "01:00 09:00", ""},
		"lateness is told before it matters":    {"10:00:00 10:00:08 10:00:04", "late=5s 10:00 10:00:08 10:00:04", ""},
		"lateness is told once":                 {"10:00:08 10:00:04 10:00:16 10:00:13", "late=5s 10:00:08 10:00:04 10:00:16 10:00:13", ""},
		"a late line after a night":             {"01:00 09:00:10 09:00", "01:00 late=11s 09:00:10 09:00", ""},
		"a child in another zone":               {"10:00 18:00:01 10:00:02", "10:00 10:00..10:00:02 10:00:02", ""},
		"a line from 1970":                      {"10:00 1970 10:01", "10:00 10:00..10:01 10:01", ""},
		"a wrong date in a silence":             {"01:00 2062 09:00", "01:00 01:00..09:00 09:00", ""},
		"a first line from 2062":                {"2062 10:00", "10:00..10:00 10:00", ""},
		"a run of strays keeps its pace":        {"10:00 18:01 18:09 10:10", "10:00 10:00..10:02 10:08..10:10 10:10", ""},
		"a download after a quiet spell":        {"10:00 10:50 10:09 10:51", "10:00 10:50 10:50..10:51 10:51", ""},
		"a log that stays back has returned":    {"10:00 10:50 10:09 10:10", "10:00 10:00..10:09 10:09 10:10", ""},
		"two zones, and the eastern is last":    {"08:00 10:00:01 08:00:02 10:00:03", "08:00 08:00..08:00:02 08:00:02 08:00:04", ""},
		"a clock that is set back":              {"10:00 09:20 09:25", "10:00 10:00 10:05", ""},
		"a shipper sends 20 minutes again":      {"10:00 09:40 09:50 10:00:01", "late=10m1s 10:00 10:00..10:00:01 09:50 10:00:01", ""},
		"a download ends the log":               {"10:00 09:20", "10:00 10:00..10:00", compared},
		"a download ends a sparse log":          {"01:00 02:00 03:00 01:00:30", "01:00 02:00 03:00 03:00..03:00", ""},
		"a first line from 1970":                {"1970 10:00", "10:00..10:00 10:00", ""},
		"a connection that lasted the night":    {"01:00 09:00 09:05 03:00 09:06", "01:00 09:00 09:05 09:05..09:06 09:06", ""},
		"a silence that no zone explains":       {"10:00 11:00:01 10:00:02 10:50", "10:00 10:00..10:00:02 10:00:02 10:50", ""},
		"summer time ends in a log read as UTC": {"02:59:58 02:00:01 02:01", "02:59:58 03:00:01 03:01", ""},
		"a clock that is set right again":       {"10:00 05:00 05:10 " + strings.Repeat("05:10 ", LinesAhead) + "10:11", "10:00 10:00 10:10 " + strings.Repeat("10:10 ", LinesAhead) + "10:11", ""},
		"a log that is compared with another":   {"10:00 09:00:30 09:20", "10:00 moved=-59m30s 09:00:30 09:20", compared},
		"unless it ends soon after":             {"10:00 09:20 09:25", "10:00 10:00 10:05", compared},
		"a live log cannot reach the future":    {"11:59 23:00 23:01", "11:59 11:59 12:00", live},
	} {
		b := Backlog{Readings: readingsOf(c.log), Read: math.MaxInt64, Future: at("2030"), KeepsToReadings: c.setting == compared}
		if c.setting == live {
			b.Future = at("12:15")
		}
		for _, size := range []int{1, 2, len(b.Readings)} {
			if got := placeInBatches(b, size); got != c.want {
				t.Errorf("%s, in batches of %d: got %.200q, want %.200q", name, size, got, c.want)
			}
		}
	}
}

func TestHowFarALookAheadGoes(t *testing.T) {
	for name, c := range map[string]struct {
		leap, between string
		within        int
	}{
		"after a leap forward":                {"2062", "2062", maxLinesAhead},
		"once the log has run on from that":   {"2062", "2063", LinesAhead},
		"after a leap back, which fires none": {"1970", "1970", LinesAhead},
	} {
		for lines, returns := range map[int]bool{c.within - 1: true, c.within: false} {
			readings := readingsOf("10:00 " + c.leap)
			for range lines - 1 {
				readings = append(readings, Reading{Line: int64(len(readings)), At: at(c.between)})
			}
			b := Backlog{Readings: readings, End: 2, Read: int64(len(readings)), Future: at("2100")}
			if _, isWhole := New().Backlog(b); isWhole == returns {
				t.Errorf("%s: with %d lines, the plan is whole: %t", name, lines, isWhole)
			}
			b.Readings = append(b.Readings, Reading{Line: b.Read, At: at("10:01")})
			b.Read++
			plan, _ := New().Backlog(b)
			if isStray := slices.ContainsFunc(plan.Marks, func(m Mark) bool { return m.Kind == Stray }); isStray != returns {
				t.Errorf("%s: with a return after %d lines, it is a stray: %t", name, lines, isStray)
			}
		}
	}
}

// Each word of a live log is a reading, and after @ its arrival. The log is read to its end after each.
func TestLiveLogs(t *testing.T) {
	for name, c := range map[string]struct{ log, want string }{
		"a tidy log":                {"10:00@10:00 10:05@10:05", "10:00 10:05"},
		"a quiet night":             {"01:00@01:00 09:00@09:00", "01:00 09:00"},
		"a buffer":                  {"10:00@10:00:04 10:00:05@10:00:08", "late=5s 10:00 10:00:05"},
		"a log two hours west":      {"08:00@10:00:01 08:05@10:05:01", "10:00 late=1.25s 10:05"},
		"a log that is a bit fast":  {"10:01@10:00 10:06@10:05", "10:00 10:05"},
		"one fast sender among two": {"10:00@10:00 10:06@10:05", "10:00 10:06"},
		"senders in two zones":      {"10:00@10:00 08:01@10:01 10:02@10:02", "10:00 10:01 10:02"},
		"a line from 2062":          {"10:00@10:00 2062@10:01 10:02@10:02", "10:00 10:01 10:02"},
		"a zone after a long quiet": {"01:00@01:00 08:00@10:00", "01:00 10:00"},
		"a shipper that is held up": {"10:00@10:00 10:20@12:00", "10:00 10:20 moved=1h40m0s"},
		"a step back in a quiet":    {"10:00@10:00 09:46@10:06", "10:00 10:06"},
	} {
		p := placer{Timeline: New()}
		for word := range strings.FieldsSeq(c.log) {
			reading, wall, _ := strings.Cut(word, "@")
			readings := readingsOf(reading)
			arrival := Arrival{Written: at(wall).UTC(), Read: at(wall).UTC()}
			p.follow(p.Live(readings, arrival), readings)
			p.follow(p.CatchUp(readings[0].At, arrival), readings)
			p.words = p.words[:len(p.words)-1] // the line has been shown already
		}
		if got := strings.Join(p.words, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// The judge moves all of a name's deadlines to the offset of its latest event.
func TestANameIsNotUsedForTwoOffsets(t *testing.T) {
	noon := Arrival{Written: at("12:00").UTC(), Read: at("12:00").UTC()}
	plan, _ := New().Backlog(Backlog{Readings: readingsOf("10:00"), End: 1, Read: math.MaxInt64, Future: at("12:15")})
	west := plan.After.CatchUp(at("10:00"), noon).After
	right := west.Live(readingsOf("12:00"), noon).After
	if west.Offset != 2*time.Hour || right.Offset != 0 || west.Name == right.Name {
		t.Errorf("the clocks are %+v and %+v", west.Clock, right.Clock)
	}
}

func TestHowLongLatenessHolds(t *testing.T) {
	for by, memory := range map[time.Duration]time.Duration{10 * time.Second: 24 * time.Hour, 11 * time.Second: Far} {
		p := Plan{After: New()}
		p.showLateness(0, by, at("10:00"))
		holds := func(after time.Duration) bool { return p.After.Lateness.At(at("10:00").Add(after)).By >= by }
		if !holds(memory) || holds(2*memory+time.Second) {
			t.Errorf("%s is remembered as %v", by, p.After.Lateness)
		}
	}
}

func TestALogThatIsAlwaysLateNeedsFewMarks(t *testing.T) {
	var readings []Reading
	for line := range int64(100_000) {
		behind := time.Duration(line*7919%60_000) * time.Millisecond
		readings = append(readings, Reading{Line: line, At: at("01:00").Add(time.Duration(line)*100*time.Millisecond - behind)})
	}
	plan, _ := New().Backlog(Backlog{Readings: readings, End: math.MaxInt64, Read: math.MaxInt64, Future: at("2030")})
	if len(plan.Marks) > 100 || len(plan.After.Lateness) > 4 || plan.After.Lateness.At(plan.After.Now()).By < 50*time.Second {
		t.Errorf("%d marks leave %v", len(plan.Marks), plan.After.Lateness)
	}
}
