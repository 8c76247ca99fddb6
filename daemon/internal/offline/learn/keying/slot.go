package keying

import (
	"bytes"
	"strconv"
	"strings"

	"riffle/daemon/internal/offline/learn/token"
)

// slotSort is how a slot in text is known.
type slotSort uint8

// The sorts. Of those that find the same values, the earlier makes the better pattern.
const (
	// byContext goes by the word and the punctuation on the value's left, or by its column.
	byContext slotSort = iota
	// byPunctuation leaves that word out, since it may be a user's or a tenant's name.
	byPunctuation
	// byShape goes by the value itself, such as blk_123 or a UUID, wherever it stands.
	byShape
)

// grain says whether a slot's values are whole, or may be parts such as the 42 of job:42.
type grain uint8

const (
	wholes grain = iota
	parts
)

// split is a line's tokens, by grain.
type split [parts + 1][]token.Token

func (s *split) read(line []byte) {
	s[parts] = token.Split(s[parts][:0], line)
	s[wholes] = token.Wholes(s[wholes][:0], line, s[parts])
}

// way is how a slot's values are found.
type way struct {
	grain grain
	sort  slotSort
}

var ways = []way{{wholes, byContext}, {parts, byContext}, {wholes, byPunctuation}, {wholes, byShape}, {parts, byShape}}

// slot is a place where values stand.
type slot struct {
	name string
	way
	// uses are those of the sampled values, in the log's order.
	uses []use

	// word and gap come before the value. column counts the blank-separated fields before it, if nothing else tells.
	word, gap string
	column    int
	// values and afters are some of the values, and what came after each up to the next word.
	values, afters []string
	// after is what nearly all of them have.
	after string
}

// use is a value on a line.
type use struct {
	line  int32
	value uint32
}

// noColumn is for a slot that has a word or punctuation before it.
const noColumn = -1

func (w way) contextOf(line []byte, tokens []token.Token, i int) (word, gap []byte, column int) {
	gap = line[:tokens[i].Start]
	if i > 0 {
		before := tokens[i-1]
		gap = gap[before.End:]
		// A logger's dotted name says nothing of the value after it.
		if w.sort == byContext && before.Kind == token.Word && (string(gap) == "=" || bytes.IndexByte(before.In(line), '.') < 0) {
			return before.In(line), gap, noColumn
		}
	}
	if len(bytes.TrimSpace(gap)) > 0 {
		return nil, gap, noColumn
	}
	return nil, nil, len(bytes.Fields(line[:tokens[i].Start]))
}

// appendName appends the name of the slot that a token is in, or nothing if it is in none that is found this way.
func (w way) appendName(out, line []byte, tokens []token.Token, i int) []byte {
	t := tokens[i]
	text := t.In(line)
	if w.sort == byShape {
		if t.Kind != token.Value {
			return out
		}
		return appendShape(out, text)
	}
	isMarked := t.Start > 0 && strings.IndexByte(`='"<`, line[t.Start-1]) >= 0
	if t.Kind == token.Header || t.Kind == token.Word && !isMarked {
		return out
	}
	word, gap, column := w.contextOf(line, tokens, i)
	if w.sort == byPunctuation && (column != noColumn || bytes.IndexByte(gap, '=') >= 0) {
		return out
	}
	out = append(out, 0)
	out = append(out, word...)
	out = append(out, gap...)
	if column != noColumn {
		out = strconv.AppendInt(out, int64(column), 10)
	}
	// Without a word before it, what follows has to help.
	if word == nil && t.End < len(line) && line[t.End] > ' ' {
		out = append(out, 0, line[t.End])
	}
	// "task 2.0" and "task 78" are different things.
	if !isMarked && isDotted(text) {
		out = append(out, 0, '.')
	}
	return out
}

// isDotted reports whether a value is numbers with dots between them.
func isDotted(value []byte) bool {
	return bytes.IndexByte(value, '.') >= 0 && len(bytes.Trim(value, "0123456789.:")) == 0
}

// appendShape appends a pattern for what an id has in common with others of its make, or nothing. That is
// the letters that it begins with, up to a _ or -, or the lengths of its groups, as in a UUID or a MAC address.
func appendShape(out, value []byte) []byte {
	const shortestID, leastGroups, shortestGrouped = 4, 3, 12
	end := bytes.IndexFunc(value, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' })
	isHex := end >= 0 && len(bytes.Trim(value[:end], "abcdefABCDEF")) == 0 && len(value) == uuidLength
	if end >= 2 && !isHex && len(value)-end > shortestID && (value[end] == '_' || value[end] == '-') {
		return append(out, value[:end+1]...)
	}
	for _, separator := range []string{"-", ":"} {
		if len(value) < shortestGrouped || bytes.Count(value, []byte(separator)) < leastGroups-1 || bytes.ContainsAny(value, "./@") {
			continue
		}
		for group := range bytes.SplitSeq(value, []byte(separator)) {
			out = append(out, `\w{`...)
			out = strconv.AppendInt(out, int64(len(group)), 10)
			out = append(out, '}', separator[0])
		}
		return out[:len(out)-1]
	}
	return out
}

const uuidLength = 36

// isGrouped reports whether the slot's name is the whole pattern of its values.
func (s *slot) isGrouped() bool { return s.sort == byShape && s.name[0] == '\\' }

// note keeps what the slot's pattern is made from.
func (s *slot) note(line []byte, tokens []token.Token, i int) {
	const kept = 500
	if len(s.values) == 0 && s.sort != byShape {
		word, gap, column := s.contextOf(line, tokens, i)
		s.word = string(word)
		s.gap = string(gap)
		s.column = column
	}
	if s.sort == byShape && len(s.values) == 0 && i > 0 && tokens[i-1].Kind == token.Word {
		s.word = string(tokens[i-1].In(line)) // only to name the key by
	}
	// Later ones are kept less and less often, since ids that count up gain digits.
	if n := len(s.uses); n >= kept && n%(n/kept+1) != 0 {
		return
	}
	after := line[tokens[i].End:]
	if i+1 < len(tokens) {
		after = line[tokens[i].End:tokens[i+1].Start]
	}
	if blank := bytes.IndexAny(after, " \t\n"); blank >= 0 {
		after = after[:blank+1]
	}
	s.values = append(s.values, string(tokens[i].In(line)))
	s.afters = append(s.afters, string(after))
}
