package mine

import "slices"

// sample returns a bag of about the given size that stands for b, or b if it is no
// larger. It has the commonest traces, and every so many of the others, each with the
// weight of those that it stands for.
func (b bag) sample(size int) bag {
	if b.size() <= size {
		return b
	}
	stride := 2 * (b.size()/size + 1)
	sorted := b.sorted()
	common := len(b) / stride
	picked := slices.Clone(sorted[:common])
	for group := range slices.Chunk(sorted[common:], stride) {
		t := group[len(group)/2]
		t.weight = group.weight()
		picked = append(picked, t)
	}
	return picked
}

// sampleWithOddities adds to a sample the traces that have neighbours, a start or an
// end that it lacks. One such trace can spoil a plan that suits all the others.
func (b bag) sampleWithOddities(size int) bag {
	if b.size() <= size {
		return b
	}
	picked := b.sample(size)
	var known adjacency
	for _, t := range picked {
		known.learn(t.steps)
	}
	room := size
	for _, t := range b {
		if len(t.steps) < room && known.learn(t.steps) {
			picked = append(picked, t)
			room -= len(t.steps)
		}
	}
	return picked
}

// An adjacency is how traces have begun, gone on and ended.
type adjacency struct {
	starts, ends set
	next         graph
}

// learn takes in a trace that is not empty, and reports whether it showed anything new.
func (a *adjacency) learn(steps []symbol) bool {
	first, last := steps[0], steps[len(steps)-1]
	isNew := !a.starts.has(first) || !a.ends.has(last)
	a.starts |= only(first)
	a.ends |= only(last)
	for i, s := range steps[1:] {
		isNew = isNew || !a.next[steps[i]].has(s)
		a.next[steps[i]] |= only(s)
	}
	return isNew
}

// spread picks count traces at even steps of weight, so common ones come many times.
func (b bag) spread(count int) []trace {
	total := b.weight()
	var picked []trace
	passed := 0
	for _, t := range b {
		passed += t.weight
		for len(picked)*total < passed*count {
			picked = append(picked, t)
		}
	}
	return picked
}
