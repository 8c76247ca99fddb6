package engine

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"slices"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// scopeIndex groups keys by some of their parts, so that a scoped event costs what the keys that it reaches cost.
type scopeIndex struct {
	parts []int
	// hasAll is for an event that ends keys. Any other reaches only pending ones.
	hasAll bool
	groups *keys.Groups
	seed   maphash.Seed
}

func (s *scopeIndex) serves(role *Role) bool {
	return s.hasAll == role.Ends && slices.Equal(s.parts, role.Scope.Parts)
}

func (m *Monitors) indexFor(role *Role) *scopeIndex {
	if at := slices.IndexFunc(m.scopes, func(s *scopeIndex) bool { return s.serves(role) }); at >= 0 {
		return m.scopes[at]
	}
	return nil
}

// indexScopes makes the indexes that the rules need, and files every key.
func (m *Monitors) indexScopes() {
	m.scopes = nil
	for i := range m.rules.roles {
		if role := &m.rules.roles[i]; role.Scope != nil && m.indexFor(role) == nil {
			m.scopes = append(m.scopes, &scopeIndex{role.Scope.Parts, role.Ends, keys.NewGroups(), maphash.MakeSeed()})
		}
	}
	for id := keys.ID(m.keys.Len()); id > 0; id-- {
		m.refile(id)
	}
}

// refile follows every change of a key's status.
func (m *Monitors) refile(id keys.ID) {
	for _, s := range m.scopes {
		status := m.keys.Slot(id).Status
		switch belongs := status == pending || s.hasAll && status != aliased; {
		case !belongs:
			s.groups.Leave(id)
		case !s.groups.Has(id):
			s.groups.Join(id, m.groupOf(s, m.keys.Key(id)))
		}
	}
}

// groupOf is a hash, so a group may have keys that do not agree.
func (m *Monitors) groupOf(s *scopeIndex, key []byte) uint64 {
	const odd = 0x9e3779b97f4a7c15
	m.parts = SplitKey(m.parts[:0], key, len(m.rules.Key))
	var hash uint64
	for _, part := range s.parts {
		hash = (hash + maphash.Bytes(s.seed, m.parts[part])) * odd
	}
	return hash | 1
}

// deliverInScope takes an event to each key that it reaches, the longest unused first.
func (m *Monitors) deliverInScope(o observation) {
	s := m.indexFor(&m.rules.roles[o.Number])
	wanted := SplitKey(nil, o.Key, len(m.rules.Key))
	ids := slices.DeleteFunc(s.groups.Members(m.groupOf(s, o.Key)), func(id keys.ID) bool {
		m.parts = SplitKey(m.parts[:0], m.keys.Key(id), len(m.rules.Key))
		return slices.ContainsFunc(s.parts, func(part int) bool { return !bytes.Equal(m.parts[part], wanted[part]) })
	})
	slices.SortFunc(ids, func(a, b keys.ID) int { return cmp.Compare(m.keys.Slot(a).Order(), m.keys.Slot(b).Order()) })
	// Judging one key may change the IDs of others.
	names := make([][]byte, len(ids))
	for i, id := range ids {
		names[i] = bytes.Clone(m.keys.Key(id))
	}
	each := o.under(nil)
	for _, name := range names {
		m.catchUp(name, o)
		if id, hash := m.keys.Find(name); id != 0 && s.groups.Has(id) {
			each.Key = name
			m.judge(id, hash, each)
		}
	}
}

// mayMissScoped reports whether a key that comes to a frontier may then miss a scoped event that it needs.
// After a gap a key can be settled by one reading of its events, and pending by the true one. Scoped
// events pass a settled key by, so for that key they are as good as lost in another gap.
func (m *Monitors) mayMissScoped(to term.State, o observation) bool {
	if to == term.Start || !m.isInWarmup(o) || !m.automaton.Settled(to) {
		return false
	}
	for event, isAllowed := range m.automaton.Allowed(to) {
		if isAllowed && m.rules.roles[event].Scope != nil {
			return true
		}
	}
	return false
}
