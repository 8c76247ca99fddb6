package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// isJSONDocument says whether a text is JSON objects, but not one to a line.
// A text log that begins with its settings in JSON, or with "[{", is not.
func isJSONDocument(head []byte) bool {
	start := bytes.TrimLeft(head, "\xef\xbb\xbf \t\r\n")
	if string(bytes.TrimSpace(start)) == "[]" { // an export of no records
		return true
	}
	if !bytes.HasPrefix(bytes.TrimLeft(start, "[ \t\r\n"), []byte("{")) {
		return false
	}
	if !bytes.Contains(head, []byte("\n")) { // its lines may end with returns
		head = bytes.ReplaceAll(head, []byte("\r"), []byte("\n"))
	}
	s := &jsonScanner{lineScanner: newLineScanner(bytes.NewReader(head), len(head))}
	var objects, others, misplaced int
	var previous int64
	for {
		l, err := s.next()
		if err != nil {
			break
		}
		if !json.Valid(l.text) || l.text[0] != '{' {
			others++
			continue
		}
		objects++
		if s.arrays > 0 || l.number == previous || l.number != s.breaks+1 {
			misplaced++
		}
		previous = l.number
	}
	if objects+others == 0 { // the first object is longer than the head
		return start[0] == '[' || bytes.HasPrefix(start, []byte("{\n")) || bytes.HasPrefix(start, []byte("{\r\n"))
	}
	return misplaced > 0 && others*10 < objects
}

// jsonScanner gives each object, alone or in an array, as a line without blanks. Any other
// text is given as it stands, to be counted as malformed. encoding/json would end there,
// and would hold an object of any size.
type jsonScanner struct {
	*lineScanner
	// breaks counts the line breaks so far, and arrays those that are open.
	breaks int64
	arrays int
}

func scanJSON(r io.Reader, longest int) scanner {
	return &jsonScanner{lineScanner: newLineScanner(r, longest)}
}

func (s *jsonScanner) next() (line, error) {
	s.text = s.text[:0]
	for {
		c, err := s.ReadByte()
		if errors.Is(err, io.EOF) && s.arrays > 0 {
			return line{}, fmt.Errorf("line %d: the JSON array has no end: %w", s.breaks+1, io.ErrUnexpectedEOF)
		}
		if err != nil {
			return line{}, err
		}
		s.number = s.breaks + 1
		switch c {
		case '\n':
			s.breaks++
		case ' ', '\t', '\r', ',', 0xef, 0xbb, 0xbf: // the last three are a byte order mark
		case '[':
			s.arrays++
		case ']':
			s.arrays = max(0, s.arrays-1)
		case '{':
			err := s.object()
			return s.line, err
		default:
			s.other(c)
			return s.line, nil
		}
	}
}

// other keeps the rest of a line or, in an array, of an element.
func (s *jsonScanner) other(c byte) {
	for c != '\n' && (s.arrays == 0 || c != ',' && c != ']') {
		s.keep(c)
		var err error
		if c, err = s.ReadByte(); err != nil {
			return
		}
	}
	_ = s.UnreadByte() // it follows a read
}

// object keeps an object whose first brace has been read. A line break in a string ends a broken one.
func (s *jsonScanner) object() error {
	s.keep('{')
	inString, isEscaped := false, false
	for depth := 1; depth > 0; {
		c, err := s.ReadByte()
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("line %d: the JSON object has no end: %w", s.number, io.ErrUnexpectedEOF)
		}
		if err != nil {
			return err
		}
		switch {
		case c == '\n':
			s.breaks++
			if inString {
				return nil
			}
			continue
		case isEscaped:
			isEscaped = false
		case c == '"':
			inString = !inString
		case inString:
			isEscaped = c == '\\'
		case c == ' ' || c == '\t' || c == '\r':
			continue
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
		s.keep(c)
	}
	return nil
}
