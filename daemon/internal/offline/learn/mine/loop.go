package mine

import "slices"

// loopPlans lists ways to cut traces into the passes of a loop.
func loopPlans(o *order) []plan {
	if o.repeated == 0 {
		return nil
	}
	var plans []plan
	var tried []boundary
	for _, s := range []boundary{{o.ends, o.starts}, {o.symbols, o.starts}, {o.ends, o.symbols}, {o.symbols, o.symbols}} {
		seen := o.boundariesAt(s)
		if seen != (boundary{}) && !slices.Contains(tried, seen) {
			tried = append(tried, seen)
			plans = append(plans, loopAt(s))
		}
	}
	plans = append(plans, loopAtRepeats)
	way := o.wayBack()
	if way != 0 {
		plans = append(plans, loopThrough(way))
	}
	return plans
}

// boundariesAt narrows a boundary to the symbols that have been seen on its two sides.
func (o *order) boundariesAt(s boundary) boundary {
	var seen boundary
	for end := range s.ends.all() {
		if o.next[end]&s.starts != 0 {
			seen.ends |= only(end)
			seen.starts |= o.next[end] & s.starts
		}
	}
	return seen
}

// loopAt begins a pass at every boundary.
func loopAt(passEnd boundary) plan {
	return func(s search, b bag) *node {
		return s.loop(b, func(pass []symbol, _ set, next symbol) bool {
			return passEnd.lies(pass[len(pass)-1], next)
		})
	}
}

// loopAtRepeats begins a pass when a symbol comes again. It finds (a || b)+,
// where every pair of neighbours may also be within a pass.
func loopAtRepeats(s search, b bag) *node {
	return s.loop(b, func(_ []symbol, passed set, next symbol) bool {
		return passed.has(next)
	})
}

func (s search) loop(b bag, endsBefore func(pass []symbol, passed set, next symbol) bool) *node {
	var passes collector
	counts := tally{}
	for _, t := range b {
		from := 0
		count := 1
		var passed set
		for i, next := range t.steps {
			if i > 0 && endsBefore(t.steps[from:i], passed, next) {
				passes.add(t.steps[from:i], t.weight)
				from = i
				passed = 0
				count++
			}
			passed |= only(next)
		}
		passes.add(t.steps[from:], t.weight)
		counts[count] += t.weight
	}
	return counts.repeat(s.discover(passes.bag))
}

// wayBack returns the symbols that only lead from an end back to a start, as the
// retry does in try (retry try)*.
func (o *order) wayBack() set {
	inner := o.symbols &^ (o.starts | o.ends)
	adjacent := o.graphWhere(func(a, b symbol) bool { return o.next[a].has(b) })
	var way set
	for _, part := range adjacent.components(inner) {
		entries := o.boundariesAt(boundary{o.symbols &^ part, part})
		exits := o.boundariesAt(boundary{part, o.symbols &^ part})
		if entries.ends&^o.ends == 0 && exits.starts&^o.starts == 0 && o.isFullyLinked(entries, exits) {
			way |= part
		}
	}
	return way
}

// isFullyLinked tells a way back from the b of (a b c?)+ or the like, which only
// some ends lead to, or which leads to only some starts.
func (o *order) isFullyLinked(entries, exits boundary) bool {
	return 2*entries.ends.size() > o.ends.size() && 2*exits.starts.size() > o.starts.size()
}

// loopThrough makes body (way body)*. No trace may begin or end in the way back.
func loopThrough(way set) plan {
	return func(s search, b bag) *node {
		var passes, returns collector
		counts := tally{}
		for _, t := range b {
			from, count := 0, 0
			for i := 1; i < len(t.steps); i++ {
				switch {
				case way.has(t.steps[i]) == way.has(t.steps[from]):
					continue
				case way.has(t.steps[from]):
					returns.add(t.steps[from:i], t.weight)
					count++
				default:
					passes.add(t.steps[from:i], t.weight)
				}
				from = i
			}
			passes.add(t.steps[from:], t.weight)
			counts[count] += t.weight
		}
		body := s.discover(passes.bag)
		again := combine(opSequence, s.discover(returns.bag), body)
		return combine(opSequence, body, counts.repeat(again))
	}
}
