package stamp

import (
	"math"
	"time"
)

// Unknown is a time that nothing has told yet.
const Unknown int64 = math.MinInt64

// Resolver turns the stamps of one log, in order, into times.
type Resolver struct {
	// Previous is the last time resolved, or Unknown.
	Previous int64
	// Live says that lines are read as they are written.
	Live bool

	zone *time.Location
	// Wall-clock readings from low to high have this one offset.
	low, high, offset int64
	// Adding shift dates a yearless stamp of shiftDay, a day of leapYear.
	shiftDay, shift int64
	// falseCommonYear is a guessed year that then had a Feb 29, or 0. Moving all
	// later dates up by a day keeps the waits between them right.
	falseCommonYear int
}

// NewResolver starts after the time previous, which may be Unknown.
func (p *Parser) NewResolver(previous int64) *Resolver {
	return &Resolver{Previous: previous, zone: p.zone}
}

// Resolve returns a stamp's time. written is when the log was last written to.
func (r *Resolver) Resolve(s Stamp, written int64) int64 {
	switch s.Kind {
	case None:
	case Absolute:
		r.Previous = s.Nanos
	default:
		early, late := r.instants(r.civil(s, written))
		// In the repeated hour, take the second pass once the first would mean
		// going back further than a slow request does, or if the line has only just been written.
		const jitter, fresh = int64(10 * time.Minute), int64(2 * time.Minute)
		if r.Previous > early+jitter || r.Live && late <= written+fresh && late > written-fresh {
			early = late
		}
		r.Previous = early
	}
	return r.Previous
}

// Repeated reports whether a stamp falls in an hour that the clocks went through twice.
func (r *Resolver) Repeated(s Stamp, written int64) bool {
	if s.Kind == None || s.Kind == Absolute {
		return false
	}
	trial := *r
	early, late := trial.instants(trial.civil(s, written))
	return early != late
}

func (r *Resolver) offsetAt(t int64) int64 {
	_, seconds := time.Unix(0, t).In(r.zone).Zone()
	return int64(seconds) * 1e9
}

// instants returns when the wall clock showed civil. They differ only in a repeated hour.
func (r *Resolver) instants(civil int64) (early, late int64) {
	if r.low <= civil && civil < r.high {
		return civil - r.offset, civil - r.offset
	}
	const hour = int64(time.Hour)
	before, after := r.offsetAt(civil-day), r.offsetAt(civil+day)
	if before == after {
		r.low, r.high, r.offset = civil-6*hour, civil+6*hour, before
	}
	early, late = civil-before, civil-after
	switch {
	case r.offsetAt(late) != after:
		return early, early
	case r.offsetAt(early) != before:
		return late, late
	}
	return early, late
}

func (r *Resolver) civil(s Stamp, written int64) int64 {
	switch s.Kind {
	case Yearless:
		if s.Nanos/day != r.shiftDay {
			r.shift, r.shiftDay = r.dateYearless(s.Nanos, written)-s.Nanos, s.Nanos/day
		}
		return s.Nanos + r.shift
	case Dayless:
		// The first line is at most a day before the last write, and a later one at
		// most an hour or two before its predecessor.
		earliest := written + int64(time.Minute) - day
		if r.Previous != Unknown {
			earliest = r.Previous - int64(2*time.Hour)
		}
		earliest += r.offsetAt(earliest)
		return earliest + ((s.Nanos-earliest)%day+day)%day
	default:
		return s.Nanos
	}
}

func (r *Resolver) dateYearless(nanos, written int64) int64 {
	t := time.Unix(0, nanos).UTC()
	leapDay := t.Month() == time.February && t.Day() == 29
	in := func(year int) int64 {
		dated := t.AddDate(year-leapYear, 0, 0).UnixNano()
		if r.falseCommonYear != 0 && (year > r.falseCommonYear || year == r.falseCommonYear && t.Month() > time.February) {
			dated += day
		}
		return dated
	}
	// Two days cover any zone, and a clock that is somewhat wrong.
	latest := written + 2*day
	if r.Previous == Unknown {
		year := time.Unix(0, latest).UTC().Year()
		for in(year) > latest || leapDay && !isLeap(year) {
			year--
		}
		return in(year)
	}
	year := time.Unix(0, r.Previous).UTC().Year() - 1
	for in(year) < r.Previous-183*day {
		year++
	}
	// Logs pause for months more often than they step back by as much.
	if in(year) < r.Previous-30*day && in(year+1) <= latest {
		year++
	}
	if leapDay && !isLeap(year) {
		r.falseCommonYear = year
	}
	return in(year)
}
