package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A key's status. These numbers are stored.
//
//	settled ⇄ pending → unsure → settled
//
// A gap makes a pending key unsure, and it settles once no timeout could still be running. A violation
// makes a key muted, unless the key is restarted or the event begins the protocol again. From any status,
// an event that the frontier allows leads to pending or settled. A key that is forgotten while its rate
// still matters is counting.
const (
	pending uint8 = iota
	settled
	muted
	// unsure is a key that was pending at a gap. It owes nothing, like a
	// settled key, but is kept like a pending one: its next event may yet come.
	unsure
	// counting is forgotten as far as the protocol goes, and is kept only for a rate.
	counting
	// aliased is no key of its own, but another's name. It is in no list.
	aliased
	statuses
)

// add stores a settled key at the first frontier, with no history.
func (m *Monitors) add(key []byte, hash uint32, size int) keys.ID {
	id := m.keys.Add(key, hash, size)
	slot := m.keys.Slot(id)
	slot.State = int32(term.Start)
	slot.Status = settled
	clear(m.keys.Value(id)[:historyHeader])
	m.counts[settled]++
	m.refile(id)
	return id
}

// forget is for a key that the protocol has no more use for.
func (m *Monitors) forget(id keys.ID, at Time) {
	until := m.talliesEnd(id)
	if until == NoTime || until < at {
		m.remove(id)
		return
	}
	id = m.endRound(id)
	m.move(m.keys.Slot(id), term.Start)
	m.setStatus(id, counting)
	m.touch(id, at)
	m.setDeadline(id, ownQueue, until)
}

// remove leaves nothing of a key, or of its aliases.
func (m *Monitors) remove(id keys.ID) { m.discard(m.dropAliases(id)) }

// discard frees one slot, whose ID another key may then have.
func (m *Monitors) discard(id keys.ID) {
	m.saver.removed(m.keys, id)
	slot := m.keys.Slot(id)
	m.move(slot, term.Start)
	m.counts[slot.Status]--
	for _, s := range m.scopes {
		s.groups.Removed(id, keys.ID(m.keys.Len()))
	}
	if m.logs != nil {
		m.logs.groups.Removed(id, keys.ID(m.keys.Len()))
	}
	m.keys.Remove(id)
}

func (m *Monitors) move(slot *keys.Slot, to term.State) {
	if to != term.Start {
		m.automaton.Hold(to)
	}
	if from := term.State(slot.State); from != term.Start {
		m.automaton.Release(from)
	}
	slot.State = int32(to)
}

func (m *Monitors) setStatus(id keys.ID, status uint8) {
	slot := m.keys.Slot(id)
	if slot.Status == status {
		return
	}
	m.counts[slot.Status]--
	m.counts[status]++
	slot.Status = status
	m.refile(id)
}

// touch files a key as the most recently used of its kind.
func (m *Monitors) touch(id keys.ID, at Time) {
	m.order++
	m.keys.Touch(id, listOf(m.keys.Slot(id).Status), int64(at), m.order)
	m.noteUse(id)
}

// await is touch for a pending key, which then has a deadline on a clock unless that never comes.
func (m *Monitors) await(id keys.ID, at Time, clock keys.Queue, due Time) {
	if !isDeadline(due) {
		m.keys.ClearDeadline(id)
		m.touch(id, at)
		return
	}
	m.order++
	m.keys.Renew(id, int64(at), m.order, clock, int64(due))
	m.noteUse(id)
}

// noteUse makes a key one that the next gap and the next segment concern.
func (m *Monitors) noteUse(id keys.ID) {
	if m.logs != nil {
		m.fileByLog(id)
	}
	m.markChanged(id)
}

func (m *Monitors) markChanged(id keys.ID) {
	if m.saver.started {
		m.keys.MarkChanged(id)
	}
}

func listOf(status uint8) keys.List {
	switch status {
	case pending, unsure:
		return keys.Waiting
	case counting:
		return keys.Counting
	default:
		return keys.Idle
	}
}
