// Package stamp reads timestamps. A Parser works on one line alone, so it can
// run on any core. A Resolver then supplies what the line left out, such as
// the year or the side of a daylight saving change, from the lines before.
package stamp

import "time"

// Kind says what a timestamp leaves open.
type Kind uint8

// The kinds. All but Absolute are in the spec's zone.
const (
	None     Kind = iota
	Absolute      // Nanos counts from 1970 UTC
	Civil         // Nanos is the wall-clock reading, as if in UTC
	Yearless      // the same, in leapYear
	Dayless       // Nanos counts from midnight
)

// leapYear stands in for a missing year, so that Feb 29 has a place.
const leapYear = 2000

// Stamp is a timestamp as far as its line tells it.
type Stamp struct {
	Nanos int64
	Kind  Kind
}

const day = int64(24 * time.Hour)

// reading is a timestamp's parts.
type reading struct {
	year, month, day     int // year is 0 if missing, and month too if the date is
	hour, minute, second int
	nanos                int
	offset               int // seconds east of UTC
	zoned                bool
}

var daysBefore = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

func isLeap(year int) bool { return year%4 == 0 && (year%100 != 0 || year%400 == 0) }

func (r *reading) stamp() Stamp {
	if r.hour > 23 || r.minute > 59 || r.second > 60 {
		return Stamp{}
	}
	clock := int64(r.hour*3600+r.minute*60+r.second)*1e9 + int64(r.nanos)
	year, kind := r.year, Civil
	switch {
	case r.year == 0 && r.month == 0 && r.day == 0:
		return Stamp{clock, Dayless}
	case r.year == 0:
		year, kind = leapYear, Yearless
	case r.zoned:
		clock, kind = clock-int64(r.offset)*1e9, Absolute
	}
	// 2261 is the last whole year that 64 bits of nanoseconds hold.
	if year < 1970 || year > 2261 || r.month < 1 || r.month > 12 || r.day < 1 {
		return Stamp{}
	}
	first, next := daysBefore[r.month-1], daysBefore[r.month]
	if isLeap(year) && r.month >= 2 {
		if next++; r.month > 2 {
			first++
		}
	}
	if first+r.day > next {
		return Stamp{}
	}
	const leapDaysBefore1970 = 477
	days := (year-1970)*365 + (year-1)/4 - (year-1)/100 + (year-1)/400 - leapDaysBefore1970 + first + r.day - 1
	return Stamp{int64(days)*day + clock, kind}
}
