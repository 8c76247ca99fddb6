package spec

import (
	"bytes"
	"net/netip"
	"unicode"
	"unicode/utf8"

	"riffle/spec/internal/decimal"
)

// spelling is a form of normalize. A value that is in the form already stays as it is.
type spelling uint8

const (
	asWritten spelling = iota
	lowerSpelling
	hexSpelling
	numberSpelling
	ipSpelling
)

var spellingNames = []string{lowerSpelling: "lower", hexSpelling: "hex", numberSpelling: "number", ipSpelling: "ip"}

// spellingOf returns the form that normalize gives a field.
func (s *Spec) spellingOf(field int) spelling {
	if s.spellings == nil {
		return asWritten
	}
	return s.spellings[field]
}

// append adds a value in the form. One that has no such form is added as it is written.
func (form spelling) append(out, value []byte) (extended []byte, hasForm bool) {
	switch form {
	case asWritten:
		return append(out, value...), true
	case lowerSpelling:
		return appendLower(out, value), true
	case hexSpelling:
		extended, hasForm = appendHex(out, value)
	case numberSpelling:
		extended, hasForm = appendNumber(out, value)
	case ipSpelling:
		extended, hasForm = appendIP(out, value)
	}
	if !hasForm {
		return append(out, value...), len(value) == 0
	}
	return extended, true
}

// of is append for the values that come from the spec or from a person.
func (form spelling) of(value string) string {
	normal, _ := form.append(nil, []byte(value))
	return string(normal)
}

// appendLower keeps bytes that are not UTF-8. bytes.ToLower would make them all one character, and so merge keys.
func appendLower(out, value []byte) []byte {
	for len(value) > 0 {
		c, size := utf8.DecodeRune(value)
		if c == utf8.RuneError {
			out = append(out, value[:size]...)
		} else {
			out = utf8.AppendRune(out, unicode.ToLower(c))
		}
		value = value[size:]
	}
	return out
}

// appendHex keeps leading zeros, which are part of a trace's id or a UUID.
func appendHex(out, value []byte) (extended []byte, isHex bool) {
	value = bytes.Trim(value, "{}")
	if len(value) > 2 && value[0] == '0' && (value[1] == 'x' || value[1] == 'X') {
		value = value[2:]
	}
	start := len(out)
	for _, b := range value {
		switch {
		case '0' <= b && b <= '9', 'a' <= b && b <= 'f':
			out = append(out, b)
		case 'A' <= b && b <= 'F':
			out = append(out, b-'A'+'a')
		case b != '-':
			return nil, false
		}
	}
	return out, len(out) > start
}

func appendNumber(out, value []byte) (extended []byte, isNumber bool) {
	n, isNumber := decimal.Parse(value)
	if !isNumber {
		return nil, false
	}
	return n.AppendPlain(out)
}

// appendIP writes IPv6 as RFC 5952 does, and an IPv4 address as that even if a dual-stack socket has mapped it.
func appendIP(out, value []byte) (extended []byte, isAddress bool) {
	if len(value) > 2 && value[0] == '[' && value[len(value)-1] == ']' {
		value = value[1 : len(value)-1]
	}
	address, err := netip.ParseAddr(string(value))
	if err != nil {
		return nil, false
	}
	return address.Unmap().AppendTo(out), true
}

// normal returns a value of the open line in a form. The result lasts until another line is opened.
func (r *lineReader) normal(form spelling, value []byte) (normal []byte, hasForm bool) {
	start := len(r.respelt)
	r.respelt, hasForm = form.append(r.respelt, value)
	return r.respelt[start:], hasForm
}

// normal returns a value of an event's line in its field's form, and counts the line if it has no such form.
func (r *Result) normal(s *Spec, out *Matches, field int, value []byte) []byte {
	form := s.spellingOf(field)
	if form == asWritten {
		return value
	}
	normal, hasForm := r.reader.normal(form, value)
	if !hasForm && !r.reader.lacksForm {
		r.reader.lacksForm = true
		out.addCause(notNormalized, r.reader.number)
	}
	return normal
}

// shown returns what may be shown of a value of an event's line. Secrets are
// found in the value as it is written, since their patterns need not fit its normal form.
func (r *Result) shown(s *Spec, out *Matches, field int, value []byte) []byte {
	normal := r.normal(s, out, field, value)
	if len(s.redact) == 0 {
		return normal
	}
	masked := r.reader.maskField(s, field, value)
	if !bytes.Equal(masked, value) || bytes.Equal(normal, value) {
		return masked
	}
	return mask(normal, r.reader.secrets(s, normal, false))
}

// normalKey returns the parts of the line's key, each in its field's form.
func (r *Result) normalKey(s *Spec, out *Matches, parts [][]byte) [][]byte {
	r.normalParts = r.normalParts[:0]
	for i, part := range parts {
		r.normalParts = append(r.normalParts, r.normal(s, out, s.keyFields[i], part))
	}
	return r.normalParts
}
