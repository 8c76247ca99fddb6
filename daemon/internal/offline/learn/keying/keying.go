// Package keying finds what in a log's lines could be a spec's key.
//
// A slot is a place where values stand: a field, or in text the spot after a word
// such as "order=". A good key is a slot whose previous line with the same value
// says much about the kind of the next, and whose values come and go.
package keying

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"

	"riffle/daemon/internal/offline/learn/record"
)

// Key is a candidate.
type Key struct {
	// Names are what the log calls its fields. It has none if the whole log is one key.
	Names []string
	// Format is Text unless the key is a field. Then EventFields are those that say what happened.
	Format      record.Format
	EventFields []string
	// IsAgent says that it is a process, a thread, a user or a network address. That acts on things, which often have a better key.
	IsAgent bool
	// Patterns each find the key in text, and capture its fields under their names.
	Patterns []string
	// Steps, if not nil, has for each pattern the word in it that says what happens to the key, or "".
	Steps []string

	// finders go with Patterns.
	finders []finder
}

// finder is a pattern, with a text that every line which it fits has.
type finder struct {
	*regexp.Regexp
	literal []byte
}

// Match is a key in a line.
type Match struct {
	Value string
	// In text, Start and End are the stretch that Patterns[Pattern] matches.
	Start, End, Pattern int
}

// Find looks for the key in a line.
func (k *Key) Find(line []byte) (m Match, isFound bool) {
	switch {
	case len(k.Names) == 0:
		return m, true
	case k.Format != record.Text:
		return k.joined(func(name string) string { return k.Format.Get(line, name) })
	}
	for number, f := range k.finders {
		if !bytes.Contains(line, f.literal) {
			continue
		}
		at := f.FindSubmatchIndex(line)
		if at == nil {
			continue
		}
		m, isFound = k.joined(func(name string) string {
			group := 2 * f.SubexpIndex(name)
			return string(line[max(0, at[group]):max(0, at[group+1])])
		})
		return Match{m.Value, at[0], at[1], number}, isFound
	}
	return m, false
}

// joined finds the key only if none of its fields is empty.
func (k *Key) joined(valueOf func(name string) string) (m Match, isFound bool) {
	values := make([]string, len(k.Names))
	for i, name := range k.Names {
		values[i] = valueOf(name)
	}
	return Match{Value: strings.Join(values, "\x00")}, !slices.Contains(values, "")
}

// Title names the key for people.
func (k *Key) Title() string { return cmp.Or(strings.Join(k.Names, " and "), "none") }

// None returns the key of a log that is one sequence of text. Like a process, it is seldom the best.
func None() *Key { return &Key{Format: record.Text, IsAgent: true} }

// Candidates returns a log's likeliest keys, the best first. With a name, only keys of that name count.
func Candidates(lines [][]byte, format record.Format, name string) []*Key {
	const most = 6
	var s *census
	if format == record.Text {
		s = censusOfText(lines)
	} else {
		s = censusOfFields(lines, format)
	}
	var keys []*Key
	for _, c := range s.candidates(name, most) {
		if format == record.Text {
			if k, err := textKey(c.slots, name); err == nil {
				keys = append(keys, k)
			}
		} else {
			keys = append(keys, &Key{Names: []string{c.slots[0].name}, Format: format, EventFields: s.kindings[c.kinding].fields})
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
			return &Key{Names: []string{name}, Format: record.Text, Patterns: []string{pattern}, finders: []finder{{Regexp: given}}}, nil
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
