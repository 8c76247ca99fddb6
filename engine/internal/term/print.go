package term

import (
	"fmt"
	"strings"

	"riffle/engine/internal/paper"
)

// maxPrinted keeps the text of a term with much sharing readable, and finite.
const maxPrinted = 2000

// print writes t in the expect language, bracketed if it binds more loosely
// than its place requires.
func (s *store) print(out *strings.Builder, t id, names []string, place int) {
	if out.Len() > maxPrinted {
		return
	}
	subs := s.subs(t)
	list := func(separator string, binding int) {
		if binding < place {
			out.WriteByte('(')
			defer out.WriteByte(')')
		}
		for i, sub := range subs {
			if i > 0 && out.Len() <= maxPrinted {
				out.WriteString(separator)
			}
			s.print(out, sub, names, binding)
		}
	}
	switch n := &s.nodes[t]; {
	case t == zero:
		out.WriteString("0")
	case t == eps:
		out.WriteString("eps")
	case n.op == paper.OpEvent:
		out.WriteString(names[n.event])
	case n.op == paper.OpOverlap:
		s.printOverlap(out, s.asLanes(t), names)
	case n.op == paper.OpShuffle:
		list(" || ", 0)
	case n.op == paper.OpUnion && subs[0] == eps:
		s.print(out, s.union(subs[1:]...), names, 3)
		out.WriteByte('?')
	case n.op == paper.OpUnion:
		list(" | ", 1)
	case n.op == paper.OpSeq:
		list(" ", 2)
	default:
		s.print(out, subs[0], names, 3)
		out.WriteByte('*')
	}
}

func (s *store) printOverlap(out *strings.Builder, l lanes, names []string) {
	out.WriteString("overlap(")
	s.print(out, l.body, names, 0)
	switch {
	case l.count == anyNumber:
	case l.min == l.max:
		fmt.Fprintf(out, ", %d", l.min)
	default:
		fmt.Fprintf(out, ", %d, %d", l.min, l.max)
	}
	out.WriteByte(')')
}
