package mine

import "slices"

const (
	// maxDisorderSteps and maxDisorderTraces bound the search for a slip, whose work
	// is cubic in a trace's length.
	maxDisorderSteps  = 64
	maxDisorderTraces = 40
)

// concurrent returns the rejected traces that have the same events as an accepted
// one, if any of them has an order that no single slip explains. Where faults are
// rare, two in one round are much rarer. So such a log has steps that may run side by
// side and seldom do, and that is the likelier cause of its other odd orders too.
func concurrent(m *matcher, accepted, rejected bag) bag {
	usual := map[string]bool{}
	for _, t := range accepted {
		if len(t.steps) <= maxDisorderSteps {
			usual[t.contents()] = true
		}
	}
	reordered, _ := rejected.divide(func(t trace) bool {
		return len(t.steps) <= maxDisorderSteps && usual[t.contents()]
	})
	for _, t := range reordered[:min(len(reordered), maxDisorderTraces)] {
		if !isOneSlipAway(m, t.steps) {
			return reordered
		}
	}
	return nil
}

// contents is the same for traces that differ only in order.
func (t trace) contents() string {
	sorted := slices.Clone(t.steps)
	slices.Sort(sorted)
	return string(sorted)
}

// isOneSlipAway reports whether exchanging two steps, or moving one, makes steps accepted.
func isOneSlipAway(m *matcher, steps []symbol) bool {
	changed := make([]symbol, len(steps))
	for from := range steps {
		for to := range steps {
			copy(changed, steps)
			changed[from], changed[to] = changed[to], changed[from]
			if m.accepts(changed) {
				return true
			}
			copy(changed, steps)
			changed = slices.Delete(changed, from, from+1)
			changed = slices.Insert(changed, to, steps[from])
			if m.accepts(changed) {
				return true
			}
		}
	}
	return false
}
