package engine

import (
	"bytes"
	"hash/maphash"
	"slices"

	"riffle/engine/internal/keys"
)

// scopeIndex groups keys by some of their parts, so that a scoped event costs what the keys that it reaches cost.
type scopeIndex struct {
	table *keys.Table
	// parts are those that must agree, of so many in a key.
	parts    []int
	keyParts int
	reach    reach
	groups   *keys.Groups
	seed     maphash.Seed
	// split is scratch space.
	split [][]byte
}

// reach is which of the keys that agree with it an event is for.
type reach uint8

const (
	pendingKeys reach = iota
	// allKeys is for an event that ends keys.
	allKeys
	// unclosedKeys is for a gap, at which a key leaves the index until it is used again.
	unclosedKeys
)

func reachOf(role *Role) reach {
	switch {
	case role.Gap:
		return unclosedKeys
	case role.Ends:
		return allKeys
	default:
		return pendingKeys
	}
}

// scopeIndexes are all that some rules need.
type scopeIndexes []*scopeIndex

func newScopeIndexes(table *keys.Table, rules *ruleTable) (xs scopeIndexes) {
	for _, role := range rules.roles {
		if role.Scope != nil && xs.serving(&role) == nil {
			xs = append(xs, &scopeIndex{
				table: table, parts: role.Scope.Parts, keyParts: len(rules.Key), reach: reachOf(&role),
				groups: keys.NewGroups(), seed: maphash.MakeSeed(),
			})
		}
	}
	return xs
}

func (xs scopeIndexes) serving(role *Role) *scopeIndex {
	for _, x := range xs {
		if x.reach == reachOf(role) && slices.Equal(x.parts, role.Scope.Parts) {
			return x
		}
	}
	return nil
}

// file follows every change of a key's status.
func (xs scopeIndexes) file(id keys.ID) {
	for _, x := range xs {
		x.file(id)
	}
}

func (x *scopeIndex) file(id keys.ID) {
	status := x.table.Slot(id).Status
	switch belongs := status == pending || x.reach != pendingKeys && status != aliased; {
	case !belongs:
		x.groups.Leave(id)
	case !x.groups.Has(id):
		x.groups.Join(id, x.groupOf(x.table.Key(id)))
	}
}

// groupOf is a hash, so a group may have keys that do not agree.
func (x *scopeIndex) groupOf(key []byte) uint64 {
	const odd = 0x9e3779b97f4a7c15
	x.split = SplitKey(x.split[:0], key, x.keyParts)
	var hash uint64
	for _, part := range x.parts {
		hash = (hash + maphash.Bytes(x.seed, x.split[part])) * odd
	}
	return hash | 1
}

// agreeing returns the keys that an event with this key reaches, in no order.
func (x *scopeIndex) agreeing(key []byte) []keys.ID {
	wanted := SplitKey(nil, key, x.keyParts)
	return slices.DeleteFunc(x.groups.Members(x.groupOf(key)), func(id keys.ID) bool {
		x.split = SplitKey(x.split[:0], x.table.Key(id), x.keyParts)
		return slices.ContainsFunc(x.parts, func(part int) bool { return !bytes.Equal(x.split[part], wanted[part]) })
	})
}
