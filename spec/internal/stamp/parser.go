package stamp

import (
	"bytes"
	"time"
)

// Window is how far into a line a timestamp may begin, by default.
const Window = 100

// Parser is immutable, and safe for concurrent use.
type Parser struct {
	layout  string
	window  int
	zone    *time.Location
	offsets map[string]int
	months  map[string]int
}

// NewParser takes a layout that CheckLayout accepts, or "".
func NewParser(layout string, zone *time.Location, window int) *Parser {
	return &Parser{layout: expandLayout.Replace(layout), window: window, zone: zone, offsets: offsetsFor(zone), months: monthsFor(zone)}
}

// HasLayout reports whether the parser was given one.
func (p *Parser) HasLayout() bool { return p.layout != "" }

// Field reads the value of a time field, by the layout if there is one.
func (p *Parser) Field(value []byte) Stamp {
	if p.HasLayout() {
		s, _ := p.searchByLayout(value, Window)
		return s
	}
	return p.RecogniseField(value)
}

// RecogniseField reads a value that is a date with its time, in any known format.
func (p *Parser) RecogniseField(value []byte) Stamp {
	s := p.leadingISO(value)
	if s.Kind != None {
		return s
	}
	s, _ = p.search(value, 0, Window)
	if s.Kind == None {
		s = epochField(value)
	}
	if s.Kind == None {
		c := cursor{parser: p, text: value}
		s = c.stampIf(c.localSyslog())
	}
	return s
}

// TimeOfDay reads a value such as 10:00:00.5, with nothing after it but a zone.
func (p *Parser) TimeOfDay(value []byte) Stamp {
	c := cursor{parser: p, text: value}
	return c.stampIf(c.timeOfDay() && c.at == len(value))
}

// DateAndTime reads a date and a time of day that are kept in two fields.
func (p *Parser) DateAndTime(date, timeOfDay []byte) Stamp {
	var room [64]byte
	joined := append(room[:0], date...)
	joined = append(joined, ' ')
	joined = append(joined, timeOfDay...)
	c := cursor{parser: p, text: joined}
	if p.HasLayout() {
		return c.stampIf(c.byLayout())
	}
	return c.recognise()
}

// Line finds the first timestamp near the start of a line, by the layout if there is one.
// No other method gives a position that is not Certain.
func (p *Parser) Line(line []byte) Stamp {
	if p.HasLayout() {
		s, at := p.searchByLayout(line, p.window)
		return s.after(line[:at])
	}
	s := p.Leading(line)
	if s.Kind != None || isW3CHeader(line) {
		return s
	}
	s, at := p.search(line, 1, p.window)
	// A date in the message must not stand in for the line's own, which cannot be read.
	if s.Kind != None && bytes.IndexByte(line[:at], ':') >= 0 && ambiguous.Match(line[:at]) {
		return Stamp{}
	}
	return s.after(line[:at])
}

// Leading reads a timestamp of any known format that opens a line, and so cannot be a quoted one.
func (p *Parser) Leading(line []byte) Stamp {
	if p.window == 0 {
		return Stamp{}
	}
	s := p.leadingISO(line)
	if s.Kind != None {
		return s
	}
	c := cursor{parser: p, text: line}
	if !isLetter(c.peek(0)) {
		c.skipOpening()
	}
	start := c.at
	if start >= p.window {
		return Stamp{}
	}
	s = c.recognise()
	if s.Kind != None {
		return s
	}

	// The remaining formats are too like ordinary text to be looked for anywhere else.
	c = cursor{parser: p, text: line, at: start}
	if !isDigit(c.peek(0)) {
		return c.stampIf(c.localSyslog())
	}
	s = leadingEpoch(line)
	if s.Kind != None {
		return s
	}
	return c.leadingTimeOfDay()
}

// skipOpening moves past what may precede a leading timestamp: syslog's
// priority, a terminal's colours and a bracket.
func (c *cursor) skipOpening() {
	var priority int
	if c.take('<') && (!c.number(&priority, 1, 3) || !c.take('>')) {
		c.at = 0
	}
	c.skipColours()
	c.take('[')
	c.skipColours()
}

func (c *cursor) skipColours() {
	for c.takeText("\x1b[") {
		for isDigit(c.peek(0)) || c.peek(0) == ';' {
			c.at++
		}
		c.take('m')
	}
}

// leadingTimeOfDay reads logback's 10:00:00.500. If a whole timestamp comes
// right after it, a tool has put the one before the other, and the whole one counts.
func (c *cursor) leadingTimeOfDay() Stamp {
	if !c.timeOfDay() {
		return Stamp{}
	}
	// Hardware and IPv6 addresses can begin like a time.
	next := c.peek(0)
	if isDigit(next) || isLetter(next) || next == ':' && c.peek(1) > ' ' {
		return Stamp{}
	}
	after := cursor{parser: c.parser, text: c.text, at: c.at}
	after.take(']')
	after.spaces()
	after.take('[')
	whole := after.recognise()
	if whole.Kind != None {
		return whole
	}
	return c.stamp()
}

// continuesWord reports whether text[at] is inside a number or a word, where no timestamp begins.
func continuesWord(text []byte, at int) bool {
	return at > 0 && (isDigit(text[at-1]) && isDigit(text[at]) || isLetter(text[at-1]) && isLetter(text[at]))
}

// search returns the first timestamp of a known format that begins in text[from:window], and where.
func (p *Parser) search(text []byte, from, window int) (s Stamp, offset int) {
	for at := from; at < min(len(text), window); at++ {
		if !mayBegin[text[at]] || continuesWord(text, at) {
			continue
		}
		c := cursor{parser: p, text: text, at: at}
		s = c.recognise()
		if s.Kind != None {
			return s, at
		}
	}
	return Stamp{}, 0
}

// searchByLayout is search for a parser that has a layout.
func (p *Parser) searchByLayout(text []byte, window int) (s Stamp, offset int) {
	if p.layout == "%s" && window > 0 {
		s, _ = epoch(bytes.TrimPrefix(text, []byte("[")))
		return s, 0
	}
	for at := range min(len(text), window) {
		if continuesWord(text, at) {
			continue
		}
		c := cursor{parser: p, text: text, at: at}
		s = c.stampIf(c.byLayout())
		if s.Kind != None {
			// %d takes the spaces before it, but they belong to the position.
			return s, len(text) - len(bytes.TrimLeft(text[at:], " \t"))
		}
	}
	return Stamp{}, 0
}
