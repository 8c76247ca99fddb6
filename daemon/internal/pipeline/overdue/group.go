package overdue

import (
	"cmp"
	"maps"
	"slices"
)

// Group names the timeouts that one scoped event reaches, by that event's number and key.
type Group struct {
	Event int
	Key   string
}

// grouping lets a scoped event cost what the timeouts that it reaches cost.
type grouping struct {
	// GroupsOf returns those that a key's timeouts belong to. It must be set before any is added.
	GroupsOf func(key []byte) []Group

	members map[Group]map[*Timeout]struct{}
}

// HasGroups reports whether any timeout is in one.
func (g *grouping) HasGroups() bool { return len(g.members) > 0 }

// InGroup returns a group's timeouts in the order in which they fell due. The list stays valid while the table changes.
func (g *grouping) InGroup(group Group) []*Timeout {
	return slices.SortedFunc(maps.Keys(g.members[group]), func(a, b *Timeout) int {
		return cmp.Or(cmp.Compare(a.Due, b.Due), cmp.Compare(a.ID, b.ID))
	})
}

func (g *grouping) join(timeout *Timeout) {
	timeout.groups = g.GroupsOf(timeout.Key)
	for _, group := range timeout.groups {
		if g.members == nil {
			g.members = map[Group]map[*Timeout]struct{}{}
		}
		if g.members[group] == nil {
			g.members[group] = map[*Timeout]struct{}{}
		}
		g.members[group][timeout] = struct{}{}
	}
}

func (g *grouping) leave(timeout *Timeout) {
	for _, group := range timeout.groups {
		delete(g.members[group], timeout)
		if len(g.members[group]) == 0 {
			delete(g.members, group)
		}
	}
	if len(g.members) == 0 {
		g.members = nil // a map never shrinks
	}
}
