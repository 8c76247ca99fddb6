package file

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const datePattern = `((?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[-_.T:]?\d)*|1\d{9})`

// inTransit ends the name that logrotate's renamecopy gives a live file, to copy it from there.
const inTransit = ".tmp"

// compressions are the extensions of compressed files.
var compressions = []string{"gz", "zst", "zstd", "xz", "bz2", "lz4", "zip"}

var (
	compressedName = regexp.MustCompile(`^(.+)\.(?:` + strings.Join(compressions, "|") + `)$`)
	datedName      = regexp.MustCompile(`^(.+?)[-_.]` + datePattern + `(\.[A-Za-z]+)?$`)
	// The letter keeps a file named after an IPv4 address from looking rotated.
	numberedName = regexp.MustCompile(`^(.*\pL[^.]*)\.(\d{1,4}|old)(\.[A-Za-z]+)?$`)
)

// rotatedName is what a file's name says of its rotation.
type rotatedName struct {
	// stems are the names that the file may have had, the most recent first.
	stems []string
	// plain is the name without its compression.
	plain  string
	number int // or -1
	date   string
	// infix is for a number or date before the extension, which another live file might have too.
	infix bool
}

func parseName(name string) rotatedName {
	r := rotatedName{plain: name, number: -1}
	if m := compressedName.FindStringSubmatch(name); m != nil {
		r.plain = m[1]
		r.stems = []string{m[1]}
	}
	if m := datedName.FindStringSubmatch(r.plain); m != nil {
		r.date = m[2]
		r.stems = append(r.stems, m[1]+m[3])
		r.infix = m[3] != ""
	} else if m := numberedName.FindStringSubmatch(r.plain); m != nil {
		r.number, _ = strconv.Atoi(m[2]) // old is as new as 0
		r.stems = append(r.stems, m[1]+m[3])
		r.infix = m[3] != ""
	}
	return r
}

// plainName returns a name or a path without the extension of its compression.
func plainName(name string) string {
	if extension := filepath.Ext(name); extension != "" && slices.Contains(compressions, extension[1:]) {
		return strings.TrimSuffix(name, extension)
	}
	return name
}

func (r rotatedName) isCompressed() bool { return len(r.stems) > 0 && r.stems[0] == r.plain }

func (r rotatedName) stem() string {
	if len(r.stems) == 0 {
		return r.plain
	}
	return r.stems[len(r.stems)-1]
}

// compareAge puts the older of two names of one log first. It is 0 if they do not tell.
func compareAge(a, b rotatedName) int {
	switch {
	case a.number >= 0 && b.number >= 0:
		return b.number - a.number
	case a.date != "" && b.date != "":
		// A counter after the date has no leading zeros.
		dayA, dayB := strings.TrimRight(a.date, "0123456789"), strings.TrimRight(b.date, "0123456789")
		return cmp.Or(strings.Compare(dayA, dayB), len(a.date)-len(b.date), strings.Compare(a.date, b.date))
	}
	live := func(r rotatedName) int {
		if r.number < 0 && r.date == "" {
			return 1
		}
		return 0
	}
	return live(a) - live(b)
}

// OldestFirst sorts the files that were rotated from one log by age, as their
// names tell it. Different logs keep the order in which they first appear.
func OldestFirst(paths []string) {
	type place struct {
		log  int
		name rotatedName
	}
	logs := map[string]int{}
	places := map[string]place{}
	for _, path := range paths {
		dir, name := filepath.Split(path)
		r := parseName(name)
		if _, known := logs[dir+r.stem()]; !known {
			logs[dir+r.stem()] = len(logs)
		}
		places[path] = place{logs[dir+r.stem()], r}
	}
	slices.SortStableFunc(paths, func(a, b string) int {
		return cmp.Or(places[a].log-places[b].log, compareAge(places[a].name, places[b].name))
	})
}
