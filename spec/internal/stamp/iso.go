package stamp

import (
	"encoding/binary"

	"riffle/spec/internal/shortcut"
)

// isoBytes is the length of 2026-03-01T10:00:00.
const isoBytes = 19

// leadingISO is a short cut through recognise for 2026-03-01T10:00:00 at a line's start.
// It reads eight bytes at a time. In BenchmarkLine that takes under half of recognise's time.
func (p *Parser) leadingISO(b []byte) Stamp {
	if !shortcut.LeadingISO || len(b) < isoBytes || b[10] != 'T' && b[10] != ' ' {
		return Stamp{}
	}
	century, isCentury := pairsOf(b[0:8], yearAndMonth)
	date, isDate := pairsOf(b[2:10], shortDate)
	clock, isClock := pairsOf(b[11:19], fullClock)
	if !isCentury || !isDate || !isClock {
		return Stamp{}
	}
	days, exists := daysTo(century.at(0)*100+date.at(0), date.at(3), date.at(6))
	seconds, isInDay := secondsOf(clock.at(0), clock.at(3), clock.at(6))
	if !exists || !isInDay {
		return Stamp{}
	}
	fraction, end := fractionAt(b, isoBytes)
	nanos := days*day + seconds*1e9 + int64(fraction)
	if end < len(b) && b[end] == 'Z' {
		return absolute(nanos)
	}
	return p.endISO(b, end, nanos, clock.at(0))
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

var yearAndMonth, shortDate, fullClock = shapeOf("0000-00-"), shapeOf("00-00-00"), shapeOf("00:00:00")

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
