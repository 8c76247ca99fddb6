package rotation

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

const calendarWords = `(?i:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?i:day)?|` +
	`(?i:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)`

// piece splits a name into a label of daemontools and its heirs, numbers, words and single other characters.
var (
	piece        = regexp.MustCompile(`@[0-9a-f]{24}(?:\.[su]\b)?|\d+|\pL+|(?s:.)`)
	calendarWord = regexp.MustCompile(`^(?:` + calendarWords + `)$`)
)

// patternOf returns a regular expression for a piece of a name, and whether the piece changes from file to file.
func patternOf(text string) (pattern string, varies bool) {
	switch {
	case len(text) > 1 && text[0] == '@':
		return `@[0-9a-f]{24}(?:\.[su])?`, true
	case text[0] >= '0' && text[0] <= '9':
		// A counter may gain or lose digits, but does not turn into a port or a date.
		const spread = 2
		return fmt.Sprintf(`\d{%d,%d}`, max(1, len(text)-spread), len(text)+spread), true
	case calendarWord.MatchString(text):
		return `(?:` + calendarWords + `)`, true
	default:
		return regexp.QuoteMeta(text), false
	}
}

// Scheme is how a log's rotated files are named, as learnt from one of them. It
// has a pattern for each element of their paths, from the live file's directory on.
type Scheme []*regexp.Regexp

// SchemeOf returns nil if nothing in the rotated path could change from one file to the next.
func SchemeOf(liveName, rotated string) Scheme {
	var s Scheme
	anyVaries := false
	// Digits in the live file's own name are not a counter: app1 and app2 are neighbours.
	stem := StemOf(liveName)
	for _, element := range strings.Split(PlainName(rotated), string(filepath.Separator)) {
		var patterns []string
		for _, between := range strings.Split(element, stem) {
			pattern := ""
			for _, text := range piece.FindAllString(between, -1) {
				next, varies := patternOf(text)
				pattern += next
				anyVaries = anyVaries || varies
			}
			patterns = append(patterns, pattern)
		}
		pattern, err := regexp.Compile("^" + strings.Join(patterns, regexp.QuoteMeta(stem)) + "$")
		if err != nil {
			return nil // the name is not UTF-8
		}
		s = append(s, pattern)
	}
	if !anyVaries {
		return nil
	}
	return s
}

// labelled is the scheme of svlogd, s6-log and multilog.
var labelled = SchemeOf("current", "@4000000069a40e2a1dcd6500.s")

// IsLabelled reports whether the file is named as svlogd and its kin name theirs.
func (f File) IsLabelled() bool {
	return f.Kind == InScheme && labelled[0].MatchString(f.Name.Plain)
}

// OrUsualFor saves those programs' logs from having to show their scheme first.
func (s Scheme) OrUsualFor(liveName string) Scheme {
	if s == nil && liveName == "current" {
		return labelled
	}
	return s
}

// StemOf returns a name without its extension.
func StemOf(name string) string { return cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name) }

func (s Scheme) String() string { return fmt.Sprint([]*regexp.Regexp(s)) }

// UnmarshalJSON refuses a null, which would otherwise be a nil pattern.
func (s *Scheme) UnmarshalJSON(data []byte) error {
	var patterns []string
	if err := json.Unmarshal(data, &patterns); err != nil {
		return err
	}
	for _, text := range patterns {
		pattern, err := regexp.Compile(text)
		if err != nil {
			return err
		}
		*s = append(*s, pattern)
	}
	return nil
}

// beginsWithNumber matches what follows app.log in app.log.1.bak, whose end is logrotate's addextension.
var beginsWithNumber = regexp.MustCompile(`^[-_.]\d`)

// LooksRotated reports whether a name adds nothing to the live file's but numbers,
// dates and punctuation, or is the whole of it with a number and an extension.
func LooksRotated(liveName, name string) bool {
	name = PlainName(name)
	if added, hasName := strings.CutPrefix(name, liveName); hasName && beginsWithNumber.MatchString(added) {
		return true
	}
	added, hasStem := strings.CutPrefix(name, StemOf(liveName))
	if !hasStem {
		return name != "" && name[0] == '@' && piece.FindString(name) == name
	}
	if added == "" || !strings.ContainsAny(added[:1], "-_.") {
		return false
	}
	added = strings.Replace(added, filepath.Ext(liveName), "", 1)
	for _, text := range piece.FindAllString(added, -1) {
		if _, varies := patternOf(text); !varies && len(text) > 1 {
			return false
		}
	}
	return true
}

// SeriesOf returns a path with the dates in its name left out, or "" if there are none.
func SeriesOf(path string) string {
	dir, name := filepath.Split(path)
	undated := piece.ReplaceAllStringFunc(name, func(text string) string {
		if _, varies := patternOf(text); varies && len(text) > 1 {
			return "*"
		}
		return text
	})
	if undated == name {
		return ""
	}
	return dir + undated
}

// CompareNaturally compares names with their numbers taken by value.
func CompareNaturally(a, b string) int {
	piecesA, piecesB := piece.FindAllString(PlainName(a), -1), piece.FindAllString(PlainName(b), -1)
	for i := range min(len(piecesA), len(piecesB)) {
		numberA, errA := strconv.ParseUint(piecesA[i], 10, 64)
		numberB, errB := strconv.ParseUint(piecesB[i], 10, 64)
		order := strings.Compare(piecesA[i], piecesB[i])
		if errA == nil && errB == nil {
			order = cmp.Compare(numberA, numberB)
		}
		if order != 0 {
			return order
		}
	}
	return len(piecesA) - len(piecesB)
}
