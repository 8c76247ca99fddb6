package term

import (
	"slices"

	"riffle/engine/internal/paper"
)

// derivation gathers the partial derivatives of some terms by one event.
type derivation struct {
	*store
	event int32
	limit int
	found []id
	seen  map[[2]id]bool // (term, continuation) pairs already derived
	full  bool           // more than limit distinct derivatives exist
}

// derive returns δ of a frontier as a sorted set. It gives up, with ok false,
// as soon as there are more than limit terms.
func (s *store) derive(frontier []id, event, limit int) (next []id, ok bool) {
	d := derivation{store: s, event: int32(event), limit: limit}
	for _, t := range frontier {
		d.derive(t, eps)
	}
	d.dropRepeats()
	return d.found, !d.full
}

func (d *derivation) dropRepeats() {
	slices.Sort(d.found)
	d.found = slices.Compact(d.found)
	if d.countsLanes && len(d.found) > 1 {
		d.found = d.prune(d.found)
	}
	d.full = d.full || len(d.found) > d.limit
}

func (d *derivation) add(t id) {
	d.found = append(d.found, t)
	if len(d.found) > 2*d.limit {
		d.dropRepeats()
	}
}

func (d *derivation) mayStart(t id) bool { return d.nodes[t].first>>(d.event%64)&1 != 0 }

// derive adds t' k for every t' in δ(t). Passing the continuation k down
// builds each result once, already in normal form.
func (d *derivation) derive(t, k id) {
	if d.full || !d.mayStart(t) {
		return
	}
	subs := d.subs(t)
	switch d.nodes[t].op {
	case paper.OpEvent:
		if d.nodes[t].event == d.event {
			d.add(k)
		}
	case paper.OpSeq:
		if d.mayStart(subs[0]) {
			d.derive(subs[0], d.seq(subs[1], k))
		}
		if d.nodes[subs[0]].nullable && d.firstTime(subs[1], k) {
			d.derive(subs[1], k)
		}
	case paper.OpUnion:
		for _, sub := range subs {
			d.derive(sub, k)
		}
	case paper.OpStar:
		d.derive(subs[0], d.seq(t, k))
	case paper.OpShuffle:
		d.deriveShuffle(subs, k)
	case paper.OpOverlap:
		d.deriveOverlap(subs[0], d.countOf(t), k)
	}
}

// firstTime keeps terms that share a tail from each deriving all of it.
func (d *derivation) firstTime(t, k id) bool {
	if d.seen[[2]id{t, k}] {
		return false
	}
	if d.seen == nil {
		d.seen = map[[2]id]bool{}
	}
	d.seen[[2]id{t, k}] = true
	return true
}

// moves returns what one lane can become.
func (d *derivation) moves(lane id) []id {
	moves, ok := d.store.derive([]id{lane}, int(d.event), d.limit)
	if !ok {
		d.full = true
		return nil
	}
	// A lane keeps its doubt to itself, as a union. As separate terms, n lanes
	// with two readings each would make n + 1 of them. Moves that hold overlaps
	// stay apart, so that their number counts against the limit.
	if d.countsLanes && len(moves) > 1 && !slices.ContainsFunc(moves, d.hasOverlap) {
		return []id{d.union(moves...)}
	}
	return moves
}

func (d *derivation) deriveOverlap(body id, c count, k id) {
	others := d.overlap(body, c.lessOne())
	for _, moved := range d.moves(body) {
		d.add(d.seq(d.shuffle(moved, others), k))
	}
}

func (d *derivation) deriveShuffle(parts []id, k id) {
	for i, lane := range parts {
		if d.full || !d.mayStart(lane) || i > 0 && lane == parts[i-1] {
			continue
		}
		for _, moved := range d.moves(lane) {
			if d.full {
				return
			}
			next := slices.Clone(parts)
			next[i] = moved
			d.add(d.seq(d.shuffle(next...), k))
		}
	}
}

// eachEvent finds the events that occur in terms. With onlyFirst it finds those
// that can come first, which is exact because no term holds zero.
func (s *store) eachEvent(terms []id, onlyFirst bool, found func(event int)) {
	s.walk++
	var visit func(t id)
	visit = func(t id) {
		n := &s.nodes[t]
		if t <= eps || n.visit == s.walk {
			return
		}
		n.visit = s.walk
		if n.op == paper.OpEvent {
			found(int(n.event))
		}
		for _, sub := range s.subs(t) {
			visit(sub)
			if onlyFirst && n.op == paper.OpSeq && !s.nodes[sub].nullable {
				break
			}
		}
	}
	for _, t := range terms {
		visit(t)
	}
}

// suffixes returns suf(t), which accepts every suffix of a trace that t accepts.
func (s *store) suffixes(t id, memo map[id]id) id {
	if done, ok := memo[t]; ok {
		return done
	}
	result := t
	subs := s.subs(t)
	switch op := s.nodes[t].op; op {
	case paper.OpEvent:
		result = s.union(t, eps)
	case paper.OpSeq:
		// suf(e f) = suf(e) f + suf(f), unrolled along the whole sequence.
		var parts []id
		rest := t
		for ; s.nodes[rest].op == paper.OpSeq; rest = s.subs(rest)[1] {
			pair := s.subs(rest)
			parts = append(parts, s.seq(s.suffixes(pair[0], memo), pair[1]))
		}
		result = s.union(append(parts, s.suffixes(rest, memo))...)
	case paper.OpStar:
		result = s.seq(s.suffixes(subs[0], memo), t)
	case paper.OpOverlap:
		result = s.overlap(s.suffixes(subs[0], memo), s.countOf(t))
	case paper.OpUnion, paper.OpShuffle:
		closed := make([]id, len(subs))
		for i, sub := range subs {
			closed[i] = s.suffixes(sub, memo)
		}
		result = s.build(op, closed)
	}
	memo[t] = result
	return result
}
