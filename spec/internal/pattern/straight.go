package pattern

import (
	"encoding/binary"
	"math/bits"
	"regexp/syntax"
	"unicode/utf8"

	"riffle/spec/internal/shortcut"
)

// straight is a program that begins at the start of the text and has no choice
// to make, as most prefixes and events do. It reads each byte once, so it needs
// neither a budget nor a stack. BenchmarkFind compares it with the backtracker.
type straight struct {
	legs []leg
	// vectors, unless it is empty, has the same legs in their fastest form.
	vectors []vectorLeg
	// endsText says that the pattern ends in $.
	endsText bool
}

// leg is a stretch of a straight program. Its parts come in this order, and each is optional.
type leg struct {
	literal string
	// word and mask are a literal of up to eight bytes, for comparing at once. Otherwise mask is zero.
	word, mask uint64
	// opens and closes are places in Machine.straightGroups. Those that are not used are
	// groupEnd, which is written again when the match is complete.
	opens int
	// class is that of a run of at least min characters, of which none is given back.
	class  *class
	min    int
	closes int
}

// groupEnd is the place of the whole match's end.
const groupEnd = 1

// legPart is how far a leg has been filled in.
type legPart uint8

const (
	literalPart legPart = iota
	opensPart
	runPart
	closesPart
)

// straighten returns nil for a program that is not straight.
func straighten(p *program) *straight {
	first := &p.code[0]
	if first.op != opAssert || first.empty != syntax.EmptyBeginText {
		return nil
	}
	code := p.code[1 : len(p.code)-1]
	last := len(code) - 1
	endsText := last >= 0 && code[last].op == opAssert && code[last].empty == syntax.EmptyEndText
	if endsText {
		code = code[:last]
	}
	var legs []leg
	filled := closesPart
	// legFor returns the last leg if the part can still follow in it, and otherwise a new one.
	legFor := func(part legPart) *leg {
		if part <= filled {
			legs = append(legs, leg{opens: groupEnd, closes: groupEnd})
		}
		filled = part
		return &legs[len(legs)-1]
	}
	saves := 0
	for _, in := range code {
		switch {
		case in.op == opLiteral:
			legFor(literalPart).setLiteral(in.literal.text)
		case in.op == opSave && filled == runPart:
			legFor(closesPart).closes = in.group
			saves++
		case in.op == opSave:
			legFor(opensPart).opens = in.group
			saves++
		case (in.op == opPlus || in.op == opRun) && in.min <= 1 && in.extra == unbounded:
			l := legFor(runPart)
			l.class = in.class
			l.min = in.min
		default:
			return nil
		}
	}
	// Find does not clear the groups, so each has to be set on the way.
	if saves != 2*(p.groups-1) {
		return nil
	}
	s := &straight{legs: legs, endsText: endsText}
	if shortcut.Vectors {
		s.vectors = vectorise(legs)
	}
	return s
}

func (l *leg) setLiteral(text string) {
	l.literal = text
	var word [8]byte
	if len(text) <= len(word) {
		copy(word[:], text)
		l.word = binary.LittleEndian.Uint64(word[:])
		l.mask = ^uint64(0) >> (64 - 8*len(text))
	}
}

// run takes the text through the legs, and returns where they end or -1. It sets all groups but the whole match.
func (s *straight) run(text []byte, groups []int) (end int) {
	legs := s.legs
	at := 0
	for i := range legs {
		l := &legs[i]
		switch rest := text[at:]; {
		case l.mask != 0 && len(rest) >= 8:
			if binary.LittleEndian.Uint64(rest)&l.mask != l.word {
				return -1
			}
		case l.literal == "":
		case len(rest) < len(l.literal) || string(rest[:len(l.literal)]) != l.literal:
			return -1
		}
		at += len(l.literal)
		groups[l.opens] = at
		c := l.class
		if c == nil {
			continue
		}
		start := at
		if c.allBut >= 0 {
			at = c.span(text, at, unbounded)
		} else if c.hasAllVisible {
			at = skipVisible(text, at)
		}
		for uint(at) < uint(len(text)) && c.ascii[text[at]] {
			at++
		}
		if c.wide && at < len(text) && text[at] >= utf8.RuneSelf {
			at = c.span(text, at, unbounded)
		}
		if at-start < l.min {
			return -1
		}
		groups[l.closes] = at
	}
	return at
}

// skipVisible passes over ASCII bytes above the space, eight at a time. It may stop short near the end of the text.
func skipVisible(text []byte, at int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at:])
		// A borrow can mark a byte wrongly, but only after one that is rightly marked.
		others := (word | (word - '!'*ones)) & highs
		if others != 0 {
			return at + bits.TrailingZeros64(others)/8
		}
	}
	return at
}
