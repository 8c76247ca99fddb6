package term

import (
	"encoding/binary"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/paper"
)

// encode writes a frontier so that it means the same in any store: its
// distinct terms with operands first, then the frontier's members. Terms are
// numbered by their place in that list, from 2; 0 and 1 are zero and eps.
// An overlap is its body's number, its min, and its max or 0 if it has none.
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
		switch n.op {
		case paper.OpEvent:
			body = binary.AppendUvarint(body, uint64(n.event))
		case paper.OpOverlap:
			body = binary.AppendUvarint(body, numbers[s.subs(t)[0]])
			body = appendCount(body, s.countOf(t))
		default:
			appendList(s.subs(t))
		}
		numbers[t] = uint64(len(numbers))
	}
	for _, t := range frontier {
		visit(t)
	}
	appendList(frontier)
	out := make([]byte, 0, len(body)+3)
	out = binary.AppendUvarint(out, uint64(len(numbers)-2))
	return append(out, body...)
}

func appendCount(out []byte, c count) []byte {
	if c == anyNumber {
		return append(out, 0, 0)
	}
	out = binary.AppendUvarint(out, uint64(c.min))
	return binary.AppendUvarint(out, uint64(c.max))
}

func readCount(r *codec.Reader) count {
	low := r.Uint()
	high := r.Uint()
	switch {
	case low == 0 && high == 0:
		return anyNumber
	case low > high || high < 2 || high > maxCount:
		r.Fail()
		return anyNumber
	}
	return count{int64(low), int64(high)}
}

// decode gives each event the number that numbers has for it. A negative one is refused.
func (s *store) decode(encoded []byte, numbers []int) (frontier []id, ok bool) {
	// Without effort nothing is simplified further, so each term comes back in
	// the shape that it was written in, which normal relies on.
	s.effort = 0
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
		op := paper.Op(r.Below(int(paper.OpOverlap) + 1))
		switch op {
		case paper.OpZero, paper.OpEps:
			return nil, false
		case paper.OpEvent:
			event := r.Below(len(numbers))
			if r.Bad || numbers[event] < 0 {
				return nil, false
			}
			terms = append(terms, s.event(numbers[event]))
		case paper.OpOverlap:
			body := terms[r.Below(len(terms))]
			c := readCount(&r)
			if !s.countsLanes || body <= eps {
				return nil, false
			}
			terms = append(terms, s.overlap(body, c))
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
	case paper.OpShuffle:
		if s.countsLanes && s.tooManyLanes(subs) {
			return false
		}
	}
	return !slices.ContainsFunc(subs, func(t id) bool { return s.nodes[t].op == op })
}

// tooManyLanes keeps damaged counts from being added up until they wrap.
func (s *store) tooManyLanes(subs []id) bool {
	sums := map[id]int64{}
	for _, l := range s.lanesOf(subs) {
		if l.count != anyNumber {
			sums[l.body] += l.max
		}
		if sums[l.body] > maxCount {
			return true
		}
	}
	return false
}
