package pattern

import (
	"regexp/syntax"
	"unicode/utf8"
)

// The budget is linear in the line, and generous enough that a line which uses
// it up would have cost regexp as much.
const (
	baseSteps    = 256
	stepsPerByte = 16
	bytesPerStep = 8 // of scanning
	// maxDepth bounds the stack, which a repeated group deepens on each round.
	maxDepth = 4096
)

// Machine is the scratch space of one goroutine's matching.
type Machine struct {
	code   []instruction
	text   []byte
	groups []int
	budget int // negative once spent; the result then means nothing
	// straightGroups is for straight programs. Their matches all begin at 0, so its first place is never written.
	straightGroups []int
}

func (m *Machine) search(p *program, text []byte) bool {
	m.code = p.code
	m.text = text
	m.budget = baseSteps + stepsPerByte*len(text)
	m.groups = m.groups[:0]
	for range p.groups {
		m.groups = append(m.groups, -1, -1)
	}
	if p.anchored {
		m.groups[0] = 0
		return m.run(0, 0, 0)
	}
	for at := m.seek(&p.start, 0, len(text)); at >= 0; {
		m.groups[0] = at
		if m.run(0, at, 0) {
			return true
		}
		if p.leading != nil {
			at = p.leading.span(text, at, unbounded)
		}
		at = m.seek(&p.start, m.after(at), len(text))
	}
	return false
}

// after returns the start of the next character, which is past the text at its end.
func (m *Machine) after(at int) int {
	if at < len(m.text) && m.text[at] >= utf8.RuneSelf {
		_, size := utf8.DecodeRune(m.text[at:])
		return at + size
	}
	return at + 1
}

func (m *Machine) opens(o *opening, at int) bool {
	return o.first == nil || at == len(m.text) || o.first[m.text[at]]
}

// seek returns the first place from low to high where o may begin, or -1.
func (m *Machine) seek(o *opening, low, high int) int {
	if o.literal != nil {
		return m.find(o.literal, low, high)
	}
	at := low
	for at <= high && !m.opens(o, at) {
		at = m.after(at)
	}
	m.budget -= (at - low) / bytesPerStep
	if at > high || m.budget < 0 {
		return -1
	}
	return at
}

// seekLast returns the last such place, or -1. high need not start a character.
func (m *Machine) seekLast(o *opening, low, high int) int {
	if o.literal != nil {
		return m.findLast(o.literal, low, high)
	}
	at := high
	for at >= low && (!m.opens(o, at) || !m.startsCharacter(at)) {
		at--
	}
	m.budget -= (high - at) / bytesPerStep
	if at < low || m.budget < 0 {
		return -1
	}
	return at
}

func (m *Machine) startsCharacter(at int) bool {
	if at == len(m.text) || utf8.RuneStart(m.text[at]) {
		return true
	}
	for lead := at - 1; lead >= max(0, at-utf8.UTFMax+1); lead-- {
		if utf8.RuneStart(m.text[lead]) {
			return m.after(lead) <= at
		}
	}
	return true
}

// run reports whether the program from pc matches the text from at.
func (m *Machine) run(pc, at, depth int) bool {
	if depth > maxDepth {
		m.budget = -1
	}
	code := m.code
	text := m.text
	for ; m.budget >= 0; pc++ {
		m.budget--
		switch in := &code[pc]; in.op {
		case opMatch:
			m.groups[1] = at
			return true
		case opLiteral:
			if !in.literal.at(text, at) {
				return false
			}
			at += len(in.literal.text)
		case opFolded:
			at = foldedEnd(in.literal.text, text, at)
			if at < 0 {
				return false
			}
		case opPlus:
			start := at
			ascii := &in.class.ascii
			for at < len(text) && ascii[text[at]] {
				at++
			}
			if at < len(text) && text[at] >= utf8.RuneSelf {
				at = in.class.span(text, at, unbounded)
			}
			m.budget -= int(uint(at-start) / bytesPerStep)
			if at == start {
				return false
			}
		case opRun, opGreedy, opLazy:
			for range in.min {
				size := in.class.width(text, at)
				if size == 0 {
					return false
				}
				at += size
			}
			end := in.class.span(text, at, in.extra)
			m.budget -= (in.min + end - at) / bytesPerStep
			if in.op != opRun {
				return m.choose(pc, at, end, depth+1)
			}
			at = end
		case opSplit:
			switch {
			case !m.opens(&in.next, at):
				pc = in.target - 1
			case in.lazy:
				if m.run(in.target, at, depth+1) {
					return true
				}
			case m.run(pc+1, at, depth+1):
				return true
			default:
				pc = in.target - 1
			}
		case opJump:
			pc = in.target - 1
		case opSave:
			m.groups[in.group] = at
		case opMaybe:
			old := m.groups[in.group]
			m.groups[in.group] = at
			if m.run(pc+1, at, depth+1) {
				return true
			}
			m.groups[in.group] = old
			return false
		case opAssert:
			if !m.holds(in.empty, at) {
				return false
			}
		}
	}
	return false
}

// choose tries the places from low to high where the run at pc can end.
func (m *Machine) choose(pc, low, high, depth int) bool {
	in := &m.code[pc]
	if in.op == opLazy {
		for at := m.seek(&in.next, low, high); at >= 0; at = m.seek(&in.next, m.after(at), high) {
			if m.run(pc+1, at, depth) {
				return true
			}
		}
		return false
	}
	if m.opens(&in.next, high) && m.run(pc+1, high, depth) {
		return true
	}
	for at := m.seekLast(&in.next, low, high-1); at >= 0; at = m.seekLast(&in.next, low, at-1) {
		if m.run(pc+1, at, depth) {
			return true
		}
	}
	return false
}

func (m *Machine) holds(empty syntax.EmptyOp, at int) bool {
	if empty == syntax.EmptyBeginText {
		return at == 0
	}
	// Bytes will do for characters: only ASCII ones matter to an assertion.
	before, after := rune(-1), rune(-1)
	if at > 0 {
		before = rune(m.text[at-1])
	}
	if at < len(m.text) {
		after = rune(m.text[at])
	}
	return syntax.EmptyOpContext(before, after)&empty != 0
}
