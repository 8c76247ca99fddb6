package stamp

import (
	"bytes"
	"regexp"
	"strconv"
	"time"
)

// Window is how far into a line a timestamp may begin, by default.
const Window = 100

// Parser is immutable, and safe for concurrent use.
type Parser struct {
	layout string
	window int
	zone   *time.Location
	names  map[string]int
}

// NewParser takes a layout that CheckLayout accepts, or "".
func NewParser(layout string, zone *time.Location, window int) *Parser {
	return &Parser{window: window, layout: expandLayout.Replace(layout), zone: zone, names: namesFor(zone)}
}

// Field reads the value of a time field.
func (p *Parser) Field(value []byte) Stamp {
	if p.layout != "" {
		s, _ := p.search(value, true, Window)
		return s
	}
	if s, _ := p.search(value, false, Window); s.Kind != None {
		return s
	}
	if s, end := epoch(value); end == len(value) {
		return s
	}
	// JSON encoders may write seconds as 1.7672256e+09.
	if bytes.ContainsAny(value, "eE") {
		if f, err := strconv.ParseFloat(string(value), 64); err == nil && f > 0 {
			s, _ := epoch(strconv.AppendFloat(nil, f, 'f', -1, 64))
			return s
		}
	}
	return Stamp{}
}

// Line finds the first timestamp near the start of a line.
func (p *Parser) Line(line []byte) Stamp {
	if p.layout != "" {
		if s, _ := p.search(line, true, p.window); s.Kind != None {
			return s
		}
	}
	if s := p.leadingISO(line); s.Kind != None {
		return s
	}
	s, at := p.search(line, false, p.window)
	if at == 0 && s.Kind != None || p.window == 0 {
		return s
	}
	// A bare number is a time only where it leads the line, and falls in 2001 to 2039.
	lead := bytes.TrimPrefix(line, []byte("["))
	if s, end := epoch(lead); s.Nanos >= 1e18 && s.Nanos < 22e17 && (end == len(lead) || !isLetter(lead[end])) {
		return s
	}
	// A date in the message must not stand in for the line's own, which cannot be read.
	if s.Kind != None && bytes.IndexByte(line[:at], ':') >= 0 && ambiguous.Match(line[:at]) {
		return Stamp{}
	}
	return s
}

// leadingISO is a short cut through search for 2026-03-01T10:00:00 at a line's start.
func (p *Parser) leadingISO(b []byte) Stamp {
	const length = len("2026-03-01T10:00:00")
	if len(b) < length || b[4] != '-' || b[7] != '-' || b[10] != 'T' && b[10] != ' ' || b[13] != ':' || b[16] != ':' || p.window == 0 {
		return Stamp{}
	}
	var highest byte
	pair := func(at int) int {
		tens, ones := b[at]-'0', b[at+1]-'0'
		highest = max(highest, tens, ones)
		return int(tens)*10 + int(ones)
	}
	c := cursor{text: b, at: length}
	c.year, c.month, c.day, c.hour, c.minute, c.second = pair(0)*100+pair(2), pair(5), pair(8), pair(11), pair(14), pair(17)
	if highest > 9 || c.year == 0 {
		return Stamp{}
	}
	c.fraction()
	c.suffix(p.names)
	return c.stamp()
}

// HasLayout reports whether the parser was given one.
func (p *Parser) HasLayout() bool { return p.layout != "" }

func (p *Parser) search(text []byte, byLayout bool, window int) (s Stamp, offset int) {
	for at := range min(len(text), window) {
		if at > 0 && (isDigit(text[at-1]) && isDigit(text[at]) || isLetter(text[at-1]) && isLetter(text[at])) {
			continue
		}
		c, found := cursor{text: text, at: at}, false
		switch b := text[at]; {
		case byLayout:
			if p.layout == "%s" {
				s, _ := epoch(text)
				return s, at
			}
			found = c.byLayout(p.layout, p.names)
		case isDigit(b) && isDigit(c.peek(3)) && isDigit(c.peek(2)) && isDigit(c.peek(1)):
			found = c.yearFirst(p.names)
		case isDigit(b):
			found = c.dayFirst(p.names)
		case 'A' <= b && b <= 'Z' && isDigit(c.peek(1)):
			found = c.klog()
		case 'A' <= b && b <= 'Z':
			found = c.monthFirst(p.names)
		}
		if found {
			if s := c.stamp(); s.Kind != None {
				return s, at
			}
		}
	}
	return Stamp{}, 0
}

// yearFirst reads ISO 8601, extended or basic, and Go's 2026/03/01 10:00:00.
func (c *cursor) yearFirst(names map[string]int) bool {
	c.number(&c.year, 4, 4)
	switch mark := c.peek(0); {
	case mark == '-' || mark == '/' || mark == '.':
		c.at++
		if !c.number(&c.month, 2, 2) || !c.take(mark) || !c.number(&c.day, 2, 2) ||
			!c.take('T') && !c.spaces() && !c.take('t') && !c.take('_') || !c.clock() {
			return false
		}
	case c.number(&c.month, 2, 2) && c.number(&c.day, 2, 2) && c.take('T') &&
		c.number(&c.hour, 2, 2) && c.number(&c.minute, 2, 2) && c.number(&c.second, 2, 2):
		c.fraction()
	default:
		return false
	}
	c.suffix(names)
	return c.year > 0
}

// suffix reads what may follow the time of day.
func (c *cursor) suffix(names map[string]int) {
	if c.peek(0) == ' ' && c.peek(2) == 'M' {
		if c.at++; !c.meridiem() {
			c.at--
		}
	}
	c.zone(names)
}

// dayFirst reads 01/Mar/2026:10:00:00 +0100, 01-Mar-2026 10:00:00 and 1 Mar 2026 10:00:00.
func (c *cursor) dayFirst(names map[string]int) bool {
	c.number(&c.day, 1, 2)
	mark := c.peek(0)
	if mark != '/' && mark != '-' && mark != ' ' || !c.take(mark) || !c.monthName() || !c.take(mark) ||
		!c.number(&c.year, 4, 4) || !c.take(':') && !c.take(' ') || !c.clock() {
		return false
	}
	c.suffix(names)
	return c.year > 0
}

// monthFirst reads syslog's Mar  1 10:00:00, ctime's Sun Mar  1 10:00:00 2026,
// and Mar 1, 2026 10:00:00 AM.
func (c *cursor) monthFirst(names map[string]int) bool {
	word, ctime := c.word(), false
	if c.month = named(word, months); c.month == 0 {
		if ctime = named(word, weekdays) > 0; !ctime || !c.take(' ') || !c.monthName() {
			return false
		}
	}
	if !c.spaces() || !c.number(&c.day, 1, 2) {
		return false
	}
	if c.take(','); !c.spaces() || c.number(&c.year, 4, 4) && !c.spaces() || !c.clock() {
		return false
	}
	// In syslog a host follows, and its name may be a number or a zone's.
	if ctime || c.year > 0 {
		c.suffix(names)
	}
	if ctime && c.year == 0 && c.take(' ') {
		c.number(&c.year, 4, 4)
	}
	return true
}

// klog reads I0301 10:00:00.123456.
func (c *cursor) klog() bool {
	return (c.take('I') || c.take('W') || c.take('E') || c.take('F')) &&
		c.number(&c.month, 2, 2) && c.number(&c.day, 2, 2) && c.month > 0 && c.take(' ') && c.clock()
}

// epoch reads a count of seconds, or of thousandths, millionths or billionths
// of one, whichever its length suggests. end is -1 if there is none.
func epoch(text []byte) (s Stamp, end int) {
	c := cursor{text: text}
	var whole int
	if !c.number(&whole, 1, 19) || whole < 0 || isDigit(c.peek(0)) {
		return Stamp{}, -1
	}
	unit := int(1e9)
	for limit := int(1e11); whole >= limit && unit > 1; limit *= 1000 {
		unit /= 1000
	}
	if c.peek(0) == '.' {
		c.fraction()
	}
	if whole > 9e18/unit {
		return Stamp{}, -1
	}
	return Stamp{int64(whole*unit + c.nanos/(1e9/unit)), Absolute}, c.at
}

var ambiguous = regexp.MustCompile(`\b\d\d?[/.-]\d\d?[/.-](?:\d\d){1,2}[ T,:]+\d\d?:\d\d(?::\d\d)?`)

// Ambiguous returns a date near the start of a line that could be read with
// either the day or the month first, or nil. Such a date is never guessed.
func Ambiguous(line []byte) []byte { return ambiguous.Find(line[:min(len(line), 2*Window)]) }
