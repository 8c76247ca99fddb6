package mine

func fit(b bag) *node {
	with, without := b.having(b.symbols())
	if len(with) == 0 {
		return &node{op: opEmpty}
	}
	if len(without) > 0 {
		return repeat(fit(with), 0, 1).withEvidence(b.weight(), without.weight())
	}
	o := orderOf(b)
	if o.symbols.size() == 1 && o.repeated == 0 {
		return leaf(o.symbols.lowest())
	}
	if o.symbols.size() == 1 {
		return repeat(leaf(o.symbols.lowest()), 1, unbounded)
	}
	var children []*node
	if len(o.branches()) > 1 {
		for _, branch := range o.branches() {
			taken, _ := b.having(branch)
			children = append(children, fit(taken))
		}
		return combine(opChoice, children...)
	}
	if len(o.stages()) > 1 {
		for _, stage := range o.stages() {
			children = append(children, fit(b.project(stage)))
		}
		return combine(opSequence, children...)
	}
	for s := range o.symbols.all() {
		children = append(children, fit(b.project(only(s))))
	}
	return combine(opShuffle, children...)
}

func tolerate(b bag) *node {
	total := b.weight()
	common, _ := b.divide(func(t trace) bool { return t.weight*200 > total })
	if common.weight()*100 < total*96 {
		return fit(b)
	}
	return fit(common)
}
