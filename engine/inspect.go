package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// Stats are the monitors' counts.
type Stats struct {
	Keys, Pending int
	// Unsaved counts the keys changed or removed since the last Save.
	Unsaved int
	// Evicted counts keys dropped for MaxKeys or by Evict.
	Evicted uint64
	// Shed counts the times that a key gave up its detail.
	Shed uint64
	// Unknown counts events whose key was not held.
	Unknown uint64
	// Cut counts lines that their key kept only the first 16 KiB of.
	Cut uint64
	// Unaliased counts aliases that were not made, since their name was in use or their key had too many.
	Unaliased uint64
}

// Stats returns the current counts.
func (m *Monitors) Stats() Stats {
	return Stats{
		Keys: m.keys.Len() - m.counts[aliased], Pending: m.counts[pending],
		Unsaved: m.keys.Changed() + m.saver.removals,
		Evicted: m.evicted, Shed: m.shed, Unknown: m.unknown, Cut: m.cut, Unaliased: m.unaliased,
	}
}

// Monitor is a copy of one key's state.
type Monitor struct {
	History
	// Status is "pending", "settled" or "muted".
	Status string
	// Frontier has each term in the expect language.
	Frontier []string
	// Since and Deadline are NoTime where the key has none.
	Since, Deadline Time
}

// Lookup returns the monitor of a key, or of the key that it is an alias for. A key at the first frontier has none.
func (m *Monitors) Lookup(key []byte) (Monitor, bool) {
	id := m.named(key)
	if id == 0 || m.keys.Slot(id).Status == counting {
		return Monitor{}, false
	}
	return m.monitor(id), true
}

// IsPending reports whether a key owes an event. It costs far less than Lookup.
func (m *Monitors) IsPending(key []byte) bool {
	id, _ := m.keys.Find(key)
	return id != 0 && m.keys.Slot(id).Status == pending
}

// Pending returns up to limit pending keys, the longest waiting first.
func (m *Monitors) Pending(limit int) []Monitor {
	var found []Monitor
	limit = min(limit, m.Stats().Pending)
	for id := m.keys.Oldest(keys.Waiting); len(found) < limit; id = m.keys.Newer(id) {
		if m.keys.Slot(id).Status == pending {
			found = append(found, m.monitor(id))
		}
	}
	return found
}

func (m *Monitors) monitor(id keys.ID) Monitor {
	slot := m.keys.Slot(id)
	out := Monitor{
		History: m.describe(id), Status: "settled", Since: NoTime, Deadline: NoTime,
		Frontier: m.automaton.Terms(term.State(slot.State), m.protocol.events),
	}
	switch slot.Status {
	case muted:
		out.Status = "muted"
	case pending:
		out.Status = "pending"
		out.Since = Time(slot.Since)
		if due, ok := m.keys.Deadline(id); ok {
			out.Deadline = Time(due)
		}
	}
	return out
}
