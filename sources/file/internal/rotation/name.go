// Package rotation says what files' names and times tell of a log's rotation. It looks at no file.
//
// The usual names add a number or a date to the live file's, and perhaps the extension of a compression: see [Name].
// A log that is rotated in another way has a [Scheme], which is learnt from one example. [SortByAge] puts the files
// of either kind in order, and [HasHoleAfter] finds that one is missing.
package rotation

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const datePattern = `((?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[-_.T:]?\d)*|1\d{9})`

// InTransit ends the name that logrotate's renamecopy gives a live file, to copy it from there.
const InTransit = ".tmp"

// Compressions are the extensions of compressed files.
var Compressions = []string{"gz", "zst", "zstd", "xz", "bz2", "lz4", "zip"}

var (
	compressedName = regexp.MustCompile(`^(.+)\.(?:` + strings.Join(Compressions, "|") + `)$`)
	datedName      = regexp.MustCompile(`^(.+?)[-_.]` + datePattern + `(\.[A-Za-z]+)?$`)
	// The letter keeps a file named after an IPv4 address from looking rotated.
	numberedName = regexp.MustCompile(`^(.*\pL[^.]*)\.(\d{1,4}|old)(\.[A-Za-z]+)?$`)
)

// Name is what a file's name says of its rotation.
type Name struct {
	// Stems are the names that the file may have had, the most recent first.
	Stems []string
	// Plain is the name without its compression.
	Plain  string
	number int // or -1
	Date   string
	// Infix is for a number or date before the extension, which another live file might have too.
	Infix bool
}

// ParseName takes a name without its directory.
func ParseName(name string) Name {
	r := Name{Plain: name, number: -1}
	if m := compressedName.FindStringSubmatch(name); m != nil {
		r.Plain = m[1]
		r.Stems = []string{m[1]}
	}
	if m := datedName.FindStringSubmatch(r.Plain); m != nil {
		r.Date = m[2]
		r.Stems = append(r.Stems, m[1]+m[3])
		r.Infix = m[3] != ""
	} else if m := numberedName.FindStringSubmatch(r.Plain); m != nil {
		r.number, _ = strconv.Atoi(m[2]) // old is as new as 0
		r.Stems = append(r.Stems, m[1]+m[3])
		r.Infix = m[3] != ""
	}
	return r
}

// PlainName returns a name or a path without the extension of its compression.
func PlainName(name string) string {
	if extension := filepath.Ext(name); extension != "" && slices.Contains(Compressions, extension[1:]) {
		return strings.TrimSuffix(name, extension)
	}
	return name
}

// IsCompressed goes by the extension.
func (r Name) IsCompressed() bool { return len(r.Stems) > 0 && r.Stems[0] == r.Plain }

// Stem returns the name of the live file that this would have been rotated from.
func (r Name) Stem() string {
	if len(r.Stems) == 0 {
		return r.Plain
	}
	return r.Stems[len(r.Stems)-1]
}

// compareAge puts the older of two names of one log first. It is 0 if they do not tell.
func compareAge(a, b Name) int {
	switch {
	case a.number >= 0 && b.number >= 0:
		return b.number - a.number
	case a.Date != "" && b.Date != "":
		// A counter after the date has no leading zeros.
		dayA, dayB := strings.TrimRight(a.Date, "0123456789"), strings.TrimRight(b.Date, "0123456789")
		return cmp.Or(strings.Compare(dayA, dayB), len(a.Date)-len(b.Date), strings.Compare(a.Date, b.Date))
	}
	live := func(r Name) int {
		if r.number < 0 && r.Date == "" {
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
		name Name
	}
	logs := map[string]int{}
	places := map[string]place{}
	for _, path := range paths {
		dir, name := filepath.Split(path)
		r := ParseName(name)
		if _, known := logs[dir+r.Stem()]; !known {
			logs[dir+r.Stem()] = len(logs)
		}
		places[path] = place{logs[dir+r.Stem()], r}
	}
	slices.SortStableFunc(paths, func(a, b string) int {
		return cmp.Or(places[a].log-places[b].log, compareAge(places[a].name, places[b].name))
	})
}
