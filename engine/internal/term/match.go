package term

// This file is within for shuffles: it gives each lane of the smaller term a
// place among the lanes of the larger.

import (
	"slices"

	"riffle/engine/internal/paper"
)

// withinShuffle is for a u that is a shuffle or a counted overlap.
func (s *store) withinShuffle(t, u id) bool {
	if s.lanesFit(t, u) {
		return true
	}
	extra := s.lanesOf(s.parts(t))
	fillEqual(extra, s.lanesOf(s.parts(u)))
	for i, x := range extra {
		for _, y := range extra[i:] {
			if s.effort <= 0 {
				return false
			}
			twoLanes := x.min > 0 && y.min > 0 && (x.body != y.body || x.min > 1)
			if twoLanes && s.fitsGathered(t, u, x.body, y.body) {
				return true
			}
		}
	}
	return false
}

// lanesFit fills the places that u requires with lanes that t is sure to have.
// The rest of t must then fit in the places that u only allows.
func (s *store) lanesFit(t, u id) bool {
	have, places := s.lanesOf(s.parts(t)), s.lanesOf(s.parts(u))
	s.effort -= len(have) + len(places)
	fillEqual(have, places)
	for i := range places {
		place := &places[i]
		for j := range have {
			if place.min > 0 && have[j].min > 0 && s.within(have[j].body, place.body) {
				fill(&have[j], place)
			}
		}
		if place.min > 0 {
			return false
		}
	}

	pools := slices.DeleteFunc(slices.Clone(s.parts(u)), func(part id) bool { return !s.isPool(part) })
	var unplaced []id
	for _, l := range have {
		if l.max == 0 || s.withinAny(l.body, pools) {
			continue
		}
		left := s.takeRoom(l, places)
		unplaced = append(unplaced, s.overlap(l.body, left))
	}
	// Lanes that fit nowhere alone may together be one lane of a pool.
	rest := s.shuffle(unplaced...)
	return rest == eps || s.withinAny(rest, pools)
}

// fillEqual fills the required places that have the very body of a lane.
func fillEqual(have, places []lanes) {
	for i := range have {
		for j := range places {
			if have[i].body == places[j].body {
				fill(&have[i], &places[j])
			}
		}
	}
}

// fill strikes out as many sure lanes as there are required places for them.
func fill(have, place *lanes) {
	n := min(have.min, place.min)
	have.count = count{have.min - n, have.max - n}
	place.count = count{place.min - n, place.max - n}
}

// takeRoom puts l in optional places, and returns how many lanes found none.
func (s *store) takeRoom(l lanes, places []lanes) count {
	if l.count == anyNumber {
		return l.count
	}
	take := func(place *lanes) {
		if place.count == anyNumber {
			return
		}
		n := min(l.max, place.max)
		place.max -= n
		l.count = count{max(l.min-n, 0), l.max - n}
	}
	// Equal bodies go first, to leave the wider places for lanes that need them.
	for i := range places {
		if places[i].body == l.body {
			take(&places[i])
		}
	}
	for i := range places {
		if l.max > 0 && places[i].max > 0 && s.within(l.body, places[i].body) {
			take(&places[i])
		}
	}
	return l.count
}

// fitsGathered is lanesFit after moving the unfinished work of two of t's
// lanes into one of them. Where they end alike, that only adds traces:
//
//	(x || c) k || (y || c) k   is within   (x || y || c) k || c k
//
// because whichever lane reaches k later could have done both x and y. This is
// what keeps nested overlaps from listing every way to share out inner lanes.
func (s *store) fitsGathered(t, u, first, second id) bool {
	k := s.commonTail(first, second)
	if k == eps {
		return false
	}
	xs, ys := s.parts(s.before(first, k)), s.parts(s.before(second, k))
	var common, all []id
	for _, x := range xs {
		if s.nodes[x].nullable && slices.Contains(ys, x) && !slices.Contains(common, x) {
			common = append(common, x)
		} else {
			all = append(all, x)
		}
	}
	all = append(all, ys...)

	busy := s.seq(s.shuffle(all...), k)
	idle := s.seq(s.shuffle(common...), k)
	gathered := []id{busy, idle}
	others := s.lanesOf(s.parts(t))
	removeLane(others, first)
	removeLane(others, second)
	for _, l := range others {
		gathered = append(gathered, s.overlap(l.body, l.count))
	}
	return s.lanesFit(s.shuffle(gathered...), u)
}

// commonTail is the longest tail that two sequences share after their heads, or eps.
func (s *store) commonTail(first, second id) id {
	if s.nodes[first].op != paper.OpSeq || s.nodes[second].op != paper.OpSeq {
		return eps
	}
	x, y := s.tail(first), s.tail(second)
	// A term is always younger than its tail.
	for x != y {
		s.effort--
		if x > y {
			x = s.tail(x)
		} else {
			y = s.tail(y)
		}
	}
	return x
}

// removeLane removes one copy of body, which the lanes must be sure to have.
func removeLane(all []lanes, body id) {
	i := slices.IndexFunc(all, func(l lanes) bool { return l.body == body && l.min > 0 })
	all[i].count = all[i].lessOne()
}
