// Package token cuts a line into the words that say what happened, and the values that differ from line to line.
package token

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// Kind is what a token is likely to be.
type Kind uint8

// The kinds.
const (
	// Word may also be an arrow or the like, such as Exim's <= and =>.
	Word Kind = iota
	// Code is a word with a small number, as in E5 or ssh2, or a small number where an event's name could stand. It may be either.
	Code
	// Value is a number, an id, an address or part of a path.
	Value
	// Header is a time, part of its date, or a level, which tells neither events nor keys apart.
	Header
)

// Token is a stretch of a line.
type Token struct {
	Start, End int
	Kind       Kind
}

// In returns the token's text.
func (t Token) In(line []byte) []byte { return line[t.Start:t.End] }

// IsTime reports whether the token is a time of day.
func (t Token) IsTime(line []byte) bool {
	return t.Kind == Header && bytes.IndexByte(t.In(line), ':') >= 0
}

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
		if isOperatorAt(line, at) {
			tokens = append(tokens, Token{Start: at, End: at + operatorLength, Kind: Word})
			at += operatorLength
			continue
		}
		if !IsWordByte(line[at]) {
			startsPath := line[at] == '/' && (at == 0 || !IsWordByte(line[at-1]))
			isInPath = startsPath || isInPath && line[at] > ' ' && line[at] != '"'
			at++
			continue
		}
		t := Token{Start: at, End: endOf(line, at)}
		t.Kind = kindOf(line, t, tokens)
		isInPath = isInPath || startsFileName(line[at:])
		if isInPath && t.Kind != Header {
			t.Kind = Value
		}
		if t.Kind == Header && isDigit(line[t.Start]) {
			t.End = endOfFraction(line, t.End)
			markDate(line, tokens, t)
		}
		tokens = append(tokens, t)
		at = t.End
	}
	return tokens
}

// startsFileName reports whether text begins with a relative path that has an extension, such as home/index.html.
func startsFileName(text []byte) bool {
	end := 0
	for end < len(text) && (IsWordByte(text[end]) || text[end] == '-') {
		end++
	}
	return end < len(text) && text[end] == '/' && fileName.Match(text)
}

const operatorLength = 2

// isOperatorAt reports whether two signs stand alone, as a word would.
func isOperatorAt(line []byte, at int) bool {
	end := at + operatorLength
	standsAlone := end < len(line) && line[end] == ' ' && (at == 0 || line[at-1] == ' ')
	return standsAlone && operators[string(line[at:end])]
}

// endOfFraction passes over the part of a second in 10:00:00,123.
func endOfFraction(line []byte, at int) int {
	const digits = 3
	end := at + 1 + digits
	if end > len(line) || line[at] != ',' || endOf(line, at+1) != end || !isDigit(line[at+1]) {
		return at
	}
	return end
}

var (
	datePart   = regexp.MustCompile(`^(?:\d\d?|(?:19|20)\d\d|\d{2,4}[-.]\w{2,3}[-.]\d{2,4})$`)
	fileName   = regexp.MustCompile(`^[\w/-]+\.[a-z]`)
	macAddress = regexp.MustCompile(`^(?:[[:xdigit:]]{2}:){5}[[:xdigit:]]{2}\b`)
)

// markDate makes headers of the numbers straight before a time, which are its date.
func markDate(line []byte, before []Token, time Token) {
	const dateTokens = 3
	next := time
	for i := len(before) - 1; i >= max(0, len(before)-dateTokens); i-- {
		t := &before[i]
		isJoined := len(bytes.Trim(line[t.End:next.Start], " /")) == 0
		if !isJoined || t.Kind != Header && !datePart.Match(t.In(line)) {
			return
		}
		t.Kind = Header
		next = *t
	}
}

// Wholes appends a line's tokens again, with one for those that together are a value, such as libc6:amd64 or an id in base64.
func Wholes(wholes []Token, line []byte, tokens []Token) []Token {
	const joiners, ends = ":/+~%", "/+"
	for i, t := range tokens {
		last := len(wholes) - 1
		isJoined := i > 0 && len(bytes.Trim(line[tokens[i-1].End:t.Start], joiners)) == 0
		if isJoined && t.Kind != Header && wholes[last].Kind != Header {
			t.Start = wholes[last].Start
			t.Kind = Value
			wholes = wholes[:last]
		} else if t.Kind != Header && (i == 0 || !isJoined) {
			t.Start = len(bytes.TrimRight(line[:t.Start], ends))
		}
		wholes = append(wholes, t)
	}
	for i := range wholes {
		t := &wholes[i]
		end := len(line) - len(bytes.TrimLeft(line[t.End:], ends))
		if t.Kind != Header && (i+1 == len(wholes) || end < wholes[i+1].Start) {
			t.End = end
		}
	}
	return wholes
}

const macLength = len("00:00:5e:00:53:01")

func isMACAt(line []byte, at int) bool {
	return len(line)-at >= macLength && line[at+2] == ':' && line[at+macLength-3] == ':' && macAddress.Match(line[at:])
}

func endOf(line []byte, at int) int {
	if isMACAt(line, at) {
		return at + macLength
	}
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
	if isMACAt(line, t.Start) {
		return Value
	}
	firstDigit := slices.IndexFunc(text, isDigit)
	if firstDigit < 0 {
		switch {
		case bytes.IndexByte(text, '@') >= 0:
			return Value
		case len(before) < headerTokens && text[0] <= 'Z' && headerWords[string(text)], t.Start == 0 && len(text) == 1 && bytes.HasPrefix(line[1:], []byte(", [")):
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
	operators  = setOf("<= => -> <- == ** >> << *>")
	eventWords = setOf("event Event event_id EventId type code step state op action msg")
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}
