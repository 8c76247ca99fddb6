package spec

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"riffle/spec/internal/pattern"
	"riffle/spec/internal/record"
)

const (
	// maxEach is how many keys one line may name. HDFS lists a hundred blocks in a
	// line, and bulk APIs take a thousand ids.
	maxEach = 10_000
	// maxEachBytes bounds the keys and fields of one line's events. Each has its
	// own copy, so without it one long line could take gigabytes.
	maxEachBytes = 16 << 20
	// A pending key keeps its last line, so the keys of one line share
	// sharedText bytes of it, which is what a single key may keep.
	sharedText = 16 << 10
	// leastText is the smallest share. It has room for a line's header and first few keys.
	leastText = 256
	cutMark   = "…"
)

// splitter finds the several values that an event has for one part of its key.
type splitter struct {
	part    int
	pattern *pattern.Pattern
	// group is the pattern's group that is named after the part, or 0 for the whole match.
	group int
}

// split returns the values in text that are distinct in a form, in order, and whether there were more than most.
func (sp *splitter) split(text []byte, form spelling, most int) (values [][]byte, hasMore bool) {
	isSeen := map[string]bool{}
	var normal []byte
	for _, groups := range sp.pattern.FindAllGroups(text) {
		start, end := groups[2*sp.group], groups[2*sp.group+1]
		if start == end {
			continue
		}
		normal, _ = form.append(normal[:0], text[start:end])
		if isSeen[string(normal)] {
			continue
		}
		if len(values) == most {
			return values, true
		}
		isSeen[string(normal)] = true
		values = append(values, text[start:end])
	}
	return values, false
}

// emitEach adds a hit for each key that the open line names.
func (r *Result) emitEach(s *Spec, out *Matches, e *event, count int) {
	list := r.parts[e.each.part]
	// A JSON array is still as it was written, but other events have its strings decoded.
	isEscaped := e.dialect.format == formatJSON && offsetIn(r.reader.line, list) >= 0 && bytes.IndexByte(list, '\\') >= 0
	if isEscaped {
		list = record.Unescape(nil, list)
	}
	// A line that is repeated too may not stand for more events than any other.
	values, hasMore := e.each.split(list, s.spellingOf(s.keyFields[e.each.part]), min(maxEach, maxRepeats/count))
	if len(values) == 0 {
		out.Keyless.add(r.reader.number)
		return
	}
	start := len(r.bytes)
	firstHit := len(out.Hits)
	for _, value := range values {
		if len(r.bytes)-start > maxEachBytes {
			hasMore = true
			break
		}
		r.parts[e.each.part] = value
		r.addHit(s, out, e, count)
	}
	if hasMore {
		out.Crowded.add(r.reader.number)
	}
	shareText(out.Hits[firstHit:])
}

// shareText cuts the text of one line's hits to each one's share. That text is
// already masked, so the cut cannot hide a secret from its pattern.
func shareText(hits []Hit) {
	text := hits[0].Text
	share := max(leastText, sharedText/len(hits))
	if len(text) <= share {
		return
	}
	end := share
	for end > share-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	cut := slices.Concat(text[:end], []byte(cutMark))
	for i := range hits {
		hits[i].Text = cut
	}
}
