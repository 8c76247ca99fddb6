package stamp

import (
	"strings"
	"unicode/utf8"
)

// cursor reads the parts of a timestamp. A method that reports false may have
// moved it, unless its comment says that the part is optional.
type cursor struct {
	parser *Parser
	text   []byte
	at     int
	reading
}

func isDigit(b byte) bool   { return b-'0' < 10 }
func isLetter(b byte) bool  { return b|0x20-'a' < 26 }
func isCapital(b byte) bool { return b-'A' < 26 }

func (c *cursor) peek(ahead int) byte {
	if i := c.at + ahead; i < len(c.text) {
		return c.text[i]
	}
	return 0
}

// take moves past b if it comes next.
func (c *cursor) take(b byte) bool {
	found := c.at < len(c.text) && c.text[c.at] == b
	if found {
		c.at++
	}
	return found
}

// takeText moves past text if it comes next.
func (c *cursor) takeText(text string) bool {
	rest := c.text[c.at:]
	found := len(rest) >= len(text) && string(rest[:len(text)]) == text
	if found {
		c.at += len(text)
	}
	return found
}

// spaces moves past spaces and tabs, and reports whether there were any.
func (c *cursor) spaces() bool {
	start, at := c.at, c.at
	for at < len(c.text) && (c.text[at] == ' ' || c.text[at] == '\t') {
		at++
	}
	c.at = at
	return at > start
}

// number reads least to most digits. It does not move if there are too few.
func (c *cursor) number(into *int, least, most int) bool {
	n := 0
	at := c.at
	for end := min(len(c.text), at+most); at < end && isDigit(c.text[at]); at++ {
		n = n*10 + int(c.text[at]-'0')
	}
	if at-c.at < least {
		return false
	}
	*into = n
	c.at = at
	return true
}

// word moves past the letters that come next, and returns them.
func (c *cursor) word() []byte {
	start, at := c.at, c.at
	for at < len(c.text) && isLetter(c.text[at]) {
		at++
	}
	c.at = at
	return c.text[start:at]
}

// clock reads h:mm:ss with an optional fraction.
func (c *cursor) clock() bool {
	if !c.number(&c.hour, 1, 2) || !c.take(':') || !c.number(&c.minute, 2, 2) || !c.take(':') || !c.number(&c.second, 2, 2) {
		return false
	}
	c.fraction()
	return true
}

// fraction is optional.
func (c *cursor) fraction() {
	if nanos, end := fractionAt(c.text, c.at); end > c.at {
		c.nanos = nanos
		c.at = end
	}
}

func (c *cursor) decimals() bool {
	start := c.at
	c.nanos, c.at = decimalsAt(c.text, start)
	return c.at > start
}

// fractionAt reads a point or a comma with the digits after it, if there are any.
func fractionAt(text []byte, at int) (nanos, end int) {
	if at+1 >= len(text) || text[at] != '.' && text[at] != ',' || !isDigit(text[at+1]) {
		return 0, at
	}
	return decimalsAt(text, at+1)
}

var digitNanos = [...]int{1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}

func decimalsAt(text []byte, start int) (nanos, end int) {
	for place, b := range text[min(start, len(text)):] {
		if !isDigit(b) {
			return nanos, start + place
		}
		if place < len(digitNanos) {
			nanos += int(b-'0') * digitNanos[place]
		}
	}
	return nanos, max(start, len(text))
}

// meridiem reads an optional AM or PM.
func (c *cursor) meridiem() bool {
	half := c.peek(0) | 0x20
	if half != 'a' && half != 'p' || c.peek(1)|0x20 != 'm' || isLetter(c.peek(2)) || c.hour > 12 {
		return false
	}
	c.at += len("AM")
	c.hour %= 12
	if half == 'p' {
		c.hour += 12
	}
	return true
}

// suffix reads what may follow the time of day. All of it is optional.
func (c *cursor) suffix() {
	start := c.at
	if !c.take(' ') && c.peek(0) >= utf8.RuneSelf {
		// Locales put a space there that does not break.
		_ = c.takeText("\u202f") || c.takeText("\u00a0")
	}
	if !c.isAtMeridiem() || !c.meridiem() {
		c.at = start
	}
	c.zone()
}

// isAtMeridiem tells am and pm from the start of a name, such as pm2, am-web or pm[7].
func (c *cursor) isAtMeridiem() bool {
	switch c.peek(1) {
	case 'M':
		return true
	case 'm':
		return c.peek(2) <= ' ' || strings.IndexByte(`,;|"])`, c.peek(2)) >= 0
	default:
		return false
	}
}

// shortYear reads two digits as a year from 1970 to 2069.
func (c *cursor) shortYear() bool {
	found := c.number(&c.year, 2, 2)
	c.year = 1970 + (c.year+30)%100
	return found
}
