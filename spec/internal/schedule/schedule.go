// Package schedule says when a crontab line is due. Next follows Debian's cron. Other
// schedulers differ from that, so NextPossible and IsCertain say where any runs a job, and where all do.
//
//	                        cron               Kubernetes    systemd
//	a day and a weekday     either             either        both
//	the same, one as */2    both               either        both
//	a skipped time          after the change   never         never
//	a repeated time         the first          both          the first
//
// Cron treats a job with a wildcard in its minute or hour as Kubernetes does.
package schedule

import (
	"time"

	"github.com/robfig/cron/v3"
)

// largestShift is where cron(8) stops taking a change of the clock for summer time.
const largestShift = 3 * time.Hour

// Schedule is immutable, and safe for concurrent use.
type Schedule struct {
	// readings works on what the wall clock shows, written as if in UTC, which has no clock changes.
	readings *cron.SpecSchedule
	zone     *time.Location
	// isFixed is for a job with no wildcard in its minute or hour. It is due
	// right after a change that skips its time, and once if a change repeats it.
	isFixed bool
	// widest are the readings on the days that any scheduler takes, and narrowest on those that all do.
	widest, narrowest *cron.SpecSchedule
}

// NextPossible is Next for the moments at which any scheduler runs the job.
func (s *Schedule) NextPossible(after time.Time) time.Time {
	byClock := Schedule{readings: s.widest, zone: s.zone}
	due := byClock.Next(after)
	// Only a time that a change skips can come before that.
	if end := s.periodAt(after).end; end.IsZero() || !due.IsZero() && due.Before(end) {
		return due
	}
	if byCron := s.Next(after); due.IsZero() || !byCron.IsZero() && byCron.Before(due) {
		return byCron
	}
	return due
}

// IsCertain reports whether every scheduler runs the job at a moment.
func (s *Schedule) IsCertain(at time.Time) bool {
	p := s.periodAt(at)
	if isRepeated := at.Before(p.start.Add(-p.shift)); isRepeated {
		return false
	}
	reading := at.UTC().Add(p.offset)
	return s.narrowest.Next(reading.Add(-time.Second)).Equal(reading)
}

// Next returns the first moment strictly after the given one, or the zero time.
func (s *Schedule) Next(after time.Time) time.Time {
	from := after.Truncate(time.Second).Add(time.Second)
	// Each turn searches one period, in which the zone's offset stays the same.
	for {
		p := s.periodAt(from)
		due := s.firstIn(p, from)
		if due.IsZero() || p.end.IsZero() || due.Before(p.end) {
			return due
		}
		from = p.end
	}
}

// period is a stretch of time between two changes of a zone's offset.
type period struct {
	// start and end are zero if there is no such change.
	start, end time.Time
	offset     time.Duration
	// shift is how far the clock was put forward at start.
	shift time.Duration
}

func (s *Schedule) periodAt(t time.Time) period {
	p := period{offset: s.offsetAt(t)}
	p.start, p.end = t.In(s.zone).ZoneBounds()
	// Beyond a zone's table, package time ends a leap year's last period a day early.
	if !p.end.IsZero() && !p.end.After(t) {
		p.end = p.end.Add(24 * time.Hour)
	}
	if !p.start.IsZero() {
		p.shift = p.offset - s.offsetAt(p.start.Add(-time.Second))
	}
	return p
}

func (s *Schedule) offsetAt(t time.Time) time.Duration {
	_, seconds := t.In(s.zone).Zone()
	return time.Duration(seconds) * time.Second
}

// firstIn returns the first moment that is not before from, supposing that p never ends.
func (s *Schedule) firstIn(p period, from time.Time) time.Time {
	if s.isFixed && p.shift.Abs() < largestShift {
		// At the change the clock would have shown what it now shows at resumed.
		// A fixed job has had the readings before that, and none after it.
		resumed := p.start.Add(-p.shift)
		if from.Equal(p.start) || from.Before(resumed) {
			from = resumed
		}
	}
	reading := s.firstReading(from.UTC().Add(p.offset))
	if reading.IsZero() {
		return reading
	}
	due := reading.Add(-p.offset)
	if due.Before(p.start) {
		return p.start // its time was skipped
	}
	return due
}

// firstReading returns the first reading of the clock that fits and is not before from, or the zero time.
func (s *Schedule) firstReading(from time.Time) time.Time {
	// The library gives up after five years, but Feb 29 can take forty to fall on a Sunday again.
	const searched, longestWait = 5, 40
	for years := 0; years <= longestWait; years += searched {
		reading := s.readings.Next(from.AddDate(years, 0, 0).Add(-time.Second))
		if !reading.IsZero() {
			return reading
		}
	}
	return time.Time{}
}
