package pattern

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
	"unicode"
)

// These end a comparison within a fraction of a second.
const (
	maxPairs  = 20_000
	maxVisits = 10_000_000
)

// Covers reports whether it is certain that every line which p matches is matched by one of others.
func Covers(others []*Pattern, p *Pattern) bool {
	return len(others) > 0 && !hasOwnExample(others, p) && proveCovers(others, p)
}

// pair is where a line has taken both sides of a comparison.
type pair struct {
	ours, theirs []uint32
	matched      bool // by ours, already
	previous     rune
}

func (p *pair) appendName(name []byte) []byte {
	name = append(name, byte(p.previous), flag(p.matched))
	name = binary.AppendUvarint(name, uint64(len(p.ours)))
	for _, states := range [][]uint32{p.ours, p.theirs} {
		for _, state := range states {
			name = binary.AppendUvarint(name, uint64(state))
		}
	}
	return name
}

func flag(is bool) byte {
	if is {
		return 1
	}
	return 0
}

// proveCovers runs both sides over all lines at once, as sets of states, and looks for a line that only p matches.
func proveCovers(others []*Pattern, p *Pattern) bool {
	union := &syntax.Regexp{Op: syntax.OpAlternate}
	for _, other := range others {
		union.Sub = append(union.Sub, other.tree)
	}
	theirs, ours := newStepper(union), newStepper(p.tree)
	if theirs == nil || ours == nil {
		return false
	}
	isAnchored := ours.StartCond()&syntax.EmptyBeginText != 0
	letters := alphabet(ours.Prog, theirs.Prog)
	seen := map[string]bool{}
	var name []byte
	for queue := []pair{{previous: -1}}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, r := range letters {
			if len(seen) > maxPairs || ours.visits+theirs.visits > maxVisits {
				return false
			}
			context := syntax.EmptyOpContext(at.previous, r)
			next := pair{previous: ' ', matched: at.matched}
			if !at.matched {
				next.ours, next.matched = ours.step(at.ours, context, r)
			}
			if isHopeless := isAnchored && !next.matched && len(next.ours) == 0; isHopeless {
				continue
			}
			var taken bool
			if next.theirs, taken = theirs.step(at.theirs, context, r); taken {
				continue
			}
			if r < 0 && next.matched {
				return false
			}
			if syntax.IsWordChar(r) {
				next.previous = 'a'
			}
			if name = next.appendName(name[:0]); r >= 0 && !seen[string(name)] {
				seen[string(name)] = true
				queue = append(queue, next)
			}
		}
	}
	return true
}

// stepper moves sets of a program's states over runes.
type stepper struct {
	*syntax.Prog
	// visitedIn has the number of the last step that came to each instruction.
	visitedIn     []int
	steps, visits int
	todo          []uint32
}

// newStepper returns nil if the tree cannot be compiled.
func newStepper(tree *syntax.Regexp) *stepper {
	prog, err := syntax.Compile(tree.Simplify())
	if err != nil {
		return nil
	}
	return &stepper{Prog: prog, visitedIn: make([]int, len(prog.Inst))}
}

// step begins a match here too, and returns the states after r and whether a match ends before it.
func (s *stepper) step(states []uint32, context syntax.EmptyOp, r rune) (next []uint32, matched bool) {
	s.steps++
	s.todo = append(append(s.todo[:0], uint32(s.Start)), states...)
	for i := 0; i < len(s.todo); i++ {
		pc := s.todo[i]
		if s.visitedIn[pc] == s.steps {
			continue
		}
		s.visitedIn[pc] = s.steps
		s.visits++
		switch inst := &s.Inst[pc]; inst.Op {
		case syntax.InstMatch:
			return nil, true
		case syntax.InstAlt, syntax.InstAltMatch:
			s.todo = append(s.todo, inst.Out, inst.Arg)
		case syntax.InstNop, syntax.InstCapture:
			s.todo = append(s.todo, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^context == 0 {
				s.todo = append(s.todo, inst.Out)
			}
		case syntax.InstFail:
		default:
			if r >= 0 && inst.MatchRune(r) {
				next = append(next, inst.Out)
			}
		}
	}
	slices.Sort(next)
	return slices.Compact(next), false
}

// alphabet has a rune for each set that the programs treat alike, and -1 for the line's end.
func alphabet(progs ...*syntax.Prog) []rune {
	edges := []rune{-1, 0, '0', '9' + 1, 'A', 'Z' + 1, '_', '_' + 1, 'a', 'z' + 1, '\n' + 1}
	for _, prog := range progs {
		for _, inst := range prog.Inst {
			for _, r := range inst.Rune {
				edges = append(edges, r, r+1)
				for folded := unicode.SimpleFold(r); folded != r; folded = unicode.SimpleFold(folded) {
					edges = append(edges, folded, folded+1)
				}
			}
		}
	}
	slices.Sort(edges)
	kinds := map[string]bool{}
	return slices.DeleteFunc(slices.Compact(edges), func(r rune) bool {
		kind := []byte{flag(r < 0), flag(syntax.IsWordChar(r))}
		for _, prog := range progs {
			for pc := range prog.Inst {
				if inst := &prog.Inst[pc]; len(inst.Rune) > 0 {
					kind = append(kind, flag(inst.MatchRune(r)))
				}
			}
		}
		known := kinds[string(kind)]
		if r == '\n' || r > unicode.MaxRune {
			return true
		}
		kinds[string(kind)] = true
		return known
	})
}
