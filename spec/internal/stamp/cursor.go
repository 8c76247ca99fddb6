package stamp

import (
	"bytes"
	"slices"
	"time"
)

// cursor reads the parts of a timestamp. A method that reports false may have
// moved it, unless its comment says that the part is optional.
type cursor struct {
	text []byte
	at   int
	reading
}

func isDigit(b byte) bool  { return b-'0' < 10 }
func isLetter(b byte) bool { return b|0x20-'a' < 26 }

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

func (c *cursor) spaces() bool {
	start := c.at
	for c.peek(0) == ' ' {
		c.at++
	}
	return c.at > start
}

func (c *cursor) number(into *int, least, most int) bool {
	n, at := 0, c.at
	for end := min(len(c.text), at+most); at < end && isDigit(c.text[at]); at++ {
		n = n*10 + int(c.text[at]-'0')
	}
	if at-c.at < least {
		return false
	}
	*into, c.at = n, at
	return true
}

// word moves past the letters that come next, and returns them.
func (c *cursor) word() []byte {
	start := c.at
	for isLetter(c.peek(0)) {
		c.at++
	}
	return c.text[start:c.at]
}

var (
	months   = []string{"january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"}
	weekdays = []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
)

// named returns the 1-based place of a name or its abbreviation, or 0.
func named(word []byte, names []string) int {
	if len(word) < 3 {
		return 0
	}
	return 1 + slices.IndexFunc(names, func(name string) bool {
		return word[0]|0x20 == name[0] && word[2]|0x20 == name[2] && len(word) <= len(name) && bytes.EqualFold(word, []byte(name[:len(word)]))
	})
}

func (c *cursor) monthName() bool {
	c.month = named(c.word(), months)
	return c.month > 0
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
	if (c.peek(0) == '.' || c.peek(0) == ',') && isDigit(c.peek(1)) {
		c.at++
		c.decimals()
	}
}

var digitNanos = [...]int{1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}

func (c *cursor) decimals() bool {
	nanos, digits := 0, 0
	for _, b := range c.text[min(c.at, len(c.text)):] {
		if !isDigit(b) {
			break
		}
		if digits < len(digitNanos) {
			nanos += int(b-'0') * digitNanos[digits]
		}
		digits++
	}
	c.nanos, c.at = nanos, c.at+digits
	return digits > 0
}

// meridiem reads an optional AM or PM.
func (c *cursor) meridiem() bool {
	half := c.peek(0) | 0x20
	if half != 'a' && half != 'p' || c.peek(1)|0x20 != 'm' || isLetter(c.peek(2)) || c.hour > 12 {
		return false
	}
	if c.at, c.hour = c.at+2, c.hour%12; half == 'p' {
		c.hour += 12
	}
	return true
}

// zone reads an optional offset or zone name, which a space may precede.
func (c *cursor) zone(names map[string]int) bool {
	start := c.at
	if c.take('Z') {
		c.zoned = true
		return true
	}
	c.take(' ')
	if b := c.peek(0); 'A' <= b && b <= 'Z' {
		c.offset, c.zoned = names[string(c.word())]
		if c.zoned && c.offset == 0 {
			c.numericZone(1) // as in GMT+0100 and UTC+2
		}
		c.zoned = c.zoned && c.peek(0) != '=' && c.peek(0) != '_'
	} else {
		c.numericZone(2)
	}
	if !c.zoned {
		c.at = start
	}
	return c.zoned
}

func (c *cursor) numericZone(leastDigits int) {
	start, sign := c.at, 1
	if c.take('-') {
		sign = -1
	} else if !c.take('+') {
		return
	}
	var hours, minutes int
	ok := c.number(&hours, leastDigits, 2)
	if c.peek(0) == ':' && isDigit(c.peek(1)) {
		c.at++
	}
	c.number(&minutes, 2, 2)
	if !ok || hours > 14 || minutes%15 != 0 || minutes > 45 || isDigit(c.peek(0)) || isLetter(c.peek(0)) {
		c.at = start
		return
	}
	c.offset, c.zoned = sign*(hours*3600+minutes*60), true
}

// zoneNames are the offsets of common abbreviations, in minutes. Where one has
// several meanings, the spec's zone decides first.
var zoneNames = map[string]int{
	"UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "BST": 60, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180, "MSK": 180,
	"SAST": 120, "IDT": 180, "PKT": 300, "WIB": 420, "ICT": 420, "SGT": 480, "BRT": -180,
	"HKT": 480, "JST": 540, "KST": 540, "AWST": 480, "ACST": 570, "ACDT": 630, "AEST": 600, "AEDT": 660,
	"NZST": 720, "NZDT": 780, "NST": -210, "NDT": -150, "AST": -240, "ADT": -180, "EST": -300, "EDT": -240,
	"CST": -360, "CDT": -300, "MST": -420, "MDT": -360, "PST": -480, "PDT": -420, "AKST": -540, "AKDT": -480, "HST": -600,
}

func namesFor(zone *time.Location) map[string]int {
	names := map[string]int{}
	for name, minutes := range zoneNames {
		names[name] = minutes * 60
	}
	for _, month := range []time.Month{time.January, time.July} {
		name, offset := time.Date(time.Now().Year(), month, 1, 0, 0, 0, 0, zone).Zone()
		names[name] = offset
	}
	return names
}
