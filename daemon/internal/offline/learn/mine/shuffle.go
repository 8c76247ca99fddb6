package mine

import "slices"

// firmOrder is how often one symbol must come straight after another, and never
// before it, to show an order. The far ends of two long parallel parts seldom swap
// places either, but then they are seldom neighbours.
const firmOrder = 8

// shuffleOf interleaves the projections on parts. Every bag fits that.
func shuffleOf(parts []set) plan {
	return func(s search, b bag) *node {
		return s.projections(opShuffle, b, parts)
	}
}

// shuffleOfRuns is the plan of last resort, which only counts each symbol.
func shuffleOfRuns(s search, b bag) *node {
	var parts []set
	for member := range b.symbols().all() {
		parts = append(parts, only(member))
	}
	return s.projections(opShuffle, b, parts)
}

// shufflePlans divides the symbols by several tests of dependence, since each errs
// on some protocols. It also tries each symbol alone beside the rest, as for a
// heartbeat that may come at any time.
func shufflePlans(b bag, o *order) []plan {
	var partitions [][]set
	for _, g := range []*graph{dependence(b, o), notNeighbours(b, o), firmDependence(b, o)} {
		parts := g.components(o.symbols)
		partitions = append(partitions, parts)
		if len(parts) > 2 {
			for _, part := range parts {
				partitions = append(partitions, []set{part, o.symbols &^ part})
			}
		}
	}
	for s := range o.symbols.all() {
		partitions = append(partitions, []set{only(s), o.symbols &^ only(s)})
	}

	var plans []plan
	for i, parts := range partitions {
		isNew := !slices.ContainsFunc(partitions[:i], func(other []set) bool { return slices.Equal(parts, other) })
		if len(parts) > 1 && isNew {
			plans = append(plans, shuffleOf(parts))
		}
	}
	return plans
}

// sharedLoopPlans keeps together the parts that repeat. They may be the sides of a
// shuffle in one loop, as in (a || b)+ || c, which no test of pairs tells from a+ || b+ || c.
func sharedLoopPlans(b bag, o *order) []plan {
	var looping set
	var parts []set
	for _, part := range notNeighbours(b, o).components(o.symbols) {
		if part&^o.repeated == 0 {
			looping |= part
		} else {
			parts = append(parts, part)
		}
	}
	if looping == 0 || len(parts) == 0 {
		return nil
	}
	return []plan{shuffleOf(append(parts, looping))}
}

// notNeighbours joins symbols unless each has come straight after the other, and they
// are not bound. It is exact when the traces show all that can happen, and joins too
// much otherwise.
func notNeighbours(traces bag, o *order) *graph {
	total := traces.weight()
	return o.graphWhere(func(a, b symbol) bool {
		return !o.next[a].has(b) || o.areBound(a, b, total)
	})
}

// dependence joins symbols if one never comes before the other, or if they are bound.
func dependence(traces bag, o *order) *graph {
	total := traces.weight()
	return o.graphWhere(func(a, b symbol) bool {
		return !o.before[a].has(b) || o.areBound(a, b, total)
	})
}

// firmDependence is dependence without the joins that too few traces could explain.
func firmDependence(traces bag, o *order) *graph {
	total := traces.weight()
	n := neighboursOf(traces)
	return o.graphWhere(func(a, b symbol) bool {
		isOrdered := !o.before[a].has(b) && n.follows[a][b] >= firmOrder
		isExclusive := !o.beside[a].has(b) && isUnlikely(total-o.support[b], total, o.support[a])
		return isOrdered || isExclusive || o.areBound(a, b, total)
	})
}

// areBound reports whether a needs an optional b, or can only repeat by way of b.
func (o *order) areBound(a, b symbol, total int) bool {
	needsB := o.implied[a].has(b) && isUnlikely(o.support[b], total, o.support[a])
	loopsThroughB := o.repeated.has(a) && o.repeated.has(b) && o.between[a].has(b)
	return needsB || loopsThroughB
}

func (o *order) graphWhere(areJoined func(a, b symbol) bool) *graph {
	var g graph
	for a := range o.symbols.all() {
		for b := range (o.symbols &^ only(a)).all() {
			if areJoined(a, b) {
				g.join(a, b)
			}
		}
	}
	return &g
}
