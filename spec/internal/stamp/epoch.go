package stamp

import (
	"bytes"
	"strconv"
)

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
	return absolute(int64(whole*unit + c.nanos/(1e9/unit))), c.at
}

// epochField reads a value that is a count and nothing else.
func epochField(value []byte) Stamp {
	s, end := epoch(value)
	if end == len(value) {
		return s
	}
	// JSON encoders may write seconds as 1.7672256e+09.
	if !bytes.ContainsAny(value, "eE") {
		return Stamp{}
	}
	count, err := strconv.ParseFloat(string(value), 64)
	if err != nil || count <= 0 {
		return Stamp{}
	}
	s, _ = epoch(strconv.AppendFloat(nil, count, 'f', -1, 64))
	return s
}

// leadingEpoch reads a bare number at a line's start, if it falls in 2001 to 2039.
func leadingEpoch(line []byte) Stamp {
	const september2039 = 22e17
	line = bytes.TrimPrefix(line, []byte("["))
	s, end := epoch(line)
	if !s.IsPlausible() || s.Nanos >= september2039 || end < len(line) && isLetter(line[end]) {
		return Stamp{}
	}
	return s
}

// audit reads the kernel's audit(1772359200.500:42).
func (c *cursor) audit() Stamp {
	if !c.takeText("audit(") {
		return Stamp{}
	}
	s, end := epoch(c.text[c.at:])
	if !s.IsPlausible() || c.peek(end) != ':' {
		return Stamp{}
	}
	return s
}

// openTelemetry reads the time of the first record in OTLP's JSON, from a key
// that shows the format. The key may be far from the time, if it opens a batch.
func (c *cursor) openTelemetry() Stamp {
	const own, observed = `"timeUnixNano"`, `"observedTimeUnixNano"`
	rest := c.text[c.at:]
	if !c.takeText(own) && !c.takeText(observed) && !c.takeText(`"resourceLogs"`) {
		return Stamp{}
	}
	for _, key := range [...]string{own, observed} {
		_, value, _ := bytes.Cut(rest, []byte(key))
		s, _ := epoch(bytes.TrimLeft(value, `: "`))
		if s.IsPlausible() {
			return s
		}
	}
	return Stamp{}
}
