package engine

import (
	"bytes"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// An alias has a slot of its own, under its name, so that finding a key costs no
// more where aliases are used. In place of fields, its history has the key's first name.
// A key's aliases are a chain: its extra names the newest, and each one's extra the one before.

// maxAliases is how many other names one key may have.
const maxAliases = 10_000

// addAlias makes name another one for a key. The IDs of keys may change.
func (m *Monitors) addAlias(id keys.ID, name []byte) {
	first := bytes.Clone(m.keys.Key(id))
	other, hash := m.keys.Find(name)
	isTaken := other == id || other != 0 && slices.Contains([]uint8{pending, muted, aliased}, m.keys.Slot(other).Status)
	x := m.extraOf(id)
	if isTaken || x.aliasCount == maxAliases {
		m.unaliased++
		return
	}
	link := extra{aliases: bytes.Clone(x.aliases), aliasCount: x.aliasCount}
	x.aliases = codec.AppendBytes(nil, name)
	x.aliasCount++
	m.setExtra(id, &x)
	if other != 0 {
		m.remove(other)
	}
	alias := m.add(name, hash, historyHeader+len(first))
	m.store(alias, 0, 0, 0, first, nil)
	m.setStatus(alias, aliased)
	m.setExtra(alias, &link)
}

// dropAliases returns the key's ID, which may have changed.
func (m *Monitors) dropAliases(id keys.ID) keys.ID {
	if !m.hasExtra(id) {
		return id
	}
	x := m.extraOf(id)
	if x.aliasCount == 0 {
		return id
	}
	key := bytes.Clone(m.keys.Key(id))
	names := codec.Reader{Rest: bytes.Clone(x.aliases)}
	x.aliases = nil
	x.aliasCount = 0
	m.setExtra(id, &x)
	for len(names.Rest) > 0 {
		alias, _ := m.keys.Find(names.Bytes())
		if alias != 0 && m.keys.Slot(alias).Status == aliased && bytes.Equal(m.firstName(alias), key) {
			names.Rest = append(names.Rest, m.extraOf(alias).aliases...)
			m.discard(alias)
		}
	}
	id, _ = m.keys.Find(key)
	return id
}

// firstName is valid until the table next changes.
func (m *Monitors) firstName(alias keys.ID) []byte { return history(m.keys.Value(alias)).fields() }

// keyOf returns the key that an alias names, or zero if there is none.
func (m *Monitors) keyOf(alias keys.ID) (keys.ID, uint32) {
	id, hash := m.keys.Find(m.firstName(alias))
	if id == 0 || m.keys.Slot(id).Status == aliased {
		return 0, 0
	}
	return id, hash
}

// deliverByAlias takes an event to the key that it names. One that can only begin
// a new round is another key's, which has come to have the same name.
func (m *Monitors) deliverByAlias(alias keys.ID, o observation) {
	id, hash := m.keyOf(alias)
	if id == 0 {
		m.discard(alias)
		m.deliver(o, m.keys.Hash(o.Key))
		return
	}
	first := o.under(bytes.Clone(m.keys.Key(id)))
	// Where the key's parts are shown as fields, those of the first name must stay.
	first.Fields = slices.DeleteFunc(slices.Clone(o.Fields), func(f Field) bool { return slices.Contains(m.rules.Key, f.Name) })
	from := m.standingOf(id, o)
	isAllowed := from.status == pending && m.automaton.Step(from.frontier, o.Number) != term.Dead
	if isAllowed || !m.begins[o.Number] {
		m.judge(id, hash, first)
		return
	}
	id = m.dropAliases(id)
	if from.status == pending {
		m.report(m.violationBy(id, first, Unexpected, from.frontier))
		m.silence(id, m.now(o))
	}
	id, hash = m.keys.Find(o.Key)
	if id != 0 { // an alias that its key had no record of
		m.discard(id)
	}
	m.judge(0, hash, o)
}

// acceptWithAliasUnknown is accept for a key that may have missed an alias. Some of its events may then
// come under another name, so it keeps its closed frontier and owes nothing until its next round.
func (m *Monitors) acceptWithAliasUnknown(id keys.ID, hash uint32, o observation, from standing, to term.State) keys.ID {
	status := unsure
	if m.automaton.Settled(to) {
		status = settled
	}
	if id == 0 {
		id = m.add(o.Key, hash, historyHeader)
	}
	m.record(id, o.Event, o.clock)
	m.move(m.keys.Slot(id), from.frontier)
	m.setStatus(id, status)
	m.touch(id, m.now(o))
	m.keys.ClearDeadline(id)
	m.schedule(id)
	x := m.extraOf(id)
	x.isAliasUnknown = true
	m.setExtra(id, &x)
	return id
}
