package schedule

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

func parse(t *testing.T, text, zoneName string) *Schedule {
	t.Helper()
	zone, err := time.LoadLocation(zoneName)
	if err != nil {
		t.Fatal(err)
	}
	s, err := Parse(text, zone)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestNext(t *testing.T) {
	const layout = "2006-01-02T15:04"
	// The times are in UTC, and each follows from the one before. Berlin's clocks change at 01:00 UTC.
	for _, c := range []struct{ text, zone, times string }{
		{"30 2 * * *", "Europe/Berlin", "2026-03-28T01:30 2026-03-29T01:00 2026-03-30T00:30"},
		{"30 2 * * *", "Europe/Berlin", "2026-10-24T00:30 2026-10-25T00:30 2026-10-26T01:30"},
		{"30 * * * *", "Europe/Berlin", "2026-10-25T00:00 2026-10-25T00:30 2026-10-25T01:30 2026-10-25T02:30"},
		{"@hourly", "Europe/Berlin", "2026-10-25T00:00 2026-10-25T01:00 2026-10-25T02:00"},
		{"*/30 2 * * *", "Europe/Berlin", "2026-03-28T01:30 2026-03-30T00:00"},
		{"@daily", "America/Havana", "2026-03-07T05:00 2026-03-08T05:00 2026-03-09T04:00"},
		{"0 12 * * *", "Pacific/Apia", "2011-12-29T22:00 2011-12-30T22:00"},
		{"0 12 * * *", "Europe/Berlin", "2040-12-30T11:00 2040-12-31T11:00 2041-01-01T11:00"},
		{"0 0 * * 6-7", "UTC", "2026-03-02T00:00 2026-03-07T00:00 2026-03-08T00:00 2026-03-14T00:00"},
		{"0 0 3 * mon", "UTC", "2026-03-01T00:00 2026-03-02T00:00 2026-03-03T00:00 2026-03-09T00:00"},
		{"0 0 */2 * mon", "UTC", "2026-03-01T00:00 2026-03-09T00:00 2026-03-23T00:00"},
		{"0 0 29 2 *", "UTC", "2096-02-29T00:00 2104-02-29T00:00"},
	} {
		s, times := parse(t, c.text, c.zone), strings.Fields(c.times)
		at, _ := time.Parse(layout, times[0])
		for _, want := range times[1:] {
			at = s.Next(at)
			if got := at.UTC().Format(layout); got != want {
				t.Errorf("%s in %s: got %s, want %s", c.text, c.zone, got, want)
			}
		}
	}
}

// A daemon that wakes every minute, as cron(8) describes it, runs jobs at the same moments.
func TestAgreesWithADaemon(t *testing.T) {
	changes := map[string][]string{
		"Europe/Berlin":       {"2026-03-28", "2026-10-24"},
		"America/Santiago":    {"2026-04-04", "2026-09-05"},
		"Australia/Lord_Howe": {"2026-04-03", "2026-10-02"},
	}
	for zone, days := range changes {
		for _, text := range []string{"0 2 * * *", "15,45 0-3,23 * * *", "59 1 * * *", "0 3 * * *", "@daily", "*/20 2 * * *", "10 * * * *", "0 */2 * * *"} {
			for _, day := range days {
				start, _ := time.Parse(time.DateOnly, day)
				compareWithDaemon(t, parse(t, text, zone), start)
			}
		}
	}
}

func compareWithDaemon(t *testing.T, s *Schedule, start time.Time) {
	t.Helper()
	fits := func(reading time.Time) bool { return s.readings.Next(reading.Add(-time.Second)).Equal(reading) }
	handled := start.Add(s.offsetAt(start))
	for now := start.Add(time.Minute); now.Sub(start) < 72*time.Hour; now = now.Add(time.Minute) {
		reading := now.Add(s.offsetAt(now))
		runs := !s.isFixed && fits(reading)
		for handled.Before(reading) {
			handled = handled.Add(time.Minute)
			runs = runs || s.isFixed && fits(handled)
		}
		for _, before := range []time.Duration{time.Nanosecond, time.Minute} {
			if isDue := s.Next(now.Add(-before)).Equal(now); isDue != runs {
				t.Fatalf("at %s the daemon runs the job: %t", now.In(s.zone), runs)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"@every 5m": "*/5", "TZ=UTC": "time.zone", "CRON_TZ=UTC 0 2 * * *": "time.zone", "0 0 30 2 *": "never due", ", 0 * * *": "never due",
		"": "0 2 * * *", "@reboot": "@daily", "0 0 2 * * *": "5 fields", "0 24 * * *": "maximum", "0 0 * * 8": "maximum",
	} {
		_, err := Parse(text, time.UTC)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestWhereSchedulersDiffer(t *testing.T) {
	const layout = "2006-01-02T15:04"
	// The times are as in TestNext. One that is not certain ends with a question mark.
	for _, c := range []struct{ text, zone, times string }{
		{"30 2 * * *", "Europe/Berlin", "2026-03-28T01:30 2026-03-29T01:00? 2026-03-30T00:30"},
		{"0 2,3 * * *", "Europe/Berlin", "2026-03-28T02:00 2026-03-29T01:00 2026-03-30T00:00"},
		{"30 2 * * *", "Europe/Berlin", "2026-10-24T00:30 2026-10-25T00:30 2026-10-25T01:30? 2026-10-26T01:30"},
		{"@hourly", "Europe/Berlin", "2026-10-24T23:00 2026-10-25T00:00 2026-10-25T01:00? 2026-10-25T02:00"},
		{"0 0 1-2 * mon", "UTC", "2026-02-28T00:00 2026-03-01T00:00? 2026-03-02T00:00 2026-03-09T00:00?"},
		{"0 0 */2 * mon", "UTC", "2026-03-01T00:00 2026-03-02T00:00? 2026-03-03T00:00? 2026-03-05T00:00? 2026-03-07T00:00? 2026-03-09T00:00"},
		{"0 0 */2 * *", "UTC", "2026-03-01T00:00 2026-03-03T00:00 2026-03-05T00:00"},
		{"0 0 * * 7", "UTC", "2026-03-01T00:00 2026-03-08T00:00"},
	} {
		s, times := parse(t, c.text, c.zone), strings.Fields(c.times)
		at, _ := time.Parse(layout, times[0])
		for _, want := range times[1:] {
			at = s.NextPossible(at)
			got := at.UTC().Format(layout)
			if !s.IsCertain(at) {
				got += "?"
			}
			if got != want {
				t.Errorf("%s in %s: got %s, want %s", c.text, c.zone, got, want)
			}
		}
	}
}
