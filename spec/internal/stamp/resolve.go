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

	// zone is that of the stamp in hand, and one of zones.
	zone  *time.Location
	zones []*time.Location
	// Wall-clock readings from low to high have this one offset.
	low, high, offset int64
	// Adding shift dates a yearless stamp of shiftDay, a day of leapYear.
	shiftDay, shift int64
	// falseCommonYear is a guessed year that then had a Feb 29, or 0. Moving all
	// later dates up by a day keeps the waits between them right.
	falseCommonYear int
	detour          detour
}

// NewResolver starts after the time previous, which may be Unknown. Stamp.In
// counts from the parser's own zone, which is 0, through others.
func (p *Parser) NewResolver(previous int64, others ...*time.Location) *Resolver {
	return &Resolver{Previous: previous, zone: p.zone, zones: append([]*time.Location{p.zone}, others...)}
}

// enterZone must come before a stamp is worked on.
func (r *Resolver) enterZone(s Stamp) {
	if !s.zoned && r.zone != r.zones[s.zone] {
		r.zone = r.zones[s.zone]
		r.low, r.high = 0, 0
	}
}

// Resolve returns a stamp's time. written is when the log was last written to.
func (r *Resolver) Resolve(s Stamp, written int64) int64 {
	r.enterZone(s)
	switch {
	case s.Kind == None:
	case s.Kind == Absolute:
		r.Previous = s.Nanos
	case s.zoned:
		r.Previous = r.civil(s, written) - s.offset()
	default:
		early, late := r.instants(r.civil(s, written))
		if early != late && r.isSecondPass(early, late, written) {
			r.Previous = late
		} else {
			r.Previous = early
		}
	}
	r.detour = detour{}
	return r.Previous
}

// isSecondPass chooses between the two times that a stamp in the repeated hour may mean.
func (r *Resolver) isSecondPass(early, late, written int64) bool {
	const (
		// fresh is how close to the last write a line is taken to have just been written.
		fresh = int64(2 * time.Minute)
		// slowRequest is how far a log may step back without the clocks having done so. It is the bound for any late line.
		slowRequest = int64(15 * time.Minute)
		// straggler is how far it may step back across the change, once that has
		// been seen. It is short, since the other explanation is only a quiet spell.
		straggler = int64(30 * time.Second)
	)
	switch {
	case r.Live && written-fresh < late && late <= written+fresh:
		return true
	case r.Previous <= early:
		return false
	case r.offsetAt(r.Previous) == r.offsetAt(late):
		return r.Previous >= early+straggler
	default:
		return r.Previous > early+slowRequest
	}
}

// NeedsEveryLine reports whether any line before a stamp may change its time,
// by showing that midnight has passed or that the clocks have gone back.
func (r *Resolver) NeedsEveryLine(s Stamp, written int64) bool {
	switch {
	case s.Kind == Dayless:
		return true
	case s.Kind == None || s.Kind == Absolute || s.zoned:
		return false
	}
	trial := *r
	trial.enterZone(s)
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
		r.low = civil - 6*hour
		r.high = civil + 6*hour
		r.offset = before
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

// civil returns the wall-clock reading with its whole date, as if in UTC.
func (r *Resolver) civil(s Stamp, written int64) int64 {
	switch s.Kind {
	case Yearless:
		if s.Nanos/day != r.shiftDay {
			r.shift = r.dateYearless(s.Nanos, written) - s.Nanos
			r.shiftDay = s.Nanos / day
		}
		return s.Nanos + r.shift
	case Ordinal:
		return r.dateOrdinal(s.Nanos, written)
	case Dayless:
		return r.dateDayless(s, written)
	default:
		return s.Nanos
	}
}

func (r *Resolver) dateOrdinal(nanos, written int64) int64 {
	in := func(year int) int64 { return startOf(year) + nanos }
	needsLeapYear := nanos >= 365*day
	return in(r.chooseYear(in, needsLeapYear, written))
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
	year := r.chooseYear(in, leapDay, written)
	if leapDay && !isLeap(year) {
		r.falseCommonYear = year
	}
	return in(year)
}

// chooseYear finds the year of a stamp that has none. in dates the stamp in a year.
func (r *Resolver) chooseYear(in func(year int) int64, needsLeapYear bool, written int64) int {
	// Two days cover any zone, and a clock that is somewhat wrong.
	latest := written + 2*day
	if r.Previous == Unknown {
		year := time.Unix(0, latest).UTC().Year()
		for in(year) > latest || needsLeapYear && !isLeap(year) {
			year--
		}
		return year
	}
	year := time.Unix(0, r.Previous).UTC().Year() - 1
	for in(year) < r.Previous-183*day {
		year++
	}
	// Logs pause for months more often than they step back by as much.
	if in(year) < r.Previous-30*day && in(year+1) <= latest {
		year++
	}
	return year
}
