package rotation

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Kind is how a file's name stands to a log.
type Kind uint8

// A file is of the first kind that fits.
const (
	// Live is the one at the log's own path.
	Live Kind = iota
	// Usual is named as rotated files commonly are, and InScheme as this log's have been.
	Usual
	InScheme
	// Other has any other name. It can only carry a part that is known.
	Other
)

// File is what is known of one of a log's files without its content.
type File struct {
	Path     string
	Name     Name
	Kind     Kind
	Modified int64
	// IsKnown says that the log has seen the file before, and IsUnread that its lines are still to come.
	IsKnown, IsUnread bool
}

// SortByAge puts rotated files in the order in which they were written. The usual
// names and labels tell that better than times do, which copying and compressing change. In
// any other scheme the times lead, since its dates may be written day first.
func SortByAge(files []File) {
	numbersAscend := numbersAscend(files)
	namesAscend := namesAscend(files)
	countersDescend := countersDescend(files)
	slices.SortStableFunc(files, func(a, b File) int {
		byTime := cmp.Compare(a.Modified, b.Modified)
		switch isUsual := a.Kind == Usual && b.Kind == Usual; {
		case isUsual && numbersAscend && a.Name.number >= 0 && b.Name.number >= 0:
			return a.Name.number - b.Name.number
		case isUsual && countersDescend && areOfOneDay(a, b):
			return compareAge(b.Name, a.Name)
		case isUsual:
			return cmp.Or(compareAge(a.Name, b.Name), byTime)
		case a.IsLabelled() && b.IsLabelled():
			return strings.Compare(a.Path, b.Path)
		case namesAscend:
			return cmp.Or(byTime, CompareNaturally(a.Path, b.Path))
		default:
			return cmp.Or(byTime, CompareNaturally(b.Path, a.Path))
		}
	})
}

// numbersAscend reports whether higher numbers are newer, as with log4j and unlike
// logrotate. Copying or compressing files also changes their times, but all at once.
func numbersAscend(files []File) bool {
	numbered := slices.DeleteFunc(slices.Clone(files), func(f File) bool { return f.Kind != Usual || f.Name.number < 0 })
	if len(numbered) < 2 {
		return false
	}
	slices.SortFunc(numbered, func(a, b File) int { return a.Name.number - b.Name.number })
	for i := 1; i < len(numbered); i++ {
		before, after := numbered[i-1], numbered[i]
		if after.Modified < before.Modified || after.Name.IsCompressed() && !before.Name.IsCompressed() {
			return false
		}
	}
	lowest, highest := numbered[0], numbered[len(numbered)-1]
	const allAtOnce = 2 * time.Second
	if highest.Modified-lowest.Modified > int64(allAtOnce) {
		return true
	}
	return lowest.IsKnown && !highest.IsKnown && (!highest.Name.IsCompressed() || highest.Modified > lowest.Modified)
}

// dayAndCounter matches the date of a name such as app-2026-03-01-2.log. Its group is the day.
var dayAndCounter = regexp.MustCompile(`^(\d{4}[-_.]?\d\d[-_.]?\d\d)[-_.](?:0|[1-9]\d{0,2})$`)

// countedDay returns "" unless the file's name has a counter after its day.
func (f File) countedDay() string {
	m := dayAndCounter.FindStringSubmatch(f.Name.Date)
	if m == nil {
		return ""
	}
	return m[1]
}

func areOfOneDay(a, b File) bool {
	day := a.countedDay()
	return day != "" && day == b.countedDay()
}

// countersDescend reports whether a day's newest file has its lowest counter, as with log4j2's fileIndex="min".
func countersDescend(files []File) bool {
	dated := slices.DeleteFunc(slices.Clone(files), func(f File) bool { return f.countedDay() == "" })
	slices.SortFunc(dated, func(a, b File) int { return compareAge(a.Name, b.Name) })
	descend := false
	for i := 1; i < len(dated); i++ {
		lower, higher := dated[i-1], dated[i]
		switch {
		case !areOfOneDay(lower, higher):
		case higher.Modified > lower.Modified, lower.Name.IsCompressed() && !higher.Name.IsCompressed():
			return false
		case higher.Modified < lower.Modified:
			descend = true
		}
	}
	return descend
}

// namesAscend is for files in the scheme. Those with known parts are older than the others.
func namesAscend(files []File) bool {
	schemed := slices.DeleteFunc(slices.Clone(files), func(f File) bool { return f.Kind != InScheme })
	if len(schemed) < 2 {
		return true
	}
	slices.SortFunc(schemed, func(a, b File) int { return CompareNaturally(a.Path, b.Path) })
	return schemed[0].IsKnown || !schemed[len(schemed)-1].IsKnown
}

// counted matches a name whose only number is a counter. Dates are no use for finding a hole, since a quiet day leaves no file.
var counted = regexp.MustCompile(`^\D*[-_.](0|[1-9]\d{0,3})\D*$`)

// counter returns -1 for a file that has none.
func (f File) counter(liveName string) int {
	name := PlainName(filepath.Base(f.Path))
	stem := StemOf(liveName)
	if f.Kind == Live || f.Kind == Other || len(name) < len(stem) {
		return -1
	}
	m := counted.FindStringSubmatch(name[len(stem):])
	if m == nil {
		return -1
	}
	counter, _ := strconv.Atoi(m[1])
	return counter
}

// HasHoleAfter reports whether a number is missing among the files that were rotated after one.
func HasHoleAfter(last File, files []File, liveName string) bool {
	lowest := last.counter(liveName)
	if lowest < 0 {
		return false
	}
	highest := lowest
	present := map[int]bool{}
	for _, f := range files {
		// In a scheme with a directory for each day, the count begins anew in each.
		if f.Kind != last.Kind || f.Kind == InScheme && filepath.Dir(f.Path) != filepath.Dir(last.Path) {
			continue
		}
		counter := f.counter(liveName)
		present[counter] = true
		if counter >= 0 && f.IsUnread {
			lowest, highest = min(lowest, counter), max(highest, counter)
		}
	}
	// The usual numbers count up from the newest, so none may be missing down to 1.
	if last.Kind == Usual && highest == last.counter(liveName) && !numbersAscend(files) {
		lowest = min(lowest, 1)
	}
	for counter := lowest; counter < highest; counter++ {
		if !present[counter] {
			return true
		}
	}
	return false
}
