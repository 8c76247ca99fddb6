package engine

import (
	"bytes"
	"encoding/binary"
	"slices"

	"riffle/engine/internal/bridge"
	"riffle/engine/internal/term"
)

const (
	// maxShare is the most events of one key whose orders are searched.
	maxShare = 256
	// maxPositions bounds a search to some milliseconds. It is enough for 14 events that are
	// all concurrent, or for two logs with 127 each.
	maxPositions = 1 << 14
)

// eventSet has some of a share's events.
type eventSet [maxShare / 64]uint64

func (s *eventSet) add(i int)      { s[i/64] |= 1 << (i % 64) }
func (s *eventSet) has(i int) bool { return s[i/64]&(1<<(i%64)) != 0 }

func (s *eventSet) hasAll(other *eventSet) bool {
	for i := range s {
		if other[i]&^s[i] != 0 {
			return false
		}
	}
	return true
}

// position is where a key is after some of its events. Orders that lead to the same one are followed from there only once.
type position struct {
	taken    eventSet
	frontier term.State
	status   uint8
	// values are the round's first, each as a name's number in Rules.Same and a digest.
	values string
	// isAfterGap says that a gap has come since the key's last event. The other fields do not allow for it yet.
	isAfterGap bool
}

// ending is an order that fits.
type ending struct {
	order      []int
	isAfterGap bool
	isSettled  bool
	deadline   Time
}

// isBetterThan prefers the order that asks the least of the key. One that ends in a gap does, since the gap then applies to the union.
func (e *ending) isBetterThan(other *ending) bool {
	if e.isAfterGap != other.isAfterGap {
		return e.isAfterGap
	}
	if e.isSettled || other.isSettled {
		return !other.isSettled
	}
	return e.deadline > other.deadline
}

// orderSearch tries the orders of one key's events, depth first, and the order in which they stand before any other. It changes no key.
type orderSearch struct {
	judge  *judge
	events []observation
	// before has, for each event, those that are known to have come before it.
	before       []eventSet
	hasChoice    bool
	start        position
	visited      map[position]struct{}
	isIncomplete bool
	path         []int
	best         *ending
	// frontiers are those of all orders that fit. held are the states that must outlive the automaton's cache.
	frontiers, held []term.State
}

func (m *Monitors) newSearch(g *group, sh *share) *orderSearch {
	s := &orderSearch{judge: &m.judge, events: make([]observation, len(sh.members))}
	for i, index := range sh.members {
		member := g.Members[index]
		s.events[i] = m.observationOf(member.Event, member.Clock, member.Slack)
		m.situate(&s.events[i])
	}
	if len(sh.members) > maxShare {
		s.isIncomplete = true
		return s
	}
	s.before = make([]eventSet, len(sh.members))
	for i, index := range sh.members {
		for earlier := range i {
			if g.AreConcurrent(sh.members[earlier], index) {
				s.hasChoice = true
			} else {
				s.before[i].add(earlier)
			}
		}
	}
	s.putAliasesFirst(sh.name)
	id, _ := m.store.table.Find(sh.name)
	firstEvent := slices.IndexFunc(s.events, func(o observation) bool { return !o.role.Gap })
	from := m.judge.standingOf(id, &s.events[firstEvent])
	s.start = position{frontier: from.frontier, status: from.status}
	if id != 0 && len(m.rules.Same) > 0 {
		for _, first := range m.store.extras.of(id).firsts {
			s.start.values, _ = s.withValue(s.start.values, string(first.name), first.digest)
		}
	}
	return s
}

// putAliasesFirst has an event that comes under a new alias follow the one that makes it. Before that it would be another key's.
func (s *orderSearch) putAliasesFirst(name []byte) {
	for i, o := range s.events {
		if o.role.Scope != nil || o.role.Gap || bytes.Equal(o.Key, name) || s.judge.aliases.named(o.Key) != 0 {
			continue
		}
		maker := slices.IndexFunc(s.events, func(other observation) bool { return bytes.Equal(other.links().Alias, o.Key) })
		if maker >= 0 {
			s.before[i].add(maker)
		}
	}
}

// run returns the order to play, and the union of all frontiers if that is more than the order's own.
func (s *orderSearch) run() (order []int, union term.State, fit bridge.Fit) {
	if s.hasChoice {
		s.visited = map[position]struct{}{}
		s.visit(s.start, endOfTime)
	}
	switch {
	case s.isIncomplete:
		fit = bridge.TooManyOrders
	case !s.hasChoice:
		fit = bridge.OnlyOrder
	case s.best == nil:
		fit = bridge.NoOrderFits
	default:
		fit = bridge.SomeOrderFits
	}
	if s.best == nil {
		for i := range s.events {
			order = append(order, i)
		}
		return order, term.None, fit
	}
	if len(s.frontiers) > 1 {
		union = s.frontiers[0]
		for _, frontier := range s.frontiers[1:] {
			union = s.hold(s.judge.store.automaton.Union(union, frontier))
		}
	}
	return s.best.order, union, fit
}

// visit goes on from a position, at which the key would have a deadline.
func (s *orderSearch) visit(at position, deadline Time) {
	if len(s.path) == len(s.events) {
		s.end(at, deadline)
		return
	}
	if _, isVisited := s.visited[at]; isVisited {
		return
	}
	if len(s.visited) == maxPositions {
		s.isIncomplete = true
		return
	}
	s.visited[at] = struct{}{}
	s.hold(at.frontier)
	for i := range s.events {
		if at.taken.has(i) || !at.taken.hasAll(&s.before[i]) {
			continue
		}
		o := &s.events[i]
		if next, fits := s.step(at, o); fits {
			next.taken.add(i)
			s.path = append(s.path, i)
			nextDeadline := deadline
			if !o.role.Gap {
				nextDeadline = s.judge.store.rules.deadline(o.Number, o.moment, NoTime)
			}
			s.visit(next, nextDeadline)
			s.path = s.path[:len(s.path)-1]
		}
	}
}

func (s *orderSearch) end(at position, deadline Time) {
	if !slices.Contains(s.frontiers, at.frontier) {
		s.frontiers = append(s.frontiers, s.hold(at.frontier))
	}
	this := ending{isAfterGap: at.isAfterGap, isSettled: at.status != pending, deadline: deadline}
	if s.best == nil || this.isBetterThan(s.best) {
		this.order = slices.Clone(s.path)
		s.best = &this
	}
}

// step is what judge.apply would do to the key. It reports false where that would report a violation of order or of a value.
func (s *orderSearch) step(from position, o *observation) (to position, fits bool) {
	automaton := s.judge.store.automaton
	hasMovedOn := from.isAfterGap && s.judge.store.rules.Warmup != 0 && from.status != muted
	switch {
	case o.role.Gap:
		from.isAfterGap = true
		return from, true
	case o.role.Ends:
		return position{taken: from.taken, frontier: term.Start, status: settled}, true
	case o.role.Scope != nil && (from.status != pending || hasMovedOn):
		return from, true
	case o.role.Forbidden:
		return from, false
	}
	if hasMovedOn {
		from.frontier = s.hold(automaton.Close(from.frontier))
		from.values = ""
	}
	to = from
	to.isAfterGap = false
	to.frontier = automaton.Step(from.frontier, o.Number)
	switch {
	case to.frontier == term.Dead && from.status == muted:
		return from, true
	case to.frontier == term.Dead || to.frontier == term.Overflow:
		return from, false
	case o.isInWarmup && s.judge.mayMissScoped(to.frontier):
		to.frontier = automaton.Close(to.frontier)
	}
	to.status = pending
	if automaton.Settled(to.frontier) {
		to.status = settled
	}
	if from.status != pending && s.judge.begins[o.Number] {
		to.values = ""
	}
	for _, value := range o.links().Values {
		if to.values, fits = s.withValue(to.values, value.Name, value.Digest); !fits {
			return from, false
		}
	}
	return to, true
}

// withValue adds a value to a round's, and reports false if that has another of its name.
func (s *orderSearch) withValue(values, name string, digest uint64) (_ string, agrees bool) {
	const nameBytes, digestBytes = 2, 8
	number := slices.Index(s.judge.store.rules.Same, name)
	entry := string(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint16(nil, uint16(number)), digest))
	at := 0
	for at < len(values) && values[at:at+nameBytes] < entry[:nameBytes] {
		at += nameBytes + digestBytes
	}
	if at < len(values) && values[at:at+nameBytes] == entry[:nameBytes] {
		return values, values[at:at+len(entry)] == entry
	}
	return values[:at] + entry + values[at:], true
}

func (s *orderSearch) hold(frontier term.State) term.State {
	if frontier != term.Start {
		s.judge.store.automaton.Hold(frontier)
		s.held = append(s.held, frontier)
	}
	return frontier
}

func (s *orderSearch) release() {
	for _, frontier := range s.held {
		s.judge.store.automaton.Release(frontier)
	}
}
