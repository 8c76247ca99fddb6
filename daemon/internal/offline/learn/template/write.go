package template

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"riffle/daemon/internal/offline/learn/token"
)

// write makes the pattern from the chosen phrases. It keeps the example's punctuation if all examples have that.
func (d *draft) write() {
	for _, isExact := range []bool{true, false} {
		d.pattern = d.patternOf(isExact)
		pattern, err := regexp.Compile(d.pattern)
		if err == nil && !slices.ContainsFunc(d.examples, func(text []byte) bool { return !pattern.Match(text) }) {
			return
		}
	}
}

// piece is a stretch of the example, with its pattern.
type piece struct {
	start, end int
	pattern    string
	isWord     bool
}

func (d *draft) pieces() []piece {
	var pieces []piece
	for place, t := range d.tokens {
		if slices.ContainsFunc(d.chosen, func(p phrase) bool { return p.from <= place && place < p.to }) {
			pieces = append(pieces, piece{t.Start, t.End, quote(t.In(d.example.Text)), true})
		}
	}
	if l := d.example; l.KeyPattern != "" {
		pieces = append(pieces, piece{start: l.KeyStart, end: l.KeyEnd, pattern: l.KeyPattern})
	}
	slices.SortFunc(pieces, func(a, b piece) int { return a.start - b.start })
	return pieces
}

// quote stands for a byte that is not UTF-8 as a pattern reads it.
func quote(text []byte) string { return regexp.QuoteMeta(string([]rune(string(text)))) }

func (d *draft) patternOf(isExact bool) string {
	text := d.example.Text
	pieces := d.pieces()
	var out strings.Builder
	for i, p := range pieces {
		gap := text[:p.start]
		if i > 0 {
			gap = gap[pieces[i-1].end:]
		}
		isAdjacent := !slices.ContainsFunc(gap, token.IsWordByte)
		switch {
		case i == 0 && isAdjacent && isExact && p.isWord:
			out.WriteString("^" + quote(gap))
		case i == 0 && isExact && len(pieces) == 1 && p.isWord && bytes.HasSuffix(gap, []byte(": ")):
			// One word alone may well stand in the middle of another message.
			out.WriteString(": ")
		case i == 0:
			out.WriteString(boundary(p, text[p.start:]))
		case isAdjacent && isExact:
			out.WriteString(quote(gap))
			p.pattern = strings.TrimPrefix(p.pattern, `\b`)
		case isAdjacent:
			out.WriteString(`\W*`)
		default:
			out.WriteString(boundary(pieces[i-1], text[max(0, pieces[i-1].end-1):]) + anything(p) + boundary(p, text[p.start:]))
		}
		out.WriteString(p.pattern)
	}
	if len(pieces) == 0 {
		return "^"
	}
	last := pieces[len(pieces)-1]
	if last.isWord && last.end < len(text) && text[last.end] == '=' && isExact {
		return out.String() + "="
	}
	// One word alone may well begin another, as open does opened.
	if len(pieces) == 1 && last.isWord && isASCIIWord(text[last.end-1]) {
		return out.String() + `\b`
	}
	return out.String() + boundary(last, text[max(0, last.end-1):])
}

// anything stands between two pieces. A key is the first of its kind in the line, as it was in learning.
func anything(next piece) string {
	if next.isWord {
		return ".*"
	}
	return ".*?"
}

// boundary guards a word that is likely to be part of another, given the text from its byte at that end on.
func boundary(p piece, edge []byte) string {
	const shortWord = 3
	if !p.isWord || !isASCIIWord(edge[0]) || p.end-p.start > shortWord && edge[0] > '9' {
		return ""
	}
	return `\b`
}

// isASCIIWord reports whether \b can stand beside a byte.
func isASCIIWord(c byte) bool { return c < utf8.RuneSelf && token.IsWordByte(c) }
