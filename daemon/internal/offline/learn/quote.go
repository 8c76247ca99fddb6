package learn

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

func isPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
}

// quoted writes a pattern as the manual does. What would not show is escaped in the pattern's own way.
func quoted(pattern string) string {
	var out strings.Builder
	for _, r := range pattern {
		switch {
		case r == '\'':
			out.WriteString("''")
		case r == '\t':
			out.WriteString(`\t`)
		case unicode.IsPrint(r):
			out.WriteRune(r)
		default:
			fmt.Fprintf(&out, `\x{%x}`, r)
		}
	}
	return "'" + out.String() + "'"
}

var (
	plainScalar = regexp.MustCompile(`^[\pL\d_](?:[\pL\d_./ -]*[\pL\d_])?$`)
	// YAML would take these for nothing, and not for text.
	nothing = regexp.MustCompile(`^(?i:null)$`)
)

// scalar writes any text so that YAML reads it back the same.
func scalar(text string) string {
	switch {
	case plainScalar.MatchString(text) && !nothing.MatchString(text):
		return text
	case isPrintable(text):
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	default:
		return strconv.Quote(text)
	}
}

// expression needs quotes only if it is a word that means nothing to YAML.
func expression(text string) string {
	if nothing.MatchString(text) {
		return scalar(text)
	}
	return text
}
