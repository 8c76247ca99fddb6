package file

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// sortByAge puts rotated files in the order in which they were written. The usual
// names and labels tell that better than times do, which copying and compressing change. In
// any other scheme the times lead, since its dates may be written day first.
func (l *log) sortByAge(files []*candidate) {
	numbersAscend := l.numbersAscend(files)
	namesAscend := l.namesAscend(files)
	countersDescend := countersDescend(files)
	slices.SortStableFunc(files, func(a, b *candidate) int {
		byTime := cmp.Compare(a.Modified, b.Modified)
		switch isUsual := a.kind == usualName && b.kind == usualName; {
		case isUsual && numbersAscend && a.name.number >= 0 && b.name.number >= 0:
			return a.name.number - b.name.number
		case isUsual && countersDescend && areOfOneDay(a, b):
			return compareAge(b.name, a.name)
		case isUsual:
			return cmp.Or(compareAge(a.name, b.name), byTime)
		case a.isLabelled() && b.isLabelled():
			return strings.Compare(a.path, b.path)
		case namesAscend:
			return cmp.Or(byTime, compareNaturally(a.path, b.path))
		default:
			return cmp.Or(byTime, compareNaturally(b.path, a.path))
		}
	})
}

func (l *log) hasPartIn(c *candidate) bool {
	return slices.ContainsFunc(l.parts, func(p *part) bool { return p.File.identity == c.identity })
}

// numbersAscend reports whether higher numbers are newer, as with log4j and unlike
// logrotate. Copying or compressing files also changes their times, but all at once.
func (l *log) numbersAscend(files []*candidate) bool {
	numbered := slices.DeleteFunc(slices.Clone(files), func(c *candidate) bool { return c.kind != usualName || c.name.number < 0 })
	if len(numbered) < 2 {
		return false
	}
	slices.SortFunc(numbered, func(a, b *candidate) int { return a.name.number - b.name.number })
	for i := 1; i < len(numbered); i++ {
		before, after := numbered[i-1], numbered[i]
		if after.Modified < before.Modified || after.name.isCompressed() && !before.name.isCompressed() {
			return false
		}
	}
	lowest, highest := numbered[0], numbered[len(numbered)-1]
	const allAtOnce = 2 * time.Second
	if highest.Modified-lowest.Modified > int64(allAtOnce) {
		return true
	}
	return l.hasPartIn(lowest) && !l.hasPartIn(highest) && (!highest.name.isCompressed() || highest.Modified > lowest.Modified)
}

// dayAndCounter matches the date of a name such as app-2026-03-01-2.log. Its group is the day.
var dayAndCounter = regexp.MustCompile(`^(\d{4}[-_.]?\d\d[-_.]?\d\d)[-_.](?:0|[1-9]\d{0,2})$`)

// countedDay returns "" unless the file's name has a counter after its day.
func (c *candidate) countedDay() string {
	m := dayAndCounter.FindStringSubmatch(c.name.date)
	if m == nil {
		return ""
	}
	return m[1]
}

func areOfOneDay(a, b *candidate) bool {
	day := a.countedDay()
	return day != "" && day == b.countedDay()
}

// countersDescend reports whether a day's newest file has its lowest counter, as with log4j2's fileIndex="min".
func countersDescend(files []*candidate) bool {
	dated := slices.DeleteFunc(slices.Clone(files), func(c *candidate) bool { return c.countedDay() == "" })
	slices.SortFunc(dated, func(a, b *candidate) int { return compareAge(a.name, b.name) })
	descend := false
	for i := 1; i < len(dated); i++ {
		lower, higher := dated[i-1], dated[i]
		switch {
		case !areOfOneDay(lower, higher):
		case higher.Modified > lower.Modified, lower.name.isCompressed() && !higher.name.isCompressed():
			return false
		case higher.Modified < lower.Modified:
			descend = true
		}
	}
	return descend
}

// namesAscend is for files in the scheme. Those with known parts are older than the others.
func (l *log) namesAscend(files []*candidate) bool {
	schemed := slices.DeleteFunc(slices.Clone(files), func(c *candidate) bool { return c.kind != inScheme })
	if len(schemed) < 2 {
		return true
	}
	slices.SortFunc(schemed, func(a, b *candidate) int { return compareNaturally(a.path, b.path) })
	return l.hasPartIn(schemed[0]) || !l.hasPartIn(schemed[len(schemed)-1])
}

// sortByTurn is for files that the writer has used one after the other, with none renamed.
func sortByTurn(files []*candidate) {
	slices.SortStableFunc(files, func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(a.Modified, b.Modified), compareNaturally(a.path, b.path))
	})
}

// counted matches a name whose only number is a counter. Dates are no use for finding a hole, since a quiet day leaves no file.
var counted = regexp.MustCompile(`^\D*[-_.](0|[1-9]\d{0,3})\D*$`)

// counterOf returns -1 for a file that has none.
func (w *view) counterOf(c *candidate) int {
	name := plainName(filepath.Base(c.path))
	stem := stemOf(w.name)
	if c.kind == liveFile || c.kind == otherName || len(name) < len(stem) {
		return -1
	}
	m := counted.FindStringSubmatch(name[len(stem):])
	if m == nil {
		return -1
	}
	counter, _ := strconv.Atoi(m[1])
	return counter
}

// hasHoleAfter reports whether a number is missing among the files that were rotated after one.
func (l *log) hasHoleAfter(last *candidate) bool {
	w := &l.view
	lowest := w.counterOf(last)
	if lowest < 0 {
		return false
	}
	highest := lowest
	present := map[int]bool{}
	for _, c := range w.files {
		// In a scheme with a directory for each day, the count begins anew in each.
		if c.kind != last.kind || c.kind == inScheme && filepath.Dir(c.path) != filepath.Dir(last.path) {
			continue
		}
		counter := w.counterOf(c)
		present[counter] = true
		if counter >= 0 && c.owner == nil && !c.isIgnored && !l.isHistory(c) {
			lowest, highest = min(lowest, counter), max(highest, counter)
		}
	}
	// The usual numbers count up from the newest, so none may be missing down to 1.
	if last.kind == usualName && highest == w.counterOf(last) && !l.numbersAscend(w.files) {
		lowest = min(lowest, 1)
	}
	for counter := lowest; counter < highest; counter++ {
		if !present[counter] {
			return true
		}
	}
	return false
}
