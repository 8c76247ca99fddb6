package term

import (
	"slices"
	"strings"

	"riffle/engine/internal/paper"
)

// State is a handle on a frontier. One that is held stays valid for good; any
// other only until the next Step, Close or Decode, which may empty the cache.
type State int32

// The states that are always valid.
const (
	unknown  State = iota // a transition that is not cached
	Dead                  // the empty frontier
	Overflow              // a frontier of more terms than the cap
	Start                 // the first frontier
)

// None is no frontier at all.
const None = unknown

// frontier is either cached, with terms in the store, or only encoded. The
// second is how a key's state outlives the cache.
//
//	free → cached, when it is interned
//	cached → encoded at a flush if it has holders, and otherwise → free
//	encoded → cached when it is next used, or → free with its last holder
type frontier struct {
	terms    []id
	next     []State // by event; nil until the first step
	encoded  []byte
	holders  int32
	sameHash State
	cached   bool
	settled  bool
}

// frontierBytes is a frontier and its share of the index, rounded up.
const frontierBytes = 128

// Automaton steps frontiers by events, and caches what it meets.
type Automaton struct {
	store  *store
	events int
	// numbers has each event's own.
	numbers   []int
	maxTerms  int
	maxBytes  int
	frontiers []frontier
	index     map[uint64]State
	cached    []State
	free      []State
	bytes     int // of the cached frontiers

	comparisons int

	// The expression's own terms stay in the store, outside the bound.
	baseTerms, baseBytes int
}

// NewAutomaton starts at {e}. A frontier may hold maxTerms terms, and cached
// terms, frontiers and transitions together may take about maxBytes.
func NewAutomaton(e *paper.Expr, events, maxTerms, maxBytes int) *Automaton {
	a := &Automaton{
		store:     newStore(e.Overlaps()),
		events:    events,
		maxTerms:  maxTerms,
		maxBytes:  maxBytes,
		frontiers: make([]frontier, Start),
		index:     map[uint64]State{},
	}
	for event := range events {
		a.numbers = append(a.numbers, event)
	}
	a.frontiers[Dead].cached = true
	a.intern([]id{a.store.normalise(e)})
	a.cached = nil
	clear(a.store.compared)
	a.baseTerms = len(a.store.nodes)
	a.baseBytes = a.store.bytes()
	return a
}

// Step returns the frontier after event.
func (a *Automaton) Step(from State, event int) State {
	if next := a.frontiers[from].next; next != nil && next[event] != unknown {
		return next[event]
	}
	to := Overflow
	terms, ok := a.store.derive(a.prepare(from), event, a.maxTerms)
	a.comparisons += maxEffort - a.store.effort
	switch {
	case ok && len(terms) == 0:
		to = Dead
	case ok:
		to = a.intern(terms)
	}
	f := &a.frontiers[from]
	if f.next == nil {
		f.next = make([]State, a.events)
		a.bytes += 4 * a.events
	}
	f.next[event] = to
	return to
}

// StepOrStay returns the union of a frontier and its Step, unless that is Dead or Overflow.
func (a *Automaton) StepOrStay(from State, event int) State {
	terms := a.prepare(from)
	next, ok := a.store.derive(terms, event, a.maxTerms)
	switch {
	case !ok:
		return Overflow
	case len(next) == 0:
		return Dead
	}
	return a.intern([]id{a.store.union(slices.Concat(terms, next)...)})
}

// Union returns the frontier that accepts what either does. The second must be held.
func (a *Automaton) Union(s, held State) State {
	terms := a.prepare(s)
	return a.intern([]id{a.store.union(slices.Concat(terms, a.termsOf(held))...)})
}

// Close returns the suffix closure of a frontier.
func (a *Automaton) Close(from State) State {
	closure := a.store.suffixes(a.store.union(a.prepare(from)...), map[id]id{})
	return a.intern([]id{closure})
}

// Settled reports whether the frontier accepts the empty trace.
func (a *Automaton) Settled(s State) bool { return a.frontiers[s].settled }

// Width is the number of terms in the frontier.
func (a *Automaton) Width(s State) int { return len(a.prepare(s)) }

// Allowed marks the events that the frontier can step by.
func (a *Automaton) Allowed(s State) []bool {
	marks := make([]bool, a.events)
	a.store.eachEvent(a.prepare(s), true, func(event int) { marks[event] = true })
	return marks
}

// Used marks the events that occur in some accepted trace.
func (a *Automaton) Used() []bool {
	marks := make([]bool, a.events)
	a.store.eachEvent(a.frontiers[Start].terms, false, func(event int) { marks[event] = true })
	return marks
}

// Terms writes each term of the frontier in the expect language.
func (a *Automaton) Terms(s State, names []string) []string {
	var texts []string
	for _, t := range a.prepare(s) {
		var out strings.Builder
		a.store.print(&out, t, names, 0)
		if out.Len() > maxPrinted {
			out.WriteString("…")
		}
		texts = append(texts, out.String())
	}
	slices.Sort(texts)
	return texts
}

// Hold keeps s valid until a matching Release.
func (a *Automaton) Hold(s State) { a.frontiers[s].holders++ }

// Release undoes one Hold.
func (a *Automaton) Release(s State) {
	f := &a.frontiers[s]
	f.holders--
	if f.holders == 0 && !f.cached {
		a.discard(s)
	}
}

// Encode returns the frontier's terms in a form that no cache or process is
// part of. The caller must not change it.
func (a *Automaton) Encode(s State) []byte {
	f := &a.frontiers[s]
	if f.encoded == nil {
		f.encoded = a.store.encode(f.terms)
		a.bytes += len(f.encoded)
	}
	return f.encoded
}

// Decode undoes Encode, and reports whether the bytes were sound.
func (a *Automaton) Decode(encoded []byte) (State, bool) { return a.DecodeAs(encoded, a.numbers) }

// DecodeAs is Decode for a frontier whose events have other numbers now. Those are by the old ones.
func (a *Automaton) DecodeAs(encoded []byte, numbers []int) (State, bool) {
	a.prepare(Start)
	terms, ok := a.store.decode(encoded, numbers)
	if !ok || len(terms) == 0 {
		return Dead, ok
	}
	return a.intern(terms), true
}

// CacheBytes is the cache's size as it counts against the bound.
func (a *Automaton) CacheBytes() int { return a.bytes + a.store.bytes() - a.baseBytes }

// Comparisons is how often Step has compared two terms, which only overlap calls for.
func (a *Automaton) Comparisons() int { return a.comparisons }

// prepare makes room for one operation on s, and returns its terms.
func (a *Automaton) prepare(s State) []id {
	if a.CacheBytes() > a.maxBytes {
		a.frontiers[s].holders++
		a.flush()
		a.frontiers[s].holders--
	}
	terms := a.termsOf(s)
	a.store.effort = maxEffort
	return terms
}

func (a *Automaton) termsOf(s State) []id {
	f := &a.frontiers[s]
	if !f.cached {
		terms, _ := a.store.decode(f.encoded, a.numbers)
		a.cache(s, terms)
	}
	return f.terms
}

func (a *Automaton) cache(s State, terms []id) {
	f := &a.frontiers[s]
	f.terms = terms
	f.cached = true
	a.cached = append(a.cached, s)
	a.bytes += frontierBytes + 4*cap(terms)
}

func (a *Automaton) intern(terms []id) State {
	hash := hashIDs(0, terms)
	for s := a.index[hash]; s != unknown; s = a.frontiers[s].sameHash {
		if slices.Equal(a.frontiers[s].terms, terms) {
			return s
		}
	}
	s := State(len(a.frontiers))
	if last := len(a.free) - 1; last >= 0 {
		s = a.free[last]
		a.free = a.free[:last]
	} else {
		a.frontiers = append(a.frontiers, frontier{})
	}
	a.frontiers[s].sameHash = a.index[hash]
	a.frontiers[s].settled = slices.ContainsFunc(terms, a.store.isNullable)
	a.index[hash] = s
	a.cache(s, terms)
	return s
}

func (a *Automaton) discard(s State) {
	a.frontiers[s] = frontier{}
	a.free = append(a.free, s)
}

// flush empties the cache. Held frontiers stay, as encoded terms.
func (a *Automaton) flush() {
	for _, s := range a.cached {
		if f := &a.frontiers[s]; f.holders > 0 {
			*f = frontier{encoded: a.Encode(s), holders: f.holders, settled: f.settled}
		} else {
			a.discard(s)
		}
	}
	a.cached = a.cached[:0]
	a.bytes = 0
	a.store.truncate(a.baseTerms)
	clear(a.index)
	a.frontiers[Dead].next, a.frontiers[Start].next = nil, nil
	a.index[hashIDs(0, a.frontiers[Start].terms)] = Start
}
