package engine

import (
	"bytes"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
)

// maxAliases is how many other names one key may have.
const maxAliases = 10_000

// aliases keeps the keys' other names. An alias has a slot of its own, under its name, so that finding a
// key costs no more where aliases are used. In place of fields, its history has the key's first name.
// A key's aliases are a chain: its extra state names the newest, and each one's the one before.
type aliases struct {
	store *store
	// refused is Stats.Unaliased.
	refused uint64
}

// add makes name another one for a key. The IDs of keys may change.
func (a *aliases) add(id keys.ID, name []byte) {
	s := a.store
	first := bytes.Clone(s.table.Key(id))
	other, hash := s.table.Find(name)
	isTaken := other == id || other != 0 && slices.Contains([]uint8{pending, muted, aliased}, s.status(other))
	x := s.extras.of(id)
	if isTaken || x.aliasCount == maxAliases {
		a.refused++
		return
	}
	link := extra{aliases: bytes.Clone(x.aliases), aliasCount: x.aliasCount}
	x.aliases = codec.AppendBytes(nil, name)
	x.aliasCount++
	s.extras.set(id, &x)
	if other != 0 {
		a.removeKey(other)
	}
	alias := s.add(name, hash, aliased, len(first))
	s.histories.Replace(alias, nil, history.Whole, history.Content{Fields: first})
	s.extras.set(alias, &link)
}

// drop takes away a key's aliases. It returns the key's ID, which may have changed.
func (a *aliases) drop(id keys.ID) keys.ID {
	s := a.store
	if !s.histories.HasExtra(id) {
		return id
	}
	x := s.extras.of(id)
	if x.aliasCount == 0 {
		return id
	}
	key := bytes.Clone(s.table.Key(id))
	names := codec.Reader{Rest: bytes.Clone(x.aliases)}
	x.aliases = nil
	x.aliasCount = 0
	s.extras.set(id, &x)
	for len(names.Rest) > 0 {
		alias, _ := s.table.Find(names.Bytes())
		if alias != 0 && s.status(alias) == aliased && bytes.Equal(a.firstName(alias), key) {
			names.Rest = append(names.Rest, s.extras.of(alias).aliases...)
			s.discard(alias)
		}
	}
	id, _ = s.table.Find(key)
	return id
}

// removeKey leaves nothing of a key, or of its aliases.
func (a *aliases) removeKey(id keys.ID) { a.store.discard(a.drop(id)) }

// firstName is valid until the table next changes.
func (a *aliases) firstName(alias keys.ID) []byte { return a.store.histories.Of(alias).Fields() }

// keyOf returns the key that an alias names, or zero if there is none.
func (a *aliases) keyOf(alias keys.ID) keys.ID {
	id, _ := a.store.table.Find(a.firstName(alias))
	if id == 0 || a.store.status(id) == aliased {
		return 0
	}
	return id
}

// named returns the key that has a name or an alias, or zero.
func (a *aliases) named(name []byte) keys.ID {
	id, _ := a.store.table.Find(name)
	if id != 0 && a.store.status(id) == aliased {
		return a.keyOf(id)
	}
	return id
}
