// Package keying finds what in a log's lines could be a spec's key.
//
// A slot is a place where values stand: a field, or in text the spot after a word
// such as "order=". A good key is a slot whose previous line with the same value
// says much about the kind of the next, and whose values come and go.
package keying

import (
	"bytes"
	"regexp"
	"slices"

	"riffle/daemon/internal/offline/learn/record"
)

// Key is a candidate.
type Key struct {
	// Name is what the log calls it.
	Name string
	// Format is Text unless the key is a field. Then EventFields are those that say what happened.
	Format      record.Format
	EventFields []string
	// IsAgent says that it is a process or a network address. That acts on things, which often have a better key.
	IsAgent bool
	// Patterns each find the key in text, and capture it under its name.
	Patterns []string

	// slots go with Patterns, unless the user gave the one pattern.
	slots  []*slot
	given  *regexp.Regexp
	tokens split
	name   []byte
}

// Match is a key in a line.
type Match struct {
	Value string
	// In text, Start and End are the stretch that Patterns[Pattern] matches.
	Start, End, Pattern int
}

// Find looks for the key in a line. It is not safe for concurrent use.
func (k *Key) Find(line []byte) (m Match, isFound bool) {
	switch {
	case k.Format != record.Text:
		m.Value = k.Format.Get(line, k.Name)
		return m, m.Value != ""
	case k.given != nil:
		at := k.given.FindSubmatchIndex(line)
		group := 2 * k.given.SubexpIndex(k.Name)
		if at == nil || at[group] == at[group+1] {
			return m, false
		}
		return Match{Value: string(line[at[group]:at[group+1]]), Start: at[0], End: at[1]}, true
	}
	if !slices.ContainsFunc(k.slots, func(s *slot) bool { return bytes.Contains(line, s.literal) }) {
		return m, false
	}
	k.tokens.read(line)
	for number, s := range k.slots {
		for i, t := range k.tokens[s.grain] {
			k.name = s.appendName(k.name[:0], line, k.tokens[s.grain], i)
			if string(k.name) == s.name {
				start, end := s.stretch(line, t)
				return Match{Value: string(t.In(line)), Start: start, End: end, Pattern: number}, true
			}
		}
	}
	return m, false
}

// Candidates returns a log's likeliest keys, the best first. With a name, only keys of that name count.
func Candidates(lines [][]byte, format record.Format, name string) []*Key {
	const most = 5
	var s *census
	if format == record.Text {
		s = censusOfText(lines)
	} else {
		s = censusOfFields(lines, format)
	}
	var keys []*Key
	for _, c := range s.candidates(name, most) {
		if format == record.Text {
			keys = append(keys, textKey(c.slots, name))
		} else {
			keys = append(keys, &Key{Name: c.slots[0].name, Format: format, EventFields: s.kindings[c.kinding].fields})
		}
	}
	return keys
}

// FromPattern returns the key that a pattern's first named group captures, or else its first group, or else all of it.
func FromPattern(pattern string) (*Key, error) {
	given, err := regexp.Compile(pattern)
	if err != nil {
		return nil, err
	}
	for _, name := range given.SubexpNames() {
		if name != "" {
			return &Key{Name: name, Format: record.Text, Patterns: []string{pattern}, given: given}, nil
		}
	}
	const group = "(?P<id>"
	for _, at := range plainGroup.FindAllStringSubmatchIndex(pattern, -1) {
		if at[2] >= 0 {
			return FromPattern(pattern[:at[2]] + group + pattern[at[2]+1:])
		}
	}
	return FromPattern(group + pattern + ")")
}

// plainGroup passes over escapes and classes, and captures the bracket that opens a group without a name.
var plainGroup = regexp.MustCompile(`\\.|\[(?:\\.|[^\]])*\]|(\()[^?]`)
