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

// maskField hides what was masked of a value in its line, where the pattern may
// have needed the text around it, and what a pattern finds in the value alone.
func (r *lineReader) maskField(s *Spec, value, line []byte, marks []bool) []byte {
	if marks != nil && len(value) > 0 {
		if at := cap(line) - cap(value); at >= 0 && at+len(value) <= len(line) && &line[at] == &value[0] {
			value = mask(value, marks[at:at+len(value)])
		} else if !bytes.Contains(mask(line, marks), value) {
			// It was decoded from the line, so its place there is not known.
			return []byte(redacted)
		}
	}
	return mask(value, r.secrets(s, value))
}

// Redact masks what the spec's redact patterns match in text. Events are
// already masked.
func (s *Spec) Redact(text []byte) []byte { return mask(text, new(lineReader).secrets(s, text)) }
