package term

// With overlap, a log can often be read in as many ways as there are lanes.
// Most of those readings allow only traces that another allows too, so they can
// leave the frontier without changing a verdict. This file finds them. A yes is
// always right. A no may mean that no proof was found, which costs only width.

import (
	"slices"

	"riffle/engine/internal/paper"
)

const (
	// maxEffort bounds the comparisons of one step, to some tens of milliseconds.
	maxEffort = 200_000
	// maxComparedWidth is the widest frontier that a comparison follows.
	maxComparedWidth = 64
	// comparisonBytes is an entry of store.compared, rounded up.
	comparisonBytes = 32
)

// prune drops the terms that are within another. Of two that accept the same
// traces the earlier stays, which favours the first frontier's own term.
func (s *store) prune(terms []id) []id {
	kept := terms[:0]
	for i, t := range terms {
		if s.effort <= 0 {
			return append(kept, terms[i:]...)
		}
		if s.withinAny(t, kept) {
			continue
		}
		kept = slices.DeleteFunc(kept, func(earlier id) bool { return s.within(earlier, t) })
		kept = append(kept, t)
	}
	return kept
}

func (s *store) withinAny(t id, others []id) bool {
	return slices.ContainsFunc(others, func(u id) bool { return s.within(t, u) })
}

func (s *store) allWithin(terms []id, u id) bool {
	return !slices.ContainsFunc(terms, func(t id) bool { return !s.within(t, u) })
}

// within reports whether u is known to accept every trace that t accepts.
func (s *store) within(t, u id) bool {
	small, large := s.nodes[t], s.nodes[u]
	s.effort--
	switch {
	case t == u:
		return true
	case t == eps:
		return large.nullable
	case s.effort <= 0, small.nullable && !large.nullable, small.first&^large.first != 0:
		return false
	case s.owed[t].lessSomewhere(&s.owed[u]):
		return false
	case !small.overlaps && !large.overlaps:
		return s.withinRegular(t, u)
	case small.op == paper.OpUnion:
		return s.allWithin(s.subs(t), u)
	case large.op == paper.OpUnion:
		return s.withinAny(t, s.subs(u))
	case large.op == paper.OpSeq:
		return s.withinSeq(t, u)
	case large.op == paper.OpStar:
		return s.withinStar(t, u)
	case s.isPool(u):
		return s.withinPool(t, u)
	case large.op == paper.OpEvent:
		return false
	}
	return s.withinShuffle(t, u)
}

// withinPool relies on a pool holding whatever can be put together from its own traces.
func (s *store) withinPool(t, pool id) bool {
	body := s.subs(pool)[0]
	switch {
	case s.within(t, body):
		return true
	case s.nodes[t].op == paper.OpEvent:
		return false
	case s.nodes[t].op != paper.OpShuffle:
		return s.allWithin(s.subs(t), pool)
	}
	// Lanes that do not fit alone may together be one lane of the pool.
	others := slices.DeleteFunc(slices.Clone(s.subs(t)), func(lane id) bool { return s.within(lane, pool) })
	return len(others) == 0 || s.within(s.shuffle(others...), body)
}

func (s *store) withinStar(t, star id) bool {
	body := s.subs(star)[0]
	switch s.nodes[t].op {
	case paper.OpSeq, paper.OpStar:
		return s.within(t, body) || s.allWithin(s.subs(t), star)
	case paper.OpOverlap:
		// The star accepts the empty trace, so its body need not.
		l := s.asLanes(t)
		if l.min == 0 && l.max != unbounded {
			t = s.overlap(l.body, count{1, l.max})
		}
	}
	return s.within(t, body)
}

// withinSeq tries each way to cut t in two, one piece for each operand of seq.
func (s *store) withinSeq(t, seq id) bool {
	head, tail := s.subs(seq)[0], s.subs(seq)[1]
	for rest := t; s.effort > 0; rest = s.tail(rest) {
		possible := rest != t || s.nodes[head].nullable
		if possible && s.within(rest, tail) && s.within(s.before(t, rest), head) {
			return true
		}
		if rest == eps {
			break
		}
	}
	return false
}

// tail is what follows the head of a sequence. Any other term is all head.
func (s *store) tail(t id) id {
	if s.nodes[t].op == paper.OpSeq {
		return s.subs(t)[1]
	}
	return eps
}

// before is the part of t that precedes rest, which is one of its tails.
func (s *store) before(t, rest id) id {
	switch {
	case t == rest:
		return eps
	case rest == eps:
		return t
	}
	s.effort--
	return s.seq(s.subs(t)[0], s.before(s.tail(t), rest))
}

// withinRegular is within for terms without overlap. These are the same from
// step to step, whatever the counts, so the answer is worth remembering.
func (s *store) withinRegular(t, u id) bool {
	pair := [2]id{t, u}
	answer, known := s.compared[pair]
	if known {
		return answer
	}
	s.compared[pair] = false // for the search, should it ask the same again
	answer = s.followsEveryTrace(t, u)
	if answer || s.effort > 0 {
		s.compared[pair] = answer
	} else {
		delete(s.compared, pair) // a later step may have more effort left for it
	}
	return answer
}

// followsEveryTrace derives t and u side by side, in search of a trace that
// only t accepts.
func (s *store) followsEveryTrace(t, u id) bool {
	seen := map[[2]id]bool{{t, u}: true}
	for queue := [][2]id{{t, u}}; len(queue) > 0; queue = queue[1:] {
		small, large := queue[0][0], queue[0][1]
		if small == large {
			continue
		}
		if large == zero || s.nodes[small].nullable && !s.nodes[large].nullable {
			return false
		}
		for _, event := range s.firstEvents(small) {
			smalls, smallOK := s.derive([]id{small}, event, maxComparedWidth)
			larges, largeOK := s.derive([]id{large}, event, maxComparedWidth)
			s.effort -= len(smalls) + len(larges)
			if !smallOK || !largeOK || s.effort <= 0 {
				return false
			}
			next := [2]id{s.union(smalls...), s.union(larges...)}
			if !seen[next] {
				seen[next] = true
				queue = append(queue, next)
			}
		}
	}
	return true
}

func (s *store) firstEvents(t id) []int {
	var events []int
	s.eachEvent([]id{t}, true, func(event int) { events = append(events, event) })
	return events
}
