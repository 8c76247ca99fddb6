package spec

import (
	"bytes"
	"slices"
)

const redacted = "[redacted]"

// secrets marks the bytes of text that a redact pattern matches, or returns nil.
func (r *lineReader) secrets(s *Spec, text []byte) []bool {
	var marks []bool
	for _, p := range s.redact {
		if p.Find(&r.machine, text) == nil {
			continue
		}
		if marks == nil {
			marks = make([]bool, len(text))
		}
		for _, span := range p.FindAll(text) {
			for i := span[0]; i < span[1]; i++ {
				marks[i] = true
			}
		}
	}
	return marks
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
	r.marks = r.secrets(s, r.line)
	r.masked = mask(r.line, r.marks)
}

// maskField hides what was masked of a value in its line, where the pattern may
// have needed the text around it, and what a pattern finds in the value alone.
func (r *lineReader) maskField(s *Spec, field int, value []byte) []byte {
	if r.marks != nil && len(value) > 0 {
		at := offsetIn(r.line, value)
		_, isOwn, _ := r.own(field)
		switch {
		case at >= 0:
			value = mask(value, r.marks[at:at+len(value)])
		case !isOwn && !bytes.Contains(r.line, value):
			// It is the source's alone.
		case !bytes.Contains(r.masked, value):
			// It was decoded from the line, so its place there is not known.
			return []byte(redacted)
		}
	}
	return mask(value, r.secrets(s, value))
}

// offsetIn returns where value begins if it is a slice of line, and otherwise -1.
func offsetIn(line, value []byte) int {
	at := cap(line) - cap(value)
	if len(value) == 0 || at < 0 || at+len(value) > len(line) || &line[at] != &value[0] {
		return -1
	}
	return at
}

// Redact masks what the spec's redact patterns match in text. Events are
// already masked.
func (s *Spec) Redact(text []byte) []byte { return mask(text, new(lineReader).secrets(s, text)) }
