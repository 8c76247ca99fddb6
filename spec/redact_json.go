package spec

import (
	"bytes"
	"encoding/json"
	"slices"

	"riffle/spec/internal/pattern"
)

// maxClips bounds the searches of one text. Later matches are masked as far as they run.
const maxClips = 16

// textSpan is some bytes of a text.
type textSpan struct{ from, to int }

// matches finds a pattern in a reading of the text that was written. A match that runs
// on from a JSON string into other fields, as that of token=\S+ does, ends with its string.
func (v reading) matches(p *pattern.Pattern, written []byte) (found []textSpan) {
	values := stringValues(written)
	left := matchesIn(p, v.text, textSpan{0, len(v.text)})
	for clips := 0; len(left) > 0; {
		match := left[0]
		left = left[1:]
		if end := v.endOfValue(values, match.from); clips < maxClips && end < match.to && v.isWhole(p, textSpan{match.from, end}) {
			clips++
			match.to = end
			// What it ran over may have the start of another match.
			left = matchesIn(p, v.text, textSpan{end, len(v.text)})
		}
		found = append(found, match)
	}
	return found
}

func matchesIn(p *pattern.Pattern, text []byte, part textSpan) (found []textSpan) {
	for _, match := range p.FindAll(text[part.from:part.to]) {
		found = append(found, textSpan{part.from + match[0], part.from + match[1]})
	}
	return found
}

// isWhole says whether a pattern matches all of a part, and has a byte to spare. With none,
// as for password.* in ["password","x"], the part may be only the name of the secret that follows.
func (v reading) isWhole(p *pattern.Pattern, part textSpan) bool {
	isMatch := func(s textSpan) bool { return s.from < s.to && slices.Contains(matchesIn(p, v.text, s), s) }
	return isMatch(part) && isMatch(textSpan{part.from, part.to - 1})
}

// endOfValue returns the end in the reading of the value that holds a byte, or else that of the reading.
func (v reading) endOfValue(values []textSpan, at int) int {
	start, _ := v.written(at, at)
	i, _ := slices.BinarySearchFunc(values, start, func(value textSpan, start int) int { return value.to - start })
	if i == len(values) || start < values[i].from {
		return len(v.text)
	}
	if v.starts == nil {
		return values[i].to
	}
	end, _ := slices.BinarySearch(v.starts, values[i].to)
	return end
}

// stringValues returns what is between the quotes of each string that is no name, in the JSON object with which a text ends.
func stringValues(text []byte) (values []textSpan) {
	start := bytes.IndexByte(text, '{')
	if start < 0 || !json.Valid(text[start:]) {
		return nil
	}
	for at := start; at < len(text); at++ {
		if text[at] != '"' {
			continue
		}
		from := at + 1
		for at = from; text[at] != '"'; at++ {
			if text[at] == '\\' {
				at++
			}
		}
		if after := bytes.TrimSpace(text[at+1:]); after[0] != ':' {
			values = append(values, textSpan{from, at})
		}
	}
	return values
}
