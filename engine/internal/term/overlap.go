package term

import (
	"cmp"
	"math"
	"slices"

	"riffle/engine/internal/paper"
)

// count is how many copies of a lane a term stands for.
type count struct{ min, max int64 }

const (
	// unbounded is the max of a pool: an overlap that can always begin another
	// lane. A pool's min is 0.
	unbounded = math.MaxInt64
	// maxCount is more lanes than any log could open, and leaves room for sums.
	maxCount = 1 << 60
	// maxProduct keeps the counts of an expression's nested overlaps far below that.
	maxProduct = 1 << 40
)

var anyNumber = count{0, unbounded}

// lanes is a number of equal lanes.
type lanes struct {
	body id
	count
}

func (s *store) isPool(t id) bool {
	return s.nodes[t].op == paper.OpOverlap && s.countOf(t) == anyNumber
}

// countOf is for an overlap.
func (s *store) countOf(t id) count { return s.counts[s.nodes[t].event] }

// overlap returns c copies of body, interleaved.
func (s *store) overlap(body id, c count) id {
	switch {
	case body == zero && c.min > 0:
		return zero
	case body == zero || body == eps || c.max == 0:
		return eps
	case c == anyNumber:
		return s.pool(body)
	}
	inner := s.asLanes(body)
	if inner.body != body && multiplies(inner.count, c) {
		return s.overlap(inner.body, count{inner.min * c.min, inner.max * c.max})
	}
	if s.nodes[body].nullable {
		c.min = 0
	}
	switch {
	case s.isPool(body):
		return body
	case c.max > 1:
		return s.internOverlap(body, c)
	case c.min == 0 && !s.nodes[body].nullable:
		return s.union(body, eps)
	}
	return body
}

// multiplies reports whether outer groups of inner lanes can make up every
// number of lanes from the fewest to the most, so that one count says it all.
func multiplies(inner, outer count) bool {
	noHoles := outer.min == outer.max || inner.min <= 1
	return noHoles && inner.max <= maxProduct/outer.max
}

// pool returns any number of copies of body. Repetition inside the body adds
// nothing to that, and would only give more ways to read the same events.
func (s *store) pool(body id) id {
	var kinds []id
	seen := map[id]bool{eps: true}
	var visit func(t id)
	visit = func(t id) {
		if seen[t] {
			return
		}
		seen[t] = true
		if !s.eachOperandStandsAlone(t) {
			kinds = append(kinds, t)
			return
		}
		for _, sub := range s.subs(t) {
			visit(sub)
		}
	}
	visit(body)
	return s.internOverlap(s.union(kinds...), anyNumber)
}

// eachOperandStandsAlone reports whether t accepts all that each operand does.
func (s *store) eachOperandStandsAlone(t id) bool {
	n := &s.nodes[t]
	return n.nullable || n.op == paper.OpUnion || n.op == paper.OpOverlap && s.countOf(t).min == 1
}

func (s *store) internOverlap(body id, c count) id {
	hash := hashIDs(uint64(c.min)<<32^uint64(c.max), []id{body})
	for t := s.index[hash]; t != zero; t = s.nodes[t].sameHash {
		if s.nodes[t].op == paper.OpOverlap && s.subs(t)[0] == body && s.countOf(t) == c {
			return t
		}
	}
	n := node{
		op: paper.OpOverlap, event: int32(len(s.counts)), hash: hash,
		nullable: c.min == 0, overlaps: true, first: s.nodes[body].first,
	}
	s.counts = append(s.counts, c)
	return s.add(n, []id{body})
}

// asLanes reads any term as copies of a body: e is one, and e? is at most one.
func (s *store) asLanes(t id) lanes {
	subs := s.subs(t)
	switch op := s.nodes[t].op; {
	case op == paper.OpOverlap:
		return lanes{subs[0], s.countOf(t)}
	case !s.nodes[t].nullable:
		return lanes{t, count{1, 1}}
	case op == paper.OpUnion && subs[0] == eps && !slices.ContainsFunc(subs[1:], s.isNullable):
		return lanes{s.union(subs[1:]...), count{0, 1}}
	}
	return lanes{t, count{0, 1}}
}

// parts returns the operands of a shuffle, or else the term itself.
func (s *store) parts(t id) []id {
	if s.nodes[t].op == paper.OpShuffle {
		return s.subs(t)
	}
	return []id{t}
}

// lanesOf reads each of some terms as lanes.
func (s *store) lanesOf(terms []id) []lanes {
	all := make([]lanes, len(terms))
	for i, t := range terms {
		all[i] = s.asLanes(t)
	}
	return all
}

// mergeLanes rewrites the operands of a shuffle so that equal lanes occur once,
// with a count. It drops the optional lanes that a pool could supply anyway.
func (s *store) mergeLanes(subs []id) []id {
	var pools []id
	var counted []lanes
	for _, t := range subs {
		if s.isPool(t) {
			pools = append(pools, t)
		} else {
			counted = append(counted, s.asLanes(t))
		}
	}
	pools = slices.Compact(pools)

	merged := slices.Clone(pools)
	for _, l := range addUp(counted) {
		if l.max > l.min && s.withinAny(l.body, pools) {
			l.max = l.min
		}
		merged = append(merged, s.overlap(l.body, l.count))
	}
	return s.flatten(paper.OpShuffle, eps, merged)
}

// addUp sums the counts of equal bodies, in place.
func addUp(all []lanes) []lanes {
	slices.SortFunc(all, func(a, b lanes) int { return cmp.Compare(a.body, b.body) })
	sums := all[:0]
	for _, l := range all {
		last := len(sums) - 1
		if last < 0 || sums[last].body != l.body {
			sums = append(sums, l)
			continue
		}
		sums[last].min += l.min
		sums[last].max += l.max
	}
	return sums
}

// lessOne is the count of the other lanes, once one has begun.
func (c count) lessOne() count {
	if c == anyNumber {
		return c
	}
	return count{max(c.min-1, 0), c.max - 1}
}
