// Package stamp reads timestamps. A Parser works on one line alone, so it can
// run on any core. A Resolver then supplies what the line left out, such as
// the year or the side of a daylight saving change, from the lines before.
//
// time.Parse has to be told the format and where the timestamp begins and ends. Even then it
// takes about 1.5 times as long for RFC 3339, and over twice as long for syslog's times and for ISO's with a space.
package stamp

import "time"

// Kind says what a timestamp leaves open.
type Kind uint8

// The kinds.
const (
	None     Kind = iota
	Absolute      // Nanos counts from 1970 UTC
	Civil         // Nanos is the wall-clock reading, as if in UTC
	Yearless      // the same, in leapYear
	Ordinal       // Nanos counts from the start of a year that is not given
	Dayless       // Nanos counts from midnight
)

// leapYear stands in for a missing year, so that Feb 29 has a place.
const leapYear = 2000

// Stamp is a timestamp as far as its line tells it. With a fifth field the
// compiler would not keep it in registers, and matching would be a quarter slower.
type Stamp struct {
	Nanos int64
	Kind  Kind
	traits
	// zone is in seconds east of UTC if the stamp is zoned, and otherwise indexes the Resolver's zones.
	zone int32
}

// traits count as one field of a Stamp.
type traits struct {
	Position Position
	// zoned is for a stamp that lacks its year or day, and has an offset. The spec's zone does not apply to it.
	zoned bool
}

// In returns a stamp that is read in one of the Resolver's zones, unless it has its own.
func (s Stamp) In(zone int32) Stamp {
	if !s.zoned {
		s.zone = zone
	}
	return s
}

// offset is how far east of UTC a zoned stamp is, in nanoseconds.
func (s Stamp) offset() int64 { return int64(s.zone) * 1e9 }

func absolute(nanos int64) Stamp { return Stamp{Nanos: nanos, Kind: Absolute} }

// IsPlausible is false for a count that ends before September 2001. Where
// nothing says that a number is a time, a small one is a duration, or 0 for unknown.
func (s Stamp) IsPlausible() bool {
	const september2001 = 1e18
	return s.Kind != None && (s.Kind != Absolute || s.Nanos >= september2001)
}

const day = int64(24 * time.Hour)

// reading is a timestamp's parts.
type reading struct {
	year, month, day     int // year is 0 if missing, and month too if the date is
	dayOfYear            int // from 1, in place of month and day
	hour, minute, second int
	nanos                int
	offset               int // seconds east of UTC
	zoned                bool
}

// stamp returns no stamp if the parts are out of range.
func (r *reading) stamp() Stamp {
	seconds, isInDay := secondsOf(r.hour, r.minute, r.second)
	if !isInDay {
		return Stamp{}
	}
	s := Stamp{Nanos: seconds*1e9 + int64(r.nanos)}
	if r.zoned {
		s.zoned = true
		s.zone = int32(r.offset)
	}
	year := r.year
	switch {
	case year != 0:
		s.Kind = Civil
	case r.month != 0 || r.day != 0:
		s.Kind = Yearless
		year = leapYear
	case r.dayOfYear != 0:
		s.Kind = Ordinal
		s.Nanos += int64(r.dayOfYear-1) * day
		return s
	default:
		s.Kind = Dayless
		return s
	}
	days, exists := r.daysTo(year)
	if !exists {
		return Stamp{}
	}
	s.Nanos += days * day
	if s.Kind == Civil && s.zoned {
		return absolute(s.Nanos - s.offset())
	}
	return s
}

// daysTo returns the days from 1970 to the date in a year, and whether the year has it.
func (r *reading) daysTo(year int) (days int64, exists bool) {
	if r.dayOfYear != 0 && r.month == 0 {
		return daysToOrdinal(year, r.dayOfYear)
	}
	return daysTo(year, r.month, r.day)
}
