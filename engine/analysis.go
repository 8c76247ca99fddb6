package engine

import (
	"math"
	"slices"
	"sort"

	"riffle/engine/internal/paper"
	"riffle/engine/internal/term"
)

// Analysis is what can be said of a protocol without a log. Traces are lists of events.
type Analysis struct {
	// Height, Size, Delta and Eta are the paper's h, n, Δ and η, of the expression
	// that keys are checked against. No term of a frontier is higher than
	// Height + Delta, or larger than Size + Eta.
	Height, Size, Delta, Eta int
	// Overlaps is for an Expect that uses overlap. The paper's bounds do not
	// cover that, so Delta and Eta are zero and bound nothing.
	Overlaps bool

	// Empty is for an Expect that accepts no trace at all.
	Empty bool
	// Unused are definitions that Expect does not use, and Forbidden events that it never allows.
	// The grammar's Outside events are in neither, nor in any trace below.
	Unused, Forbidden []string

	// Correct, Unexpected and Unfinished are a few of the shortest traces, apart
	// from the empty one, that Expect accepts, that empty the frontier, and that
	// leave the key pending. A trace of 100,000 events is cut there, and ends in "…".
	Correct, Unexpected, Unfinished [][]string
	// PendingAfter are the events after which a key can be pending.
	PendingAfter []string

	// Frontiers is how many were met, and Widest the most terms in one. They, and
	// the absence of anything above, are only certain if Exhaustive is set.
	Frontiers, Widest int
	Exhaustive        bool
	// Overflow is a trace that makes the frontier outgrow its cap, or nil.
	Overflow []string
}

// A search ends within a second or so.
const (
	maxSearchWork  = 30_000_000 // terms stepped
	maxSearchBytes = 96 << 20
	maxFrontiers   = 20_000
	exampleTraces  = 3

	// comparisonWork is what comparing two terms costs, in terms stepped.
	comparisonWork = 20
)

// Analyse explores the protocol's frontiers, up to a limit.
func (p *Protocol) Analyse() Analysis {
	whole := p.whole()
	a := Analysis{Height: whole.Height(), Size: whole.Size(), Overlaps: whole.Overlaps(), Unused: slices.Clone(p.unused)}
	if !a.Overlaps {
		a.Delta = whole.Delta()
		a.Eta = whole.Eta()
	}
	p.findCorrect(&a)

	s := p.newSearch(whole, false)
	forbidden := make([]bool, len(p.events))
	for event, isUsed := range s.Used() {
		forbidden[event] = !isUsed && !p.outside[event]
	}
	a.Forbidden = p.names(forbidden)
	pendingAfter := make([]bool, len(p.events))
	a.Exhaustive = s.run(func(v *visit) {
		switch {
		case v.state == term.Dead:
			// One of each length shows more than three ways to begin wrongly.
			if n := len(a.Unexpected); n == 0 || n < exampleTraces && len(a.Unexpected[n-1]) < v.depth {
				a.Unexpected = append(a.Unexpected, p.traceOf(v))
			}
		case v.state != term.Overflow && !s.Settled(v.state):
			pendingAfter[v.event] = true
			if a.Unfinished == nil {
				a.Unfinished = append(a.Unfinished, p.traceOf(v))
			}
		}
	})
	a.PendingAfter = p.names(pendingAfter)
	a.Frontiers = len(s.seen)
	a.Widest = s.widest
	if !a.Exhaustive && s.overflow == nil {
		s = p.newSearch(whole, true)
		s.run(func(*visit) {})
		a.Widest = max(a.Widest, s.widest)
	}
	a.Overflow = p.traceOf(s.overflow)
	return a
}

// AllowsEverything reports whether the protocol is known to allow every event at any time, and to wait
// for none. It stops at the first step that shows otherwise, and so costs far less than Analyse.
func (p *Protocol) AllowsEverything() bool {
	// With a thousand specs, even the longest searches must not hold up the start.
	const quickWork = 20_000
	s := p.newSearch(p.whole(), false)
	s.work = maxSearchWork - quickWork
	canFail := false
	isExhaustive := s.run(func(v *visit) {
		if v.state == term.Dead || v.state == term.Overflow || !s.Settled(v.state) {
			canFail = true
			s.work = maxSearchWork
		}
	})
	return isExhaustive && !canFail
}

func (p *Protocol) findCorrect(a *Analysis) {
	shortest := paper.Shortest(p.expect)
	if shortest == nil {
		a.Empty = !p.expect.Nullable()
		return
	}
	s := p.newSearch(p.expect, false)
	s.run(func(v *visit) {
		if v.state != term.Dead && v.state != term.Overflow && s.Settled(v.state) && len(a.Correct) < exampleTraces {
			a.Correct = append(a.Correct, p.traceOf(v))
		}
		if len(a.Correct) == exampleTraces {
			s.work = maxSearchWork
		}
	})
	if a.Correct == nil { // too long for the search to reach
		trace := make([]string, len(shortest))
		for i, event := range shortest {
			trace[i] = p.events[event]
		}
		if len(trace) == paper.LongestTrace {
			trace = append(trace, "…")
		}
		a.Correct = append(a.Correct, trace)
	}
}

// visit is a frontier with the trace that led to it.
type visit struct {
	state        term.State
	from         *visit
	event, depth int
	width        int
}

func (p *Protocol) traceOf(v *visit) []string {
	var trace []string
	for ; v != nil && v.from != nil; v = v.from {
		trace = append(trace, p.events[v.event])
	}
	slices.Reverse(trace)
	return trace
}

// search goes through frontiers by shortest trace, or widest first.
type search struct {
	*term.Automaton
	outside      []bool
	work, widest int
	widestFirst  bool
	seen         map[term.State]bool
	queue        []*visit
	overflow     *visit
}

func (p *Protocol) newSearch(e *paper.Expr, widestFirst bool) *search {
	return &search{
		// The cache is never emptied, so equal frontiers have equal states.
		Automaton: term.NewAutomaton(e, len(p.events), DefaultMaxFrontier, math.MaxInt),
		outside:   p.outside, widestFirst: widestFirst, widest: 1,
		seen: map[term.State]bool{term.Start: true}, queue: []*visit{{state: term.Start}},
	}
}

// run gives found every step, and reports whether it came to the end.
func (s *search) run(found func(v *visit)) bool {
	for len(s.queue) > 0 {
		from := s.queue[0]
		s.queue = s.queue[1:]
		for event, outside := range s.outside {
			if outside {
				continue
			}
			s.work += s.Width(from.state)
			if s.mustStop() {
				return false
			}
			v := &visit{state: s.Step(from.state, event), from: from, event: event, depth: from.depth + 1}
			found(v)
			if v.state == term.Overflow {
				s.overflow = v
			}
			if v.state == term.Dead || v.state == term.Overflow || s.seen[v.state] {
				continue
			}
			s.seen[v.state] = true
			v.width = s.Width(v.state)
			s.widest = max(s.widest, v.width)
			turn := len(s.queue)
			if s.widestFirst {
				turn = sort.Search(len(s.queue), func(i int) bool { return s.queue[i].width <= v.width })
			}
			s.queue = slices.Insert(s.queue, turn, v)
		}
	}
	return true
}

func (s *search) mustStop() bool {
	work := s.work + comparisonWork*s.Comparisons()
	return work > maxSearchWork || s.CacheBytes() > maxSearchBytes || len(s.seen) > maxFrontiers || s.overflow != nil
}
