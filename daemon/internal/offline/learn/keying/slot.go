package keying

import (
	"bytes"
	"strconv"

	"riffle/daemon/internal/offline/learn/token"
)

// slotSort is how a slot in text is known.
type slotSort uint8

const (
	// byContext goes by the word and the punctuation on the value's left, or by its column.
	byContext slotSort = iota
	// byShape goes by the value itself, such as blk_123 or a UUID, wherever it stands.
	byShape
)

// slot is a place where values stand.
type slot struct {
	name string
	sort slotSort
	// uses are those of the sampled values, in the log's order.
	uses []use

	// word and gap come before the value. column counts the blank-separated fields before it, if nothing else tells.
	word, gap string
	column    int
	// values and afters are some of the values, and what came after each up to the next word.
	values, afters []string
	// after is what nearly all of them have.
	after string
	// literal is in every line that has the slot.
	literal []byte
}

// use is a value on a line.
type use struct {
	line  int32
	value uint32
}

// noColumn is for a slot that has a word or punctuation before it.
const noColumn = -1

func contextOf(line []byte, tokens []token.Token, i int) (word, gap []byte, column int) {
	gap = line[:tokens[i].Start]
	if i > 0 {
		before := tokens[i-1]
		gap = gap[before.End:]
		// A logger's dotted name says nothing of the value after it.
		if before.Kind == token.Word && (string(gap) == "=" || bytes.IndexByte(before.In(line), '.') < 0) {
			return before.In(line), gap, noColumn
		}
	}
	if len(bytes.TrimSpace(gap)) > 0 {
		return nil, gap, noColumn
	}
	return nil, nil, len(bytes.Fields(line[:tokens[i].Start]))
}

// appendName appends the name of the slot that a token is in, or nothing if it is in none of that sort.
func (sort slotSort) appendName(out, line []byte, tokens []token.Token, i int) []byte {
	t := tokens[i]
	text := t.In(line)
	if sort == byShape {
		if t.Kind != token.Value {
			return out
		}
		return append(out, shapeOf(text)...)
	}
	isAssigned := t.Start > 0 && line[t.Start-1] == '='
	if t.Kind == token.Header || t.Kind == token.Word && !isAssigned {
		return out
	}
	word, gap, column := contextOf(line, tokens, i)
	// A line's first two numbers are its date and time.
	if column == 0 && text[0] <= '9' || column == 1 && text[0] <= '9' && tokens[0].Kind == token.Value {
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
	if !isAssigned && bytes.IndexByte(text, '.') >= 0 {
		out = append(out, 0, '.')
	}
	return out
}

const uuidShape = "uuid"

// shapeOf returns the letters that an id begins with, up to a _ or -, or uuidShape, or nothing.
func shapeOf(value []byte) []byte {
	const uuidLength, uuidDashes, shortestID = 36, 4, 4
	if len(value) == uuidLength && bytes.Count(value, []byte("-")) == uuidDashes && value[8] == '-' {
		return []byte(uuidShape)
	}
	end := bytes.IndexFunc(value, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' })
	if end < 2 || len(value)-end <= shortestID || value[end] != '_' && value[end] != '-' {
		return nil
	}
	return value[:end+1]
}

// note keeps what the slot's pattern is made from.
func (s *slot) note(line []byte, tokens []token.Token, i int) {
	const kept = 500
	if len(s.values) == 0 && s.sort == byContext {
		word, gap, column := contextOf(line, tokens, i)
		s.word = string(word)
		s.gap = string(gap)
		s.column = column
	}
	if s.sort == byShape && s.word == "" && i > 0 && tokens[i-1].Kind == token.Word {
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

// stretch returns what the slot's pattern matches around a value.
func (s *slot) stretch(line []byte, value token.Token) (start, end int) {
	start, end = value.Start, value.End
	switch {
	case s.sort == byShape:
		return start, end
	case s.column != noColumn:
		start = 0
	default:
		start -= len(s.word) + len(s.gap)
	}
	if bytes.HasPrefix(line[end:], []byte(s.after)) {
		end += len(s.after)
	}
	return start, end
}
