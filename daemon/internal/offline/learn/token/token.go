// Package token cuts a line into the words that say what happened, and the values that differ from line to line.
package token

import (
	"bytes"
	"slices"
	"strings"
)

// Kind is what a token is likely to be.
type Kind uint8

// The kinds.
const (
	Word Kind = iota
	// Code is a word with a small number, as in E5 or ssh2, or a small number where an event's name could stand. It may be either.
	Code
	// Value is a number, an id, an address or part of a path.
	Value
	// Header is a time, a date's word or a level, which tells neither events nor keys apart.
	Header
)

// Token is a stretch of a line.
type Token struct {
	Start, End int
	Kind       Kind
}

// In returns the token's text.
func (t Token) In(line []byte) []byte { return line[t.Start:t.End] }

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' || c >= 0x80 }

// IsWordByte reports whether c can begin or end a token.
func IsWordByte(c byte) bool { return isLetter(c) || isDigit(c) || c == '_' }

// Split appends a line's tokens. It stops at a multi-line record's first line end, since a stack trace is no event.
func Split(tokens []Token, line []byte) []Token {
	// Beyond this, a line's words are its payload.
	const mostTokens = 64
	if end := bytes.IndexByte(line, '\n'); end >= 0 {
		line = line[:end]
	}
	isInPath := false
	for at := 0; at < len(line) && len(tokens) < mostTokens; {
		if !IsWordByte(line[at]) {
			startsPath := line[at] == '/' && (at == 0 || !IsWordByte(line[at-1]))
			isInPath = startsPath || isInPath && line[at] > ' ' && line[at] != '"'
			at++
			continue
		}
		t := Token{Start: at, End: endOf(line, at)}
		t.Kind = kindOf(line, t, tokens)
		if isInPath && t.Kind != Header {
			t.Kind = Value
		}
		tokens = append(tokens, t)
		at = t.End
	}
	return tokens
}

func endOf(line []byte, at int) int {
	for ; at < len(line); at++ {
		c := line[at]
		if IsWordByte(c) {
			continue
		}
		hasMore := at+1 < len(line) && IsWordByte(line[at+1])
		joinsDigits := c == ':' && hasMore && isDigit(line[at-1]) && isDigit(line[at+1])
		if !joinsDigits && (!hasMore || c != '-' && c != '.' && c != '@') {
			break
		}
	}
	return at
}

func kindOf(line []byte, t Token, before []Token) Kind {
	const headerTokens, longestCode = 8, 3
	text := t.In(line)
	firstDigit := slices.IndexFunc(text, isDigit)
	if firstDigit < 0 {
		switch {
		case bytes.IndexByte(text, '@') >= 0:
			return Value
		case len(before) < headerTokens && text[0] <= 'Z' && headerWords[string(text)]:
			return Header
		default:
			return Word
		}
	}
	if len(text) >= len("1:00:00") && bytes.Count(text, []byte(":")) >= 2 && bytes.Count(text, []byte(".")) < 2 {
		return Header
	}
	number := text[firstDigit:]
	if len(number) > longestCode || bytes.ContainsFunc(number, func(r rune) bool { return r < '0' || r > '9' }) {
		return Value
	}
	namesEvent := len(before) > 0 && eventWords[string(before[len(before)-1].In(line))]
	if firstDigit > 0 || namesEvent || t.End == len(line) {
		return Code
	}
	return Value
}

var (
	headerWords = setOf("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec Mon Tue Wed Thu Fri Sat Sun UTC GMT " +
		"TRACE DEBUG INFO NOTICE WARN WARNING")
	eventWords = setOf("event Event event_id EventId type code step state op action msg")
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}
