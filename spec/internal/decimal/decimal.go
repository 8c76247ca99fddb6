// Package decimal compares numbers as they are written, exactly and at any
// length. As floats, two long ids that differ in their last digit would be equal.
//
// big.Rat is exact too, but takes ten times as long for 503.25, and 30 ms for a line that says 1e999999.
package decimal

import (
	"bytes"
	"cmp"
	"strconv"
)

// maxExponentDigits keeps an exponent, plus any line's length, within 64 bits.
const maxExponentDigits = 18

// Number is sign × 0.DIGITS × 10^exponent. Its digits neither begin nor end with
// a zero, so each value has one form. The zero Number is 0.
type Number struct {
	sign int
	// The digits are those of head and then of tail. They point into the text, on either side of its point.
	head, tail []byte
	exponent   int64
}

// Parse reads text such as 10, -0.5, .5 or 1e3, with nothing around it.
func Parse(text []byte) (n Number, isNumber bool) {
	n.sign, text = cutSign(text)
	n.head, text = cutDigits(text)
	if len(text) > 0 && text[0] == '.' {
		n.tail, text = cutDigits(text[1:])
	}
	if len(n.head)+len(n.tail) == 0 {
		return Number{}, false
	}
	if len(text) > 0 {
		n.exponent, isNumber = parseExponent(text)
		if !isNumber {
			return Number{}, false
		}
	}
	return n.normalised(), true
}

func cutSign(text []byte) (sign int, rest []byte) {
	switch {
	case len(text) > 0 && text[0] == '-':
		return -1, text[1:]
	case len(text) > 0 && text[0] == '+':
		return 1, text[1:]
	default:
		return 1, text
	}
}

func cutDigits(text []byte) (digits, rest []byte) {
	end := 0
	for end < len(text) && '0' <= text[end] && text[end] <= '9' {
		end++
	}
	return text[:end], text[end:]
}

func parseExponent(text []byte) (exponent int64, ok bool) {
	if text[0] != 'e' && text[0] != 'E' {
		return 0, false
	}
	sign, text := cutSign(text[1:])
	digits, rest := cutDigits(text)
	if len(digits) == 0 || len(rest) > 0 || len(bytes.TrimLeft(digits, "0")) > maxExponentDigits {
		return 0, false
	}
	for _, d := range digits {
		exponent = exponent*10 + int64(d-'0')
	}
	return int64(sign) * exponent, true
}

// normalised takes a number whose point is still between head and tail.
func (n Number) normalised() Number {
	n.head = bytes.TrimLeft(n.head, "0")
	n.exponent += int64(len(n.head))
	if len(n.head) == 0 {
		significant := bytes.TrimLeft(n.tail, "0")
		n.exponent -= int64(len(n.tail) - len(significant))
		n.tail = significant
	}
	n.tail = bytes.TrimRight(n.tail, "0")
	if len(n.tail) == 0 {
		n.head = bytes.TrimRight(n.head, "0")
	}
	if n.length() == 0 {
		return Number{}
	}
	return n
}

func (n *Number) length() int { return len(n.head) + len(n.tail) }

func (n *Number) digit(i int) byte {
	if i < len(n.head) {
		return n.head[i]
	}
	return n.tail[i-len(n.head)]
}

// Compare returns -1, 0 or 1 as n is less than, equal to or greater than other.
func (n *Number) Compare(other *Number) int {
	if n.sign != other.sign {
		return cmp.Compare(n.sign, other.sign)
	}
	if n.exponent != other.exponent {
		return n.sign * cmp.Compare(n.exponent, other.exponent)
	}
	for i := range min(n.length(), other.length()) {
		if n.digit(i) != other.digit(i) {
			return n.sign * cmp.Compare(n.digit(i), other.digit(i))
		}
	}
	return n.sign * cmp.Compare(n.length(), other.length())
}

// AppendPlain writes the number without an exponent, and without zeros that say nothing.
// It refuses one such as 1e999999, whose text would be far longer than its line.
func (n *Number) AppendPlain(out []byte) (extended []byte, ok bool) {
	const mostZeros = 100
	length := int64(n.length())
	if n.exponent < -mostZeros || n.exponent > length+mostZeros {
		return nil, false
	}
	if n.sign < 0 {
		out = append(out, '-')
	}
	if n.exponent <= 0 {
		out = append(out, '0')
	}
	for i := min(0, n.exponent); i < max(length, n.exponent); i++ {
		if i == n.exponent {
			out = append(out, '.')
		}
		if 0 <= i && i < length {
			out = append(out, n.digit(int(i)))
		} else {
			out = append(out, '0')
		}
	}
	return out, true
}

// Append writes the number in a form that only equal numbers share.
func (n *Number) Append(out []byte) []byte {
	if n.sign < 0 {
		out = append(out, '-')
	}
	out = append(out, "0."...)
	out = append(out, n.head...)
	out = append(out, n.tail...)
	out = append(out, 'e')
	return strconv.AppendInt(out, n.exponent, 10)
}
