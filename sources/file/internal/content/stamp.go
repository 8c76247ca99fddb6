package content

import (
	"bytes"
	"regexp"
)

// stamp is the times in a line, by which the line is known once its text has been edited.
// The zero value is for a line without a time, or with one that may come again tomorrow.
type stamp struct {
	// first is the first time of day, with the date before it.
	first string
	// others are needed since the first need not be the line's own: it may be when an order was placed.
	others string
}

var (
	// The guard keeps the year in 19/Mar/2026:10:00:00 from passing for an hour.
	clockTime = regexp.MustCompile(`(?:^|\D)(\d\d:\d\d:\d\d(?:[.,]\d+)?)`)
	unixTime  = regexp.MustCompile(`\b(1\d{9}[.,]?\d*)`)

	sortableDate = regexp.MustCompile(`\d{4}-\d\d-\d\d[T ]$`)
	otherDate    = regexp.MustCompile(`\d[-/.\w]{4,10}[ :T]$|[A-Z][a-z]{2} [ \d]\d $|\d{4} $`)
)

func stampOf(line []byte) stamp {
	const searched, longestDate = 1024, 12
	line = line[:min(len(line), searched)]
	// Many an id looks like seconds since 1970, so those count only where there is no other time.
	times := clockTime.FindAllSubmatchIndex(line, -1)
	if times == nil {
		times = unixTime.FindAllSubmatchIndex(line, -1)
	}
	if times == nil {
		return stamp{}
	}
	from, to := times[0][2], times[0][3]
	before := line[max(0, from-longestDate):from]
	date := sortableDate.Find(before)
	if date == nil {
		date = otherDate.Find(before)
	}
	if date == nil && to-from == len("15:04:05") {
		return stamp{}
	}
	s := stamp{first: string(date) + string(line[from:to])}
	for _, at := range times[1:] {
		s.others += string(line[at[2]:at[3]]) + " "
	}
	return s
}

func (s stamp) isZero() bool { return s.first == "" }

// isBefore is false unless both have dates that sort as text.
func (s stamp) isBefore(other stamp) bool {
	return s.first < other.first && s.isSortable() && other.isSortable()
}

func (s stamp) isSortable() bool {
	const date = len("2006-01-02T")
	return len(s.first) > date && sortableDate.MatchString(s.first[:date])
}

// HasStamp reports whether a line of the text has a time that will not come again tomorrow.
func HasStamp(text []byte) bool { return !firstStamp(text).isZero() }

func firstStamp(fingerprint []byte) stamp {
	for line := range bytes.Lines(fingerprint) {
		if s := stampOf(line); !s.isZero() {
			return s
		}
	}
	return stamp{}
}
