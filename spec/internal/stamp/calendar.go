package stamp

// lastYear is the last whole year that 64 bits of nanoseconds hold.
const firstYear, lastYear = 1970, 2261

func isLeap(year int) bool { return year%4 == 0 && (year%100 != 0 || year%400 == 0) }

// daysToYear returns the days from 1970 to the beginning of a year.
func daysToYear(year int) int {
	const leapDaysBefore1970 = 477
	leapDays := (year-1)/4 - (year-1)/100 + (year-1)/400 - leapDaysBefore1970
	return (year-firstYear)*365 + leapDays
}

// startOf returns when a year begins in UTC.
func startOf(year int) int64 { return int64(daysToYear(year)) * day }

// daysToMonth has the days from 1970 to the beginning of each month since, up to the one after lastYear.
var daysToMonth = func() (table [(lastYear+1-firstYear)*12 + 1]int32) {
	lengths := [12]int32{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}
	for month := range len(table) - 1 {
		table[month+1] = table[month] + lengths[month%12]
		if month%12 == 1 && isLeap(firstYear+month/12) {
			table[month+1]++
		}
	}
	return table
}()

// daysTo returns the days from 1970 to a date, and whether there is such a date from firstYear to lastYear.
func daysTo(year, month, dayOfMonth int) (days int64, exists bool) {
	if year < firstYear || year > lastYear || month < 1 || month > 12 || dayOfMonth < 1 {
		return 0, false
	}
	months := (year-firstYear)*12 + month - 1
	days = int64(daysToMonth[months]) + int64(dayOfMonth-1)
	return days, days < int64(daysToMonth[months+1])
}

// daysToOrdinal is daysTo for a day of the year, from 1.
func daysToOrdinal(year, dayOfYear int) (days int64, exists bool) {
	days = int64(daysToYear(year) + dayOfYear - 1)
	return days, year >= firstYear && year <= lastYear && days < int64(daysToYear(year+1))
}

// secondsOf returns the seconds from midnight to a time of day, and whether a day has it. It may be a leap second.
func secondsOf(hour, minute, second int) (seconds int64, isInDay bool) {
	return int64(hour*3600 + minute*60 + second), hour <= 23 && minute <= 59 && second <= 60
}
