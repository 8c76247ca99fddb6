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
}

func (m *Monitors) observeGroup(g *group) {
	first := g.Members[0]
	o := m.observationOf(first.Event, first.Clock, first.Slack)
	m.advanceFor(&o)
	for _, share := range m.sharesOf(g) {
		if o.catchUpTo != NoTime {
			m.judge.catchUp(share.name, o.catchUpTo)
		}
		m.observeShare(g, share)
	}
}

// sharesOf divides a group among its keys. A scoped event is in the share of each key that it may reach.
func (m *Monitors) sharesOf(g *group) (shares []share) {
	numbers := map[string]int{}
	shareOf := func(name []byte) int {
		if _, isKnown := numbers[string(name)]; !isKnown {
			numbers[string(name)] = len(shares)
			shares = append(shares, share{name: append([]byte{}, name...)})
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
		if scope := m.rules.roles[member.Event.Number].Scope; scope != nil {
			m.addScoped(shares, i, scope, member.Event.Key)
		}
	}
	return shares
}

func (m *Monitors) addScoped(shares []share, member int, scope *Scope, key []byte) {
	wanted := SplitKey(nil, key, len(m.rules.Key))
	for i := range shares {
		parts := SplitKey(nil, shares[i].name, len(m.rules.Key))
		if !slices.ContainsFunc(scope.Parts, func(part int) bool { return !bytes.Equal(parts[part], wanted[part]) }) {
			shares[i].members = append(shares[i].members, member)
			slices.Sort(shares[i].members)
		}
	}
}

func (m *Monitors) observeShare(g *group, sh share) {
	if len(sh.members) == 0 {
		return
	}
	search := m.newSearch(g, sh)
	defer search.release()
	order, union, fit := search.run()
	g.Trying(fit)
	for i, index := range order {
		member := g.Members[sh.members[index]]
		o := m.observationOf(member.Event, member.Clock, member.Slack)
		o.catchUpTo = NoTime
		if i == len(order)-1 {
			o.union = union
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
