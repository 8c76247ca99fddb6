package term

import (
	"encoding/binary"
	"slices"
	"strings"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/paper"
)

// encode writes a frontier so that it means the same in any store: its
// distinct terms with operands first, then the frontier's members. Terms are
// numbered by their place in that list, from 2; 0 and 1 are zero and eps.
func (s *store) encode(frontier []id) []byte {
	numbers := map[id]uint64{zero: 0, eps: 1}
	var body []byte
	appendList := func(terms []id) {
		body = binary.AppendUvarint(body, uint64(len(terms)))
		for _, t := range terms {
			body = binary.AppendUvarint(body, numbers[t])
		}
	}
	var visit func(t id)
	visit = func(t id) {
		if _, ok := numbers[t]; ok {
			return
		}
		for _, sub := range s.subs(t) {
			visit(sub)
		}
		n := &s.nodes[t]
		body = append(body, byte(n.op))
		if n.op == paper.OpEvent {
			body = binary.AppendUvarint(body, uint64(n.event))
		} else {
			appendList(s.subs(t))
		}
		numbers[t] = uint64(len(numbers))
	}
	for _, t := range frontier {
		visit(t)
	}
	appendList(frontier)
	return append(binary.AppendUvarint(make([]byte, 0, len(body)+3), uint64(len(numbers)-2)), body...)
}

func (s *store) decode(encoded []byte, events int) (frontier []id, ok bool) {
	r := codec.Reader{Rest: encoded}
	terms := []id{zero, eps}
	readList := func() []id {
		list := make([]id, r.Count())
		for i := range list {
			list[i] = terms[r.Below(len(terms))]
		}
		return list
	}
	for range r.Count() {
		switch op := paper.Op(r.Below(int(paper.OpShuffle) + 1)); op {
		case paper.OpZero, paper.OpEps:
			return nil, false
		case paper.OpEvent:
			terms = append(terms, s.event(r.Below(events)))
		default:
			subs := readList()
			if !s.normal(op, subs) {
				return nil, false
			}
			terms = append(terms, s.build(op, subs))
		}
	}
	frontier = readList()
	slices.Sort(frontier)
	return slices.Compact(frontier), !r.Bad && len(r.Rest) == 0
}

// normal refuses operands that would have to be flattened. encode never
// writes them, and a few damaged bytes could double a term again and again.
func (s *store) normal(op paper.Op, subs []id) bool {
	switch op {
	case paper.OpStar:
		return len(subs) == 1
	case paper.OpSeq:
		return len(subs) == 2 && s.nodes[subs[0]].op != op
	}
	return !slices.ContainsFunc(subs, func(t id) bool { return s.nodes[t].op == op })
}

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
