package keys

// Groups files some of a table's keys under numbers, so that one group's keys
// can be listed without a look at any other. A key is in at most one group.
type Groups struct {
	first   map[uint64]ID
	members []member // by ID
}

// member is a link in its group's list. Its group is zero if it is in none.
type member struct {
	group      uint64
	prev, next ID
}

// NewGroups returns groups without members.
func NewGroups() *Groups { return &Groups{first: map[uint64]ID{}} }

// Has reports whether a key is in a group.
func (g *Groups) Has(id ID) bool { return int(id) < len(g.members) && g.members[id].group != 0 }

// In reports whether a key is in that group.
func (g *Groups) In(id ID, group uint64) bool { return g.Has(id) && g.members[id].group == group }

// Join puts a key that is in no group into one, which is not zero.
func (g *Groups) Join(id ID, group uint64) {
	for int(id) >= len(g.members) {
		g.members = append(g.members, member{})
	}
	g.members[id] = member{group: group, next: g.first[group]}
	g.point(id, id, id)
}

// Leave takes a key out of its group, if it has one.
func (g *Groups) Leave(id ID) {
	if g.Has(id) {
		g.point(id, g.members[id].next, g.members[id].prev)
		g.members[id] = member{}
	}
}

// Removed follows Table.Remove, at which the key that was last took over the ID.
func (g *Groups) Removed(id, last ID) {
	g.Leave(id)
	if id != last && g.Has(last) {
		g.members[id] = g.members[last]
		g.point(id, id, id)
	}
	g.members = shrunk(g.members[:min(len(g.members), int(last))])
}

// point sets the links that lead to a member from before and from behind.
func (g *Groups) point(id, forward, backward ID) {
	m := g.members[id]
	switch {
	case m.prev != 0:
		g.members[m.prev].next = forward
	case forward != 0:
		g.first[m.group] = forward
	default:
		delete(g.first, m.group)
	}
	if m.next != 0 {
		g.members[m.next].prev = backward
	}
}

// Members returns a group's keys, in no order.
func (g *Groups) Members(group uint64) []ID {
	var ids []ID
	for id := g.first[group]; id != 0; id = g.members[id].next {
		ids = append(ids, id)
	}
	return ids
}
