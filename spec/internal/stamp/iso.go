package stamp

import (
	"encoding/binary"

	"riffle/spec/internal/shortcut"
)

// isoBytes is the length of 2026-03-01T10:00:00.
const isoBytes = 19

// Minute is the last minute that a leading ISO timestamp was in. The next is likely to be in it too.
type Minute struct {
	// text is 2026-03-01T10:00, or zeros if there has been none. nanos is its reading.
	text  [16]byte
	nanos int64
	hour  int
}

// Likely is a short cut through Line for the commonest timestamp. For any other it gives none.
func (p *Parser) Likely(line []byte, last *Minute) Stamp {
	if p.HasLayout() || p.window == 0 {
		return Stamp{}
	}
	return p.isoAfter(line, last)
}

// leadingISO is a short cut through recognise for 2026-03-01T10:00:00 at a line's start. BenchmarkLine compares them.
func (p *Parser) leadingISO(b []byte) Stamp { return p.isoAfter(b, new(Minute)) }

func (p *Parser) isoAfter(b []byte, last *Minute) Stamp {
	if !shortcut.LeadingISO || len(b) < isoBytes || b[16] != ':' || b[13] != ':' {
		return Stamp{}
	}
	if text := (*[16]byte)(b); *text != last.text && !last.read(text) {
		return Stamp{}
	}
	tens, ones := b[17]-'0', b[18]-'0'
	second := int64(tens)*10 + int64(ones)
	if ones > 9 || second > 60 {
		return Stamp{}
	}
	fraction, end := fractionAt(b, isoBytes)
	nanos := last.nanos + second*1e9 + int64(fraction)
	if end < len(b) && b[end] == 'Z' {
		return absolute(nanos)
	}
	return p.endISO(b, end, nanos, last.hour)
}

// read takes eight bytes at a time, and reports whether they are a minute. If not, it changes nothing.
func (m *Minute) read(text *[16]byte) bool {
	date, isDate := pairsOf(text[:8], yearAndMonth)
	clockShape := dayAndClock
	if text[10] == ' ' {
		clockShape = spacedDayAndClock
	}
	clock, isClock := pairsOf(text[8:], clockShape)
	if !isDate || !isClock {
		return false
	}
	days, exists := daysTo(date.at(0)*100+date.at(2), date.at(5), clock.at(0))
	seconds, isInDay := secondsOf(clock.at(3), clock.at(6), 0)
	if !exists || !isInDay {
		return false
	}
	*m = Minute{text: *text, nanos: days*day + seconds*1e9, hour: clock.at(3)}
	return true
}

// endISO reads what follows the seconds and their fraction, which may change the hour or give a zone.
func (p *Parser) endISO(b []byte, at int, nanos int64, hour int) Stamp {
	c := cursor{parser: p, text: b, at: at}
	c.hour = hour
	c.suffix()
	c.noteW3C()
	nanos += int64(c.hour-hour) * 3600e9
	if c.zoned {
		return absolute(nanos - int64(c.offset)*1e9)
	}
	return Stamp{Nanos: nanos, Kind: Civil}
}

// shape is eight bytes of digits and separators. The first byte is the lowest.
type shape struct {
	// zeros is the text with 0 for each digit.
	zeros uint64
	// slack has for each byte what takes its greatest difference from zeros to 0x7f.
	slack uint64
}

var yearAndMonth, dayAndClock, spacedDayAndClock = shapeOf("0000-00-"), shapeOf("00T00:00"), shapeOf("00 00:00")

func shapeOf(zeros string) shape {
	var slack [8]byte
	for i := range slack {
		slack[i] = 0x7f
		if zeros[i] == '0' {
			slack[i] -= 9
		}
	}
	return shape{binary.LittleEndian.Uint64([]byte(zeros)), binary.LittleEndian.Uint64(slack[:])}
}

// pairs has in each byte the number of two digits that begins there.
type pairs uint64

func (p pairs) at(place int) int { return int(byte(p >> (8 * place))) }

// pairsOf reads eight bytes, and reports whether they have the shape.
func pairsOf(b []byte, s shape) (pairs, bool) {
	const highBits = 0x8080808080808080
	digits := binary.LittleEndian.Uint64(b) ^ s.zeros
	return pairs(digits*10 + digits>>8), (digits|(digits+s.slack))&highBits == 0
}
