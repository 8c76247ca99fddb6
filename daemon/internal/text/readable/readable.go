// Package readable writes counts, lists and untrusted text for people to read.
package readable

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Valid makes text valid UTF-8, with other bytes as \xNN, so that different texts stay different.
func Valid(text []byte) string {
	if utf8.Valid(text) {
		return string(text)
	}
	return escape(string(text), func(rune) bool { return false })
}

// Safe is Valid with all escaped that a terminal would act on or hide.
func Safe(text string) string {
	if isPrintableASCII(text) {
		return text
	}
	return escape(text, func(r rune) bool { return !unicode.IsGraphic(r) })
}

func isPrintableASCII(text string) bool {
	for i := range len(text) {
		if text[i] < ' ' || text[i] > '~' {
			return false
		}
	}
	return true
}

func escape(text string, unwanted func(rune) bool) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 || unwanted(r) {
			quoted := strconv.QuoteToASCII(text[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// Cut shortens valid text to about limit bytes, and marks the cut.
func Cut(text string, limit int) string {
	if len(text) <= limit+len("…") {
		return text
	}
	for !utf8.RuneStart(text[limit]) && limit > 0 {
		limit--
	}
	return text[:limit] + "…"
}

// Number writes n with commas.
func Number[N int | int64 | uint64](n N) string {
	digits := fmt.Sprint(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Count writes a number with its noun.
func Count[N int | int64 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Either writes "a, b or c". A long list is cut short.
func Either(names []string) string {
	const most = 12
	switch n := len(names); {
	case n == 0:
		return "nothing more"
	case n == 1:
		return names[0]
	case n > most:
		return strings.Join(names[:most-1], ", ") + " or one of " + Count(n-most+1, "other")
	default:
		return strings.Join(names[:n-1], ", ") + " or " + names[n-1]
	}
}

// Pairs writes name=value for each field, by name, quoting values where needed.
func Pairs(fields map[string]string) string {
	const longest = 200
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		value := Safe(Cut(fields[name], longest))
		if value == "" || strings.ContainsAny(value, ` "`) {
			value = `"` + strings.ReplaceAll(value, `"`, `\"`) + `"`
		}
		pairs = append(pairs, Safe(name)+"="+value)
	}
	return strings.Join(pairs, " ")
}

// Duration writes d without units that are zero.
func Duration(d time.Duration) string {
	text := d.String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// Place writes file:line, or the file alone if the line is not known.
func Place(source string, line int64) string {
	if line == 0 {
		return Safe(source)
	}
	return fmt.Sprintf("%s:%d", Safe(source), line)
}
