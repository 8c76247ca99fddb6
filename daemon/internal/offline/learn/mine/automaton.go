package mine

import (
	"encoding/binary"
	"math"
	"slices"
)

// A term is what is left of an expression after some events. It is binary, and
// each is stored once, so that equal terms have equal ids.
type term struct {
	op          operator
	symbol      symbol
	left, right termID
	least, most int32
}

type termID int32

// finished is the term that accepts only the empty trace.
const finished termID = 0

// An outlook is what may come next.
type outlook struct {
	allowed set
	mayEnd  bool
}

// A frontier is all the terms that the events so far can have left.
type frontier struct {
	outlook
	terms []termID
	// bits is the cost of saying what comes next, if all that may is equally likely.
	bits float64
	// next caches the frontier after each allowed symbol, in rising order of symbol.
	next []*frontier
}

// An automaton runs a tree, and builds frontiers as traces come to need them.
type automaton struct {
	terms     []term
	outlooks  []outlook // by termID
	ids       map[term]termID
	frontiers map[string]*frontier
	start     *frontier
	// widest is the most terms that a frontier has had.
	widest int
}

func newAutomaton(tree *node) *automaton {
	a := &automaton{ids: map[term]termID{}, frontiers: map[string]*frontier{}}
	a.intern(term{op: opEmpty})
	a.start = a.frontierOf([]termID{a.compile(tree)})
	return a
}

// work is what building the terms and frontiers has cost, in steps read.
func (a *automaton) work() int {
	const stepsPerEntry = 8 // a map insertion beside a table lookup
	return stepsPerEntry * (len(a.terms) + len(a.frontiers))
}

func (a *automaton) accepts(steps []symbol) bool {
	_, isAccepted := a.describe(steps)
	return isAccepted
}

// describe returns the bits that single out steps among all that the tree accepts.
func (a *automaton) describe(steps []symbol) (bits float64, isAccepted bool) {
	at := a.start
	for _, s := range steps {
		if !at.allowed.has(s) {
			return 0, false
		}
		bits += at.bits
		at = a.step(at, s)
	}
	return bits + at.bits, at.mayEnd
}

// step moves on by a symbol, which must be allowed.
func (a *automaton) step(from *frontier, s symbol) *frontier {
	place := (from.allowed & (only(s) - 1)).size()
	if from.next[place] == nil {
		var terms []termID
		for _, id := range from.terms {
			terms = a.derive(terms, id, s)
		}
		from.next[place] = a.frontierOf(terms)
	}
	return from.next[place]
}

func (a *automaton) frontierOf(terms []termID) *frontier {
	slices.Sort(terms)
	terms = slices.Compact(terms)
	key := make([]byte, 0, 32)
	for _, id := range terms {
		key = binary.AppendUvarint(key, uint64(id))
	}
	known := a.frontiers[string(key)]
	if known != nil {
		return known
	}

	f := &frontier{terms: terms}
	for _, id := range terms {
		f.allowed |= a.outlooks[id].allowed
		f.mayEnd = f.mayEnd || a.outlooks[id].mayEnd
	}
	options := f.allowed.size()
	f.next = make([]*frontier, options)
	if f.mayEnd {
		options++
	}
	f.bits = math.Log2(float64(options))
	a.frontiers[string(key)] = f
	a.widest = max(a.widest, len(terms))
	return f
}

// derive appends the partial derivatives of a term by a symbol.
func (a *automaton) derive(out []termID, id termID, s symbol) []termID {
	if !a.outlooks[id].allowed.has(s) {
		return out
	}
	t := a.terms[id]
	switch t.op {
	case opLeaf:
		return append(out, finished)
	case opChoice:
		out = a.derive(out, t.left, s)
		return a.derive(out, t.right, s)
	case opRepeat:
		return a.deriveBeside(out, t.left, s, opSequence, a.afterOnePass(t))
	case opSequence:
		out = a.deriveBeside(out, t.left, s, opSequence, t.right)
		if a.outlooks[t.left].mayEnd {
			out = a.derive(out, t.right, s)
		}
		return out
	default:
		// The sides of a shuffle share no symbol, so only one can move.
		if a.outlooks[t.left].allowed.has(s) {
			return a.deriveBeside(out, t.left, s, opShuffle, t.right)
		}
		first := len(out)
		out = a.derive(out, t.right, s)
		for i := first; i < len(out); i++ {
			out[i] = a.pair(opShuffle, t.left, out[i])
		}
		return out
	}
}

// deriveBeside appends the derivatives of left, each paired with right.
func (a *automaton) deriveBeside(out []termID, left termID, s symbol, op operator, right termID) []termID {
	first := len(out)
	out = a.derive(out, left, s)
	for i := first; i < len(out); i++ {
		out[i] = a.pair(op, out[i], right)
	}
	return out
}

// afterOnePass returns what is left of a repeat once its body has been passed.
func (a *automaton) afterOnePass(t term) termID {
	if t.most == 1 {
		return finished
	}
	t.least = max(t.least-1, 0)
	if t.most != unbounded {
		t.most--
	}
	return a.intern(t)
}

func (a *automaton) compile(n *node) termID {
	switch n.op {
	case opEmpty:
		return finished
	case opLeaf:
		return a.intern(term{op: opLeaf, symbol: n.symbol})
	case opRepeat:
		return a.intern(term{op: opRepeat, left: a.compile(n.children[0]), least: int32(n.least), most: int32(n.most)})
	default:
		return a.compileAll(n.op, n.children)
	}
}

// compileAll halves the children, so that a step in a wide shuffle makes few new terms.
func (a *automaton) compileAll(op operator, children []*node) termID {
	if len(children) == 1 {
		return a.compile(children[0])
	}
	half := len(children) / 2
	return a.pair(op, a.compileAll(op, children[:half]), a.compileAll(op, children[half:]))
}

func (a *automaton) pair(op operator, left, right termID) termID {
	switch {
	case op != opChoice && left == finished:
		return right
	case op != opChoice && right == finished:
		return left
	default:
		return a.intern(term{op: op, left: left, right: right})
	}
}

func (a *automaton) intern(t term) termID {
	id, isKnown := a.ids[t]
	if isKnown {
		return id
	}
	id = termID(len(a.terms))
	a.ids[t] = id
	a.terms = append(a.terms, t)
	a.outlooks = append(a.outlooks, a.outlookOf(t))
	return id
}

func (a *automaton) outlookOf(t term) outlook {
	switch t.op {
	case opEmpty:
		return outlook{mayEnd: true}
	case opLeaf:
		return outlook{allowed: only(t.symbol)}
	}
	left, right := a.outlooks[t.left], a.outlooks[t.right]
	switch {
	case t.op == opRepeat:
		return outlook{left.allowed, left.mayEnd || t.least == 0}
	case t.op == opChoice:
		return outlook{left.allowed | right.allowed, left.mayEnd || right.mayEnd}
	case t.op == opSequence && !left.mayEnd:
		return left
	default:
		return outlook{left.allowed | right.allowed, left.mayEnd && right.mayEnd}
	}
}
