package stamp

// mayBegin has the bytes that recognise has a case for.
var mayBegin = func() (table [256]bool) {
	for i := range table {
		b := byte(i)
		table[i] = isDigit(b) || isCapital(b) || b == 'a' || b == '"'
	}
	return table
}()

// recognise reads a timestamp in any of the formats that may stand anywhere in a line.
func (c *cursor) recognise() Stamp {
	switch first := c.peek(0); {
	case isDigit(first) && isDigit(c.peek(3)) && isDigit(c.peek(2)) && isDigit(c.peek(1)):
		return c.stampIf(c.yearFirst())
	case isDigit(first):
		return c.stampIf(c.dayOrMonthFirst())
	case isCapital(first) && isDigit(c.peek(1)):
		return c.stampIf(c.glog())
	case isCapital(first):
		return c.stampIf(c.monthFirst())
	case first == 'a':
		return c.audit()
	case first == '"':
		return c.openTelemetry()
	default:
		return Stamp{}
	}
}

// stampIf returns what has been read, if the whole of a format was found.
func (c *cursor) stampIf(found bool) Stamp {
	if !found {
		return Stamp{}
	}
	return c.stamp()
}

// timeOfDay reads a clock with its suffix.
func (c *cursor) timeOfDay() bool {
	if !c.clock() {
		return false
	}
	c.suffix()
	return true
}

// yearFirst reads ISO 8601, extended or basic, Go's 2026/03/01 10:00:00, gin's
// 2026/03/01 - 10:00:00, and the start of an entry in a W3C log.
func (c *cursor) yearFirst() bool {
	c.number(&c.year, 4, 4)
	mark := c.peek(0)
	if mark != '-' && mark != '/' && mark != '.' {
		return c.basicISO() && c.year > 0
	}
	c.at++
	if !c.number(&c.month, 2, 2) || !c.take(mark) || !c.number(&c.day, 2, 2) {
		return false
	}
	isJoined := c.take('T') || mark == '/' && c.takeText(" - ") || c.spaces() || c.take('t') || c.take('_')
	if !isJoined || !c.timeOfDay() {
		return false
	}
	c.noteW3C()
	return c.year > 0
}

// basicISO reads what follows the year in 20260301T100000.
func (c *cursor) basicISO() bool {
	hasDate := c.number(&c.month, 2, 2) && c.number(&c.day, 2, 2) && c.take('T')
	if !hasDate || !c.number(&c.hour, 2, 2) || !c.number(&c.minute, 2, 2) || !c.number(&c.second, 2, 2) {
		return false
	}
	c.fraction()
	c.suffix()
	return true
}

// dayOrMonthFirst reads 01/Mar/2026:10:00:00 +0100, 01-Mar-2026 10:00:00,
// 1 Mar 2026 10:00:00, and the format of IIS.
func (c *cursor) dayOrMonthFirst() bool {
	var first int
	c.number(&first, 1, 2)
	mark := c.peek(0)
	if mark != '/' && mark != '-' && mark != ' ' {
		return false
	}
	c.at++
	if isDigit(c.peek(0)) {
		c.month = first
		return mark == '/' && c.restOfIIS()
	}
	c.day = first
	if !c.monthName() {
		return false
	}
	c.take('.')
	hasYear := c.take(mark) && c.number(&c.year, 4, 4) && c.year > 0
	return hasYear && (c.take(':') || c.take(' ')) && c.timeOfDay()
}

// monthFirst reads syslog's Mar  1 10:00:00, ctime's Sun Mar  1 10:00:00 2026,
// and Mar 1, 2026 10:00:00 AM, all in English.
func (c *cursor) monthFirst() bool {
	word := c.word()
	c.month = english(word, englishMonths)
	if c.month > 0 {
		return c.restOfSyslog()
	}
	if english(word, weekdays) == 0 || !c.take(' ') || !c.monthName() || !c.dayAndClock() {
		return false
	}
	c.suffix()
	if c.year == 0 && c.take(' ') {
		c.number(&c.year, 4, 4)
	}
	return true
}

// localSyslog reads okt. 31 23:59:50, with the month in any language and case.
func (c *cursor) localSyslog() bool {
	if !c.monthName() {
		return false
	}
	c.take('.')
	return c.restOfSyslog()
}

// restOfSyslog reads what follows the month.
func (c *cursor) restOfSyslog() bool {
	if !c.dayAndClock() {
		return false
	}
	// Without a year a host follows, and its name may be a number or a zone's.
	if c.year > 0 {
		c.suffix()
	}
	return true
}

// dayAndClock reads " 1 10:00:00" or " 1, 2026 10:00:00".
func (c *cursor) dayAndClock() bool {
	if !c.spaces() || !c.number(&c.day, 1, 2) {
		return false
	}
	c.take(',')
	if !c.spaces() {
		return false
	}
	hasYear := c.number(&c.year, 4, 4)
	return (!hasYear || c.spaces()) && c.clock()
}

// glog reads I0301 10:00:00.123456 and I20260301 10:00:00.123456.
func (c *cursor) glog() bool {
	if !c.take('I') && !c.take('W') && !c.take('E') && !c.take('F') {
		return false
	}
	hasYear := isDigit(c.peek(len("0301")))
	if hasYear && (!c.number(&c.year, 4, 4) || c.year == 0) {
		return false
	}
	return c.number(&c.month, 2, 2) && c.number(&c.day, 2, 2) && c.month > 0 && c.take(' ') && c.clock()
}
