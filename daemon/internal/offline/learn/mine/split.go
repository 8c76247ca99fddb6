package mine

import "slices"

// splitPlans lists ways to cut each trace in two. The halves may share symbols, so
// these plans find protocols in which an event has two places, as in a b a c b.
func splitPlans(b bag, o *order) []plan {
	if o.repeated == 0 {
		return nil
	}
	var plans []plan
	if o.starts.size() == 1 {
		plans = append(plans, splitAt(func([]symbol) int { return 1 }))
	}
	if o.ends.size() == 1 {
		plans = append(plans, splitAt(func(steps []symbol) int { return len(steps) - 1 }))
	}
	for landmark := range (o.symbols &^ o.repeated).all() {
		if o.support[landmark] == b.weight() {
			plans = append(plans, splitAround(landmark))
		}
	}
	return plans
}

func splitAt(place func(steps []symbol) int) plan {
	return func(s search, b bag) *node {
		var heads, tails collector
		for _, t := range b {
			at := place(t.steps)
			heads.add(t.steps[:at], t.weight)
			tails.add(t.steps[at:], t.weight)
		}
		return combine(opSequence, s.discover(heads.bag), s.discover(tails.bag))
	}
}

// splitAround needs a landmark that every trace has exactly once.
func splitAround(landmark symbol) plan {
	return splitAt(func(steps []symbol) int { return slices.Index(steps, landmark) })
}
