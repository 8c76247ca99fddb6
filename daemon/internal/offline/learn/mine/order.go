package mine

import (
	"cmp"
	"slices"
)

// An order is what the traces of a bag show of how their symbols relate.
type order struct {
	symbols      set
	starts, ends set
	repeated     set   // those that come more than once in some trace
	before       graph // what has come at any time before each symbol
	next         graph // what has come straight after it
	beside       graph // what has been in a trace with it
	implied      graph // what is in every trace that has it
	between      graph // what always comes between two of it

	support [maxSymbols]int // how many traces have it
}

// orderOf reads a bag that has no empty trace.
func orderOf(b bag) *order {
	o := &order{symbols: b.symbols()}
	for s := range o.symbols.all() {
		o.implied[s] = o.symbols
		o.between[s] = o.symbols
	}
	var lastPlace [maxSymbols]int
	for _, t := range b {
		o.starts |= only(t.steps[0])
		o.ends |= only(t.steps[len(t.steps)-1])
		var passed set
		for i, s := range t.steps {
			if passed.has(s) {
				o.repeated |= only(s)
				o.between[s] &= setOf(t.steps[lastPlace[s]:i])
			}
			lastPlace[s] = i
			o.before[s] |= passed
			passed |= only(s)
			if i > 0 {
				o.next[t.steps[i-1]] |= only(s)
			}
		}
		for s := range t.symbols.all() {
			o.beside[s] |= t.symbols
			o.implied[s] &= t.symbols
			o.support[s] += t.weight
		}
	}
	return o
}

// branches returns the groups of symbols that never meet in a trace.
func (o *order) branches() []set {
	return o.beside.components(o.symbols)
}

// stages returns the most groups such that every trace passes them in turn.
// Symbols share a stage if each can lead to the other, or if neither can.
func (o *order) stages() []set {
	var earlier, sameStage graph
	for s := range o.symbols.all() {
		earlier[s] = o.before.reach(s, o.symbols)
	}
	for a := range o.symbols.all() {
		for b := range o.symbols.all() {
			if earlier[a].has(b) == earlier[b].has(a) {
				sameStage.join(a, b)
			}
		}
	}
	stages := sameStage.components(o.symbols)
	slices.SortFunc(stages, func(a, b set) int {
		return cmp.Compare(earlier[a.lowest()].size(), earlier[b.lowest()].size())
	})
	return stages
}
