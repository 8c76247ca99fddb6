package syslog

import (
	"bytes"
	"regexp"
	"slices"

	"riffle/sources"
	"riffle/sources/internal/lazy"
)

// The structured data of RFC 5424 is a row of elements such as [id name="value"].
var (
	elementStart   = lazy.Regexp(`^\[([^\s="\]]{1,256})`)
	parameterStart = lazy.Regexp(`^ +([^\s="\]]{1,256})="`)
	elementEnd     = regexp.MustCompile(`^ *\]`)
)

// escaping is how a sender writes a backslash in a value.
type escaping int

const (
	// escaped is the RFC's way: a backslash protects a following ", \ or ].
	// Before anything else it stands for itself.
	escaped escaping = iota
	// verbatim is the way of a sender that escapes nothing, and ends a path with "C:\dir\".
	verbatim
)

// cutData parts the structured data, as fields, from the text after it.
func cutData(input []byte) (data []sources.Field, text []byte, ok bool) {
	if rest, isNil := bytes.CutPrefix(input, []byte(nilValue)); isNil {
		text, ok = cutSpace(rest)
		return nil, text, ok
	}
	for _, way := range []escaping{escaped, verbatim} {
		scanner := dataScanner{rest: input, escaping: way}
		if scanner.elements() {
			text, ok = cutSpace(scanner.rest)
		}
		if ok {
			// Of several fields with one name the first counts, and of parameters the last.
			slices.Reverse(scanner.fields)
			return scanner.fields, text, true
		}
	}
	return nil, nil, false
}

// cutSpace takes the space that must come before a text, if there is a text.
func cutSpace(rest []byte) (text []byte, ok bool) {
	text, hasSpace := bytes.CutPrefix(rest, []byte(" "))
	return text, hasSpace || len(rest) == 0
}

// dataScanner's methods each take a piece off rest, and report whether it was sound.
type dataScanner struct {
	rest     []byte
	escaping escaping
	fields   []sources.Field
}

// take returns the pattern's groups, or nil if rest does not begin with it.
func (s *dataScanner) take(pattern *regexp.Regexp) [][]byte {
	parts := pattern.FindSubmatch(s.rest)
	if parts != nil {
		s.rest = s.rest[len(parts[0]):]
	}
	return parts
}

func (s *dataScanner) elements() bool {
	for {
		isSound := s.element()
		if !isSound || !bytes.HasPrefix(s.rest, []byte("[")) {
			return isSound
		}
	}
}

func (s *dataScanner) element() bool {
	id := s.take(elementStart())
	if id == nil {
		return false
	}
	for {
		name := s.take(parameterStart())
		if name == nil {
			return s.take(elementEnd) != nil
		}
		value, ok := s.value()
		if !ok {
			return false
		}
		s.fields = append(s.fields, sources.Field{Name: "sd." + string(id[1]) + "." + string(name[1]), Value: value})
	}
}

// value ends at the first quote that a parameter or the element's end follows,
// so a quote that the sender has not escaped can be part of it.
func (s *dataScanner) value() ([]byte, bool) {
	value := []byte{}
	for len(s.rest) > 0 {
		next := s.rest[0]
		s.rest = s.rest[1:]
		switch {
		case next == '"' && (elementEnd.Match(s.rest) || parameterStart().Match(s.rest)):
			return value, true
		case next == '\\' && s.escaping == escaped && len(s.rest) > 0 && bytes.ContainsAny(s.rest[:1], `"\]`):
			next = s.rest[0]
			s.rest = s.rest[1:]
		}
		value = append(value, next)
	}
	return nil, false
}
