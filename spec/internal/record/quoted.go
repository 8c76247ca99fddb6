package record

import (
	"encoding/binary"
	"math/bits"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// JSON and logfmt write a quoted string in the same way.

// stringEnd returns the place after the string that opens at line[at], or -1.
func stringEnd(line []byte, at int) (end int, escaped bool) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for at++; uint(at) < uint(len(line)); {
		// Eight bytes at a time up to the first quote or backslash.
		if at+8 <= len(line) {
			word := binary.LittleEndian.Uint64(line[at : at+8 : at+8])
			quotes := word ^ ones*'"'
			slashes := word ^ ones*'\\'
			found := ((quotes-ones)&^quotes | (slashes-ones)&^slashes) & highs
			if found == 0 {
				at += 8
				continue
			}
			at += bits.TrailingZeros64(found) / 8
		}
		switch line[at] {
		case '"':
			return at + 1, escaped
		case '\\':
			at++
			escaped = true
		}
		at++
	}
	return -1, false
}

// text returns the string that opens at line[at], and its end or -1.
func (r *Reader) text(line []byte, at int, decode bool) ([]byte, int) {
	end, escaped := stringEnd(line, at)
	if end < 0 {
		return nil, -1
	}
	raw := line[at+1 : end-1]
	if !escaped || !decode {
		return raw, end
	}
	start := len(r.decoded)
	r.decoded = Unescape(r.decoded, raw)
	return r.decoded[start:], end
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// Unescape appends raw with JSON's escapes decoded. It leaves what it cannot decode as it is, so that no two values merge.
func Unescape(out, raw []byte) []byte {
	for len(raw) > 0 {
		c, size := Escape(raw)
		if c < 0 {
			out = append(out, raw[0])
		} else {
			out = utf8.AppendRune(out, c)
		}
		raw = raw[size:]
	}
	return out
}

// Escape decodes the escape that raw begins with. If there is none, it returns -1 and a size of one byte.
func Escape(raw []byte) (c rune, size int) {
	switch first := codeUnit(raw); {
	case raw[0] == '\\' && len(raw) > 1 && escapes[raw[1]] != 0:
		return rune(escapes[raw[1]]), 2
	case first >= 0 && !utf16.IsSurrogate(first):
		return first, 6
	case first >= 0 && utf16.DecodeRune(first, codeUnit(raw[6:])) != utf8.RuneError:
		return utf16.DecodeRune(first, codeUnit(raw[6:])), 12
	default:
		return -1, 1
	}
}

// codeUnit reads \uXXXX, or returns -1.
func codeUnit(raw []byte) rune {
	if len(raw) < 6 || raw[0] != '\\' || raw[1] != 'u' {
		return -1
	}
	n, err := strconv.ParseUint(string(raw[2:6]), 16, 16)
	if err != nil {
		return -1
	}
	return rune(n)
}
