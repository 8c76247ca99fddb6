package spec

import (
	"bytes"
	"regexp"
	"slices"
	"unicode/utf8"

	"riffle/spec/internal/record"
)

const redacted = "[redacted]"

// maxNesting is how many layers of escapes are seen through, as for a request's JSON in a program's JSON in Docker's.
const maxNesting = 3

// reading is a text with some of its escapes decoded.
type reading struct {
	text []byte
	// starts has where each byte was written, and then where the last one ends. It is nil if nothing was decoded.
	starts []int
}

// written returns where a part of the reading stands in the text as it was written.
func (v reading) written(from, to int) (start, end int) {
	if v.starts == nil {
		return from, to
	}
	return v.starts[from], v.starts[to]
}

// decoded takes off one layer of escapes, with quote for each escaped quote. In CSV that is a doubled one.
func (v reading) decoded(isCSV bool, quote byte) reading {
	var out reading
	for at := 0; at < len(v.text); {
		c, size := record.Escape(v.text[at:])
		if isCSV && bytes.HasPrefix(v.text[at:], []byte(`""`)) {
			c, size = '"', 2
		}
		switch {
		case c < 0:
			out.text = append(out.text, v.text[at])
		case c == '"':
			out.text = append(out.text, quote)
		default:
			out.text = utf8.AppendRune(out.text, c)
		}
		start, _ := v.written(at, at)
		for len(out.starts) < len(out.text) {
			out.starts = append(out.starts, start)
		}
		at += size
	}
	_, end := v.written(0, len(v.text))
	out.starts = append(out.starts, end)
	return out
}

// readings appends all that a text may mean, beginning with the text itself.
func (s *Spec) readings(all []reading, text []byte) []reading {
	isCSV := slices.ContainsFunc(s.dialects, func(d *dialect) bool { return d.format == formatCSV })
	v := reading{text: text}
	all = append(all, v)
	for range maxNesting {
		if bytes.IndexByte(v.text, '\\') < 0 && (!isCSV || !bytes.Contains(v.text, []byte(`""`))) {
			break
		}
		// A pattern such as "password":"[^"]*" must not stop at a quote within the password.
		all = append(all, v.decoded(isCSV, '\''))
		v = v.decoded(isCSV, '"')
		all = append(all, v)
	}
	return all
}

// secrets marks the bytes of text that a redact pattern matches in any reading, or returns nil.
// If the text was cut, they include a match that the cut may have left unfinished.
func (r *lineReader) secrets(s *Spec, text []byte, isCut bool) (marks []bool) {
	mark := func(start, end int) {
		if marks == nil {
			marks = make([]bool, len(text))
		}
		for i := start; i < end; i++ {
			marks[i] = true
		}
	}
	for _, v := range s.readings(make([]reading, 0, 1), text) {
		for _, p := range s.redact {
			if isCut {
				whole := withoutBrokenEnd(v.text)
				if from := p.Unfinished(whole); from < len(whole) {
					mark(v.written(from, len(v.text)))
				}
			}
			if p.Find(&r.machine, v.text) == nil {
				continue
			}
			for _, span := range v.matches(p, text) {
				if !isInEscape(v.text, span.from) {
					mark(v.written(span.from, span.to))
				}
			}
		}
	}
	return marks
}

// isInEscape reports whether a byte is one of those after the backslash in \uXXXX. They mean nothing by themselves.
func isInEscape(text []byte, at int) bool {
	const length = len(`\u0026`)
	for start := max(0, at-length+1); start < at; start++ {
		if _, size := record.Escape(text[start:]); size >= length {
			return true
		}
	}
	return false
}

// brokenEnd matches what a cut leaves of an escape or of a character.
var brokenEnd = regexp.MustCompile(`(?:\\+(?:u[[:xdigit:]]{0,3})?|\x{FFFD}+)$`)

func withoutBrokenEnd(text []byte) []byte {
	const longest = 16
	return text[:len(text)-len(brokenEnd.Find(text[max(0, len(text)-longest):]))]
}

func mask(text []byte, marks []bool) []byte {
	if !slices.Contains(marks, true) {
		return text
	}
	var out []byte
	for i, b := range text {
		if !marks[i] {
			out = append(out, b)
		} else if i == 0 || !marks[i-1] {
			out = append(out, redacted...)
		}
	}
	return out
}

// findSecrets must come before maskField is used on the open line.
func (r *lineReader) findSecrets(s *Spec) {
	r.marks = r.secrets(s, r.line, r.input.IsCut != nil && r.input.IsCut(r.number))
	r.masked = mask(r.line, r.marks)
}

// maskField hides what was masked of a value in its line, where the pattern may
// have needed the text around it, and what a pattern finds in the value alone.
func (r *lineReader) maskField(s *Spec, field int, value []byte) []byte {
	marks := r.secrets(s, value, false)
	if r.marks == nil || len(value) == 0 {
		return mask(value, marks)
	}
	inLine := r.marksOf(s, value)
	if _, isOwn, _ := r.own(field); inLine == nil && isOwn {
		return []byte(redacted) // its place in the line is not known
	}
	if marks == nil {
		return mask(value, inLine)
	}
	for i, isSecret := range inLine {
		marks[i] = marks[i] || isSecret
	}
	return mask(value, marks)
}

// marksOf returns the line's marks for a value that it holds, or nil if it does not.
// A value that is no slice of the line is looked for, and is no secret if the line shows it anywhere.
func (r *lineReader) marksOf(s *Spec, value []byte) (marks []bool) {
	if at := offsetIn(r.line, value); at >= 0 {
		return r.marks[at : at+len(value)]
	}
	for _, v := range s.readings(nil, r.masked) {
		if bytes.Contains(v.text, value) {
			return make([]bool, len(value))
		}
	}
	for _, v := range s.readings(nil, r.line) {
		if at := bytes.Index(v.text, value); at >= 0 {
			for i := range value {
				start, _ := v.written(at+i, at+i)
				marks = append(marks, r.marks[start])
			}
			return marks
		}
	}
	return nil
}

// offsetIn returns where value begins if it is a slice of line, and otherwise -1.
func offsetIn(line, value []byte) int {
	at := cap(line) - cap(value)
	if len(value) == 0 || at < 0 || at+len(value) > len(line) || &line[at] != &value[0] {
		return -1
	}
	return at
}

// Redact masks what the spec's redact patterns match in text. Events are already
// masked. A long text that ends in "…" is taken to have been cut, perhaps within a secret.
func (s *Spec) Redact(text []byte) []byte {
	if len(s.redact) == 0 {
		return text
	}
	kept, isCut := bytes.CutSuffix(text, []byte(cutMark))
	if !isCut || len(text) < leastText {
		return mask(text, new(lineReader).secrets(s, text, false))
	}
	return slices.Concat(mask(kept, new(lineReader).secrets(s, kept, true)), []byte(cutMark))
}
