package engine

import (
	"bytes"
	"slices"

	"riffle/engine/internal/bridge"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A group is judged key by key. A search finds the orders of the key's events that fit (orders.go). One of
// them is played as any other events are, which gives the key its trace, values, aliases and deadline.
// The last event then widens the frontier to the union over all of them.
//
// A gap has a place in the order of each key that it concerns. It is applied once, when all of those have been played up to it.
// To one key all its gaps are alike, so it does not matter that its order may have them in another sequence.

type group = bridge.Group[Event, LogClock]

func init() {
	bridge.ObserveGroup = (*Monitors).observeGroup
	bridge.FirstName = (*Monitors).firstName
}

func (m *Monitors) firstName(key []byte) []byte {
	if id := m.aliases.named(key); id != 0 {
		return m.store.table.Key(id)
	}
	return key
}

// share is the members of a group that are for one key, by their indexes.
type share struct {
	name    []byte
	members []int
	// The rest is set by plan. order has what is yet to be played, as indexes into members.
	search *orderSearch
	order  []int
	union  term.State
	fit    bridge.Fit
}

func (m *Monitors) observeGroup(g *group) {
	first := g.Members[0]
	o := m.observationOf(first.Event, first.Clock, first.Slack)
	m.advanceFor(&o)
	shares := m.sharesOf(g)
	for i, member := range g.Members {
		if !m.rules.roles[member.Event.Number].Gap {
			continue
		}
		for _, sh := range shares {
			if slices.Contains(sh.members, i) {
				m.plan(g, sh, o.catchUpTo)
				m.play(g, sh)
			}
		}
		gap := m.observationOf(member.Event, member.Clock, member.Slack)
		m.deliver(&gap)
		g.AfterGap(member.Event)
	}
	for _, sh := range shares {
		m.plan(g, sh, o.catchUpTo)
		m.play(g, sh)
		sh.search.release()
	}
}

// sharesOf divides a group among its keys. A scoped event or a gap is in the share of each key that it may reach.
func (m *Monitors) sharesOf(g *group) (shares []*share) {
	numbers := map[string]int{}
	shareOf := func(name []byte) int {
		if _, isKnown := numbers[string(name)]; !isKnown {
			numbers[string(name)] = len(shares)
			shares = append(shares, &share{name: append([]byte{}, name...)})
		}
		return numbers[string(name)]
	}
	for _, member := range g.Members {
		if alias := member.Event.links().Alias; alias != nil && !m.IsPending(m.firstName(alias)) {
			numbers[string(alias)] = shareOf(m.firstName(member.Event.Key))
		}
	}
	for i, member := range g.Members {
		role := &m.rules.roles[member.Event.Number]
		if role.Gap {
			continue
		}
		if role.Scope == nil {
			number := shareOf(m.firstName(member.Event.Key))
			shares[number].members = append(shares[number].members, i)
			continue
		}
		reached := m.store.scopes.serving(role).agreeing(member.Event.Key)
		m.store.sortByUse(reached)
		for _, id := range reached {
			shareOf(m.store.table.Key(id))
		}
	}
	for i, member := range g.Members {
		if role := &m.rules.roles[member.Event.Number]; role.Scope != nil {
			m.addScoped(shares, i, role.Scope, member.Event.Key)
		} else if role.Gap {
			m.addGap(shares, i, g)
		}
	}
	isEvent := func(i int) bool { return !m.rules.roles[g.Members[i].Event.Number].Gap }
	return slices.DeleteFunc(shares, func(sh *share) bool { return !slices.ContainsFunc(sh.members, isEvent) })
}

// addGap is for a gap without a scope. It concerns the keys that GapIn does.
func (m *Monitors) addGap(shares []*share, gap int, g *group) {
	logOf := func(i int) string { return placeOf(g.Members[i].Event.Source, m.rules.LogOf).log }
	isInLog := func(i int) bool { return logOf(i) == logOf(gap) }
	for _, sh := range shares {
		if !m.rules.hasGapsByLog || slices.ContainsFunc(sh.members, isInLog) {
			sh.members = append(sh.members, gap)
			slices.Sort(sh.members)
		}
	}
}

func (m *Monitors) addScoped(shares []*share, member int, scope *Scope, key []byte) {
	wanted := SplitKey(nil, key, len(m.rules.Key))
	for i := range shares {
		parts := SplitKey(nil, shares[i].name, len(m.rules.Key))
		if !slices.ContainsFunc(scope.Parts, func(part int) bool { return !bytes.Equal(parts[part], wanted[part]) }) {
			shares[i].members = append(shares[i].members, member)
			slices.Sort(shares[i].members)
		}
	}
}

// plan chooses the order of a share's members, unless it has one.
func (m *Monitors) plan(g *group, sh *share, catchUpTo Time) {
	if sh.search != nil {
		return
	}
	if catchUpTo != NoTime {
		m.judge.catchUp(sh.name, catchUpTo)
	}
	sh.search = m.newSearch(g, sh)
	sh.order, sh.union, sh.fit = sh.search.run()
}

// play gives a key the next events of its order, up to a gap or the end.
func (m *Monitors) play(g *group, sh *share) {
	isEvent := func(index int) bool { return !sh.search.events[index].role.Gap }
	g.Trying(sh.fit)
	for len(sh.order) > 0 {
		index := sh.order[0]
		sh.order = sh.order[1:]
		if !isEvent(index) {
			return
		}
		member := g.Members[sh.members[index]]
		o := m.observationOf(member.Event, member.Clock, member.Slack)
		o.catchUpTo = NoTime
		if !slices.ContainsFunc(sh.order, isEvent) {
			o.union = sh.union
		}
		if m.rules.roles[o.Number].Scope != nil {
			o.onlyKey = sh.name
		}
		m.deliver(&o)
	}
}

// widen follows the last event of the order that was played, and gives the key the frontiers of the other orders too.
func (j *judge) widen(o *observation) {
	s := j.store
	id := j.aliases.named(o.Key)
	played := j.standingOf(id, o)
	if played.status == muted {
		return
	}
	to := s.automaton.Union(played.frontier, o.union)
	if j.mayMissScoped(to) {
		to = s.automaton.Close(to)
	}
	if id == 0 {
		id = s.add(o.Key, s.table.Hash(o.Key), settled, 0)
		s.move(id, to)
		s.record(id, o)
	}
	s.move(id, to)
	s.saver.Changed(id)
	if s.automaton.Settled(to) && played.status != unsure {
		s.rest(id, settled, o.now)
	}
}

// deliverToOnly is deliverInScope for one key of a group.
func (j *judge) deliverToOnly(o observation) {
	s := j.store
	o.Event = new(*o.Event)
	o.Key = o.onlyKey
	var id keys.ID
	id, o.hash = s.table.Find(o.Key)
	switch {
	case id != 0 && s.scopes.serving(o.role).groups.Has(id):
		j.apply(id, &o)
	case o.union != term.None:
		j.widen(&o)
	}
}
