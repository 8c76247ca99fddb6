package alert

import (
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const ellipsis = "…"

// cutEntity is what a cut leaves of &amp;, &lt; or &gt;.
var cutEntity = regexp.MustCompile(`&(a|am|amp|l|lt|g|gt)?$`)

// shorten returns text whose size is at most limit, with the mark of any cut
// counted in. The size of a text must be the sum of its characters' sizes.
func shorten(text string, limit int, size func(string) int) string {
	room := limit - size(ellipsis)
	used, kept := 0, 0
	for at := 0; at < len(text); {
		_, width := utf8.DecodeRuneInString(text[at:])
		used += size(text[at : at+width])
		at += width
		switch {
		case used <= room:
			kept = at
		case used > limit && room < 0:
			return ""
		case used > limit:
			return strings.TrimSuffix(text[:kept], cutEntity.FindString(text[:kept])) + ellipsis
		}
	}
	return text
}

// maxChars counts in UTF-16, where an emoji is two, for services differ on what a character is and none counts more.
func maxChars(limit int, text string) string {
	return shorten(text, limit, func(part string) int { return len(utf16.Encode([]rune(part))) })
}
