package pattern

import (
	"slices"
	"unicode"
	"unicode/utf8"
)

// vectorBytes is how many bytes of the text a vector program looks at in one step.
const vectorBytes = 32

// vectorLeg is a leg of a straight program, laid out for vector_amd64.s. That
// compares a literal or finds a run's end in one step, and so has no branch
// that depends on a run's length. BenchmarkFind compares it with straight.run.
type vectorLeg struct {
	literal [vectorBytes]byte
	// set has bit n of byte m for the ASCII character n×16 + m.
	set [16]byte
	// literalBits has a bit for each byte of the literal.
	literalBits uint32
	// flip is zero if the run is of bytes in the set, and all ones if it is of any others.
	flip uint32

	literalBytes, min, opens, closes int
}

// vectorise returns nil if the processor lacks the instructions, or a run has only some of the characters beyond ASCII.
func vectorise(legs []leg) []vectorLeg {
	if !hasVectors {
		return nil
	}
	var out []vectorLeg
	for _, l := range legs {
		if l.class != nil && l.class.wide && !l.class.hasAllWide() {
			return nil
		}
		literal := l.literal
		for len(literal) > vectorBytes {
			out = append(out, literalLeg(literal[:vectorBytes]))
			literal = literal[vectorBytes:]
		}
		last := literalLeg(literal)
		last.opens = l.opens
		if l.class != nil {
			last.setRun(l.class)
			last.min = l.min
			last.closes = l.closes
		}
		out = append(out, last)
	}
	return out
}

// literalLeg has an empty set, so its run ends at once.
func literalLeg(literal string) vectorLeg {
	l := vectorLeg{literalBytes: len(literal), opens: groupEnd, closes: groupEnd}
	copy(l.literal[:], literal)
	l.literalBits = uint32(1<<uint64(len(literal)) - 1)
	return l
}

// setRun takes a class that has all the characters beyond ASCII, or none. One that has them all
// is a run up to an ASCII character that it lacks, whether or not the bytes on the way are UTF-8.
func (l *vectorLeg) setRun(c *class) {
	if c.wide {
		l.flip = ^uint32(0)
	}
	for b := range utf8.RuneSelf {
		if c.ascii[b] != c.wide {
			l.set[b%16] |= 1 << (b / 16)
		}
	}
}

func (c *class) hasAllWide() bool {
	for pair := range slices.Chunk(c.ranges, 2) {
		if pair[0] <= utf8.RuneSelf && pair[1] == unicode.MaxRune {
			return true
		}
	}
	return false
}

// hasVectorRoom reports whether a whole step can be read from any place in the text.
// What is read beyond its end is within its capacity, and has no say in the match.
func hasVectorRoom(text []byte) bool { return cap(text)-len(text) >= vectorBytes }
