package stamp

import (
	"bytes"
	"strings"
)

// Position is where a timestamp stands in its line, told so coarsely that the lines of one
// log have the same, however long their addresses, levels and threads are. It is below 64.
type Position uint8

// The positions that have a name. Any other is known by the mark or the words before it.
const (
	// Certain is where no date is quoted: at a line's start, in a time field,
	// in an access log's brackets, or with the source.
	Certain Position = iota
	// Fallback is for a stamp that stands in for one that the spec's settings failed to read.
	Fallback
	// Indented is anywhere in a line that begins with a tab or two spaces.
	Indented
	// InSentence is after two words or more, of which the last is in lower case: "valid until".
	InSentence

	// afterMark is the first of one position for each of marks: "I, [", "INFO [main] ", "web_1  | ".
	afterMark
	// afterLevel is the first of one position for each number of words, if the last ends in a capital: " WARN ".
	afterLevel = afterMark + Position(len(marks))
	// afterWords is the same for any other words: "web1 ".
	afterWords = afterLevel + mostWords
)

const (
	marks = `[](){}<>"'=|:;,-`
	// mostWords is as far as words are counted. A longer header is likely to vary in length.
	mostWords = 4
)

// IsProse reports whether a position is more like a message's than a header's.
func (p Position) IsProse() bool { return p == Indented || p == InSentence }

// after returns the stamp with its position, given the part of its line that precedes it.
func (s Stamp) after(before []byte) Stamp {
	if s.Kind != None {
		s.Position = positionAfter(before)
	}
	return s
}

func positionAfter(before []byte) Position {
	switch {
	case bytes.HasPrefix(before, []byte("\t")) || bytes.HasPrefix(before, []byte("  ")):
		return Indented
	case isAccessHeader(before) || isOpening(before):
		return Certain
	case isSentence(before):
		return InSentence
	}
	header := trimBlanks(before)
	last := header[len(header)-1]
	if mark := strings.IndexByte(marks, last); mark >= 0 {
		return afterMark + Position(mark)
	}
	furtherWords := Position(countWords(header) - 1)
	if isCapital(last) {
		return afterLevel + furtherWords
	}
	return afterWords + furtherWords
}

// isOpening reports whether text is no more than what may precede a leading timestamp, or pad its day.
func isOpening(text []byte) bool {
	c := cursor{text: trimBlanks(text)}
	c.skipOpening()
	return c.at == len(c.text)
}

// isAccessHeader reports whether text runs from an address to a bracket. nginx in a container
// writes such lines among its errors, so the log's other lines cannot show where their dates are.
func isAccessHeader(text []byte) bool {
	if !bytes.HasSuffix(text, []byte(" [")) {
		return false
	}
	client := text[:bytes.IndexByte(text, ' ')]
	return isAddress(bytes.TrimSuffix(client, []byte(",")))
}

// isSentence reports whether text ends as "valid until " and "last full backup: " do.
func isSentence(text []byte) bool {
	words := trimBlanks(text)
	if len(words) == len(text) {
		return false
	}
	words = bytes.TrimSuffix(words, []byte(":"))
	lastWord := words[bytes.LastIndexByte(words, ' ')+1:]
	return len(lastWord) > 0 && consistsOf(lastWord, isLowerCase) && countWords(words) >= 2
}

// countWords counts up to mostWords.
func countWords(text []byte) int {
	count := 0
	for i, b := range text {
		if !isBlank(b) && (i == 0 || isBlank(text[i-1])) {
			count++
		}
	}
	return min(count, mostWords)
}

// trimBlanks removes the spaces and tabs at the end of text.
func trimBlanks(text []byte) []byte {
	for len(text) > 0 && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

func isLowerCase(b byte) bool { return 'a' <= b && b <= 'z' }
