package mine

// A trait is something that a trace shows about one symbol or two. A fault nearly
// always gives its trace a trait that few others have.
type trait struct {
	kind traitKind
	a, b symbol
}

type traitKind uint8

const (
	hasSymbol traitKind = iota // a comes at all
	hasCount                   // a comes b times
	lacks                      // the trace has a, and no b
	misses                     // the trace has no a
	precedes                   // a comes at some time before b
	leads                      // the first a is before the first b
	outlasts                   // the last a is after the last b
	recurs                     // a comes twice with no b between
	adjoins                    // b comes straight after a
	traitKinds
)

// manyTimes is the count from which all counts are one trait.
const manyTimes = 8

// commonness gives each trace the share of traces that have its rarest trait,
// among those that could have had it.
func commonness(b bag) []float64 {
	all := b.symbols()
	var weights [traitKinds][maxSymbols][maxSymbols]int
	for _, t := range b {
		t.traits(all, func(x trait) { weights[x.kind][x.a][x.b] += t.weight })
	}
	total := b.weight()
	chances := func(x trait) int {
		switch x.kind {
		case hasSymbol, misses:
			return total
		case hasCount, lacks:
			return weights[hasSymbol][x.a][0]
		default:
			return min(weights[hasSymbol][x.a][0], weights[hasSymbol][x.b][0])
		}
	}

	shares := make([]float64, len(b))
	for i, t := range b {
		shares[i] = 1
		t.traits(all, func(x trait) {
			shares[i] = min(shares[i], float64(weights[x.kind][x.a][x.b])/float64(chances(x)))
		})
	}
	return shares
}

// traits visits each trait of t once. All is the symbols that t might have had.
func (t trace) traits(all set, visit func(trait)) {
	var related [traitKinds]graph
	var counts [maxSymbols]int
	var since graph // what has come since each symbol last did
	var passed set
	for i, s := range t.steps {
		if passed.has(s) {
			related[recurs][s] |= t.symbols &^ since[s]
		} else {
			related[leads][s] = t.symbols &^ passed
		}
		if i > 0 {
			related[adjoins][t.steps[i-1]] |= only(s)
		}
		for earlier := range passed.all() {
			since[earlier] |= only(s)
			related[precedes][earlier] |= only(s)
		}
		since[s] = 0
		passed |= only(s)
		counts[s]++
	}

	for a := range (all &^ t.symbols).all() {
		visit(trait{misses, a, 0})
	}
	for a := range t.symbols.all() {
		visit(trait{hasSymbol, a, 0})
		visit(trait{hasCount, a, symbol(min(counts[a], manyTimes))})
		related[lacks][a] = all &^ t.symbols
		related[outlasts][a] = t.symbols &^ since[a]
		for kind := range traitKinds {
			for b := range related[kind][a].all() {
				visit(trait{kind, a, b})
			}
		}
	}
}
