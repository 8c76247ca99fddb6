package schedule

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

const advice = "write a minute, hour, day, month and weekday, as in '0 2 * * *', or one of @hourly, @daily, @weekly, @monthly and @yearly"

// The fields of a crontab line.
const (
	minute = iota
	hour
	day
	_
	weekday
	fieldCount
)

// Parse reads five fields, or a name such as @daily. Its errors say what to write.
func Parse(text string, zone *time.Location) (*Schedule, error) {
	fields := strings.Fields(text)
	text = strings.Join(fields, " ")
	switch {
	case strings.HasPrefix(text, "TZ=") || strings.HasPrefix(text, "CRON_TZ="):
		return nil, errors.New("a schedule cannot name its zone: leave that out, and set time.zone")
	case strings.HasPrefix(text, "@every"):
		return nil, errors.New("@every does not say when it begins: write the times, as in '*/5 * * * *' for every five minutes")
	}

	s := &Schedule{zone: zone}
	var err error
	if len(fields) == fieldCount {
		err = s.parseFields(fields)
		s.isFixed = !isWildcard(fields[minute]) && !isWildcard(fields[hour])
	} else {
		s.readings, err = parseStandard(text)
		s.widest, s.narrowest = s.readings, s.readings
		s.isFixed = text != "@hourly"
	}
	if err != nil {
		return nil, fmt.Errorf("bad schedule: %w; %s", err, advice)
	}
	if s.readings.Minute == 0 || s.readings.Hour == 0 || s.firstReading(time.Unix(0, 0).UTC()).IsZero() {
		return nil, fmt.Errorf("the schedule %q is never due: write a time and a day that its months have", text)
	}
	return s, nil
}

// isWildcard goes by the first character, as cron does, so */2 is one too.
func isWildcard(field string) bool { return field[0] == '*' || field[0] == '?' }

func parseStandard(text string) (*cron.SpecSchedule, error) {
	parsed, err := cron.ParseStandard(text)
	if err != nil {
		return nil, err
	}
	readings, ok := parsed.(*cron.SpecSchedule)
	if !ok {
		return nil, errors.New("it names no times")
	}
	readings.Location = time.UTC
	return readings, nil
}

// parseFields mends the two places where the library differs from crontab(5).
func (s *Schedule) parseFields(fields []string) error {
	readings, err := parseStandard(strings.Join(fields[:weekday], " ") + " *")
	if err != nil {
		return err
	}
	readings.Dow, err = parseWeekdays(fields[weekday])
	if err != nil {
		return err
	}
	// With this bit in either field, both the day and the weekday must fit. Otherwise one is enough.
	// The library, which Kubernetes uses too, sets it for * but not for */2.
	const wildcardBit = 1 << 63
	kubernetesNeedsBoth := (readings.Dom|readings.Dow)&wildcardBit != 0
	cronNeedsBoth := isWildcard(fields[day]) || isWildcard(fields[weekday])
	either, both := *readings, *readings
	either.Dom &^= wildcardBit
	either.Dow &^= wildcardBit
	both.Dom |= wildcardBit

	s.readings, s.widest, s.narrowest = &either, &either, &both
	if cronNeedsBoth {
		s.readings = &both
	}
	if cronNeedsBoth && kubernetesNeedsBoth {
		s.widest = &both
	}
	return nil
}

// parseWeekdays returns a bit for each weekday. Sunday may be 7, which the library refuses.
func parseWeekdays(field string) (uint64, error) {
	const sunday, lateSunday = 1 << 0, 1 << 7
	var days uint64
	for item := range strings.SplitSeq(field, ",") {
		asWeekdays, refusal := parseStandard("* * * * " + item)
		if refusal == nil {
			days |= asWeekdays.Dow
			continue
		}
		asMinutes, err := parseStandard(item + " * * * *")
		if err != nil || asMinutes.Minute >= 2*lateSunday {
			return 0, refusal
		}
		days |= asMinutes.Minute
	}
	if days&lateSunday != 0 {
		days |= sunday
	}
	return days, nil
}
