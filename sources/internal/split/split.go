// Package split turns a log's bytes into clean lines, and lines into records.
//
// Its types are plain values whose slices are never changed in place, so a copy
// of one is a snapshot that can be saved as part of a position.
package split

import (
	"bytes"
	"slices"

	"riffle/sources"
)

// Splitter cuts one file's bytes into lines.
type Splitter struct {
	// Line counts the lines finished so far.
	Line int64 `json:"line,omitempty"`
	// Carry is the start of an unfinished line, and Cut says that it is too long.
	Carry []byte `json:"carry,omitempty"`
	Cut   bool   `json:"cut,omitempty"`
	// Encoding is empty until enough has been seen to rule out a byte order mark.
	Encoding string `json:"encoding,omitempty"`
	// Undecoded is part of a byte order mark or of a UTF-16 character.
	Undecoded []byte `json:"undecoded,omitempty"`
}

// Split gives b the lines that data finishes. It may overwrite data, and the
// lines point into it.
func (s *Splitter) Split(b *sources.Batch, data []byte, maxLine int) {
	if len(b.Lines) == 0 {
		b.First = s.Line + 1
	}
	data = s.decode(data)
	if cap(b.Lines) == 0 { // growing step by step would touch several times the memory
		b.Lines = make([][]byte, 0, bytes.Count(data, []byte("\n"))/4*5)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		data = slices.DeleteFunc(data, func(c byte) bool { return c == 0 })
	}
	coloured := bytes.IndexByte(data, escape) >= 0
	for {
		end := bytes.IndexByte(data, '\n')
		if end < 0 {
			s.keep(data, maxLine)
			return
		}
		if line := data[:end]; len(s.Carry) > 0 || end > maxLine {
			s.keep(line, maxLine)
			s.finish(b, maxLine)
		} else {
			s.Line++
			b.Lines = append(b.Lines, tidy(line, coloured))
		}
		data = data[end+1:]
	}
}

// Finish gives b a last line that has no line end, if there is one.
func (s *Splitter) Finish(b *sources.Batch, maxLine int) {
	if len(b.Lines) == 0 {
		b.First = s.Line + 1
	}
	// Only now is it certain that the file has no line feed, and so ends its lines with returns.
	if s.Line == 0 && !s.Cut && bytes.Contains(bytes.TrimRight(s.Carry, "\r"), []byte("\r")) {
		whole := bytes.ReplaceAll(s.Carry, []byte("\r"), []byte("\n"))
		*s = Splitter{Encoding: asBytes}
		s.Split(b, whole, maxLine)
	}
	if len(s.Carry) > 0 {
		s.finish(b, maxLine)
	}
}

// keep holds one byte more than a line may have, which could be a carriage return.
func (s *Splitter) keep(part []byte, maxLine int) {
	room := max(0, maxLine+1-len(s.Carry))
	s.Cut = s.Cut || len(part) > room
	s.Carry = append(s.Carry, part[:min(room, len(part))]...)
}

func (s *Splitter) finish(b *sources.Batch, maxLine int) {
	s.Line++
	line := bytes.TrimSuffix(bytes.Clone(s.Carry), []byte("\r"))
	if s.Cut || len(line) > maxLine {
		line = line[:min(maxLine, len(line))]
		b.Cut = append(b.Cut, s.Line)
	}
	b.Lines = append(b.Lines, tidy(line, true))
	s.Carry = nil
	s.Cut = false
}

const escape = 0x1b

// Tidy removes carriage returns at the end of a line, and colour codes, in place.
func Tidy(line []byte) []byte { return tidy(line, true) }

func tidy(line []byte, coloured bool) []byte {
	if coloured {
		line = uncolour(line)
	}
	for len(line) > 0 && line[len(line)-1] == '\r' {
		line = line[:len(line)-1]
	}
	return line
}

// uncolour removes ECMA-48 control sequences, and the "ESC ( B" that tput adds to a reset.
func uncolour(line []byte) []byte {
	at := bytes.IndexByte(line, escape)
	if at < 0 {
		return line
	}
	out := line[:at]
	for rest := line[at:]; len(rest) > 0; {
		if n := sequenceLength(rest); n > 0 {
			rest = rest[n:]
		} else {
			out = append(out, rest[0])
			rest = rest[1:]
		}
	}
	return out
}

func sequenceLength(text []byte) int {
	if len(text) < 3 || text[0] != escape {
		return 0
	}
	if text[1] == '(' && text[2] == 'B' {
		return 3
	}
	end := 2
	for end < len(text) && text[end] >= 0x20 && text[end] <= 0x3f {
		end++
	}
	if text[1] != '[' || end == len(text) || text[end] < 0x40 || text[end] > 0x7e {
		return 0
	}
	return end + 1
}
