package engine

import (
	"bytes"
	"iter"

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
	s := m.store
	removals, _ := s.saver.Removals()
	return Stats{
		Keys: s.table.Len() - s.counts[aliased], Pending: s.counts[pending], Unsaved: len(s.table.Changed()) + removals,
		Evicted: m.shedder.evicted, Shed: m.shedder.shed, Unknown: m.judge.unknown, Cut: s.histories.Cut, Unaliased: m.aliases.refused,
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
	id := m.aliases.named(key)
	if id == 0 || m.store.status(id) == counting {
		return Monitor{}, false
	}
	return m.store.monitor(id), true
}

// IsPending reports whether a key owes an event. It costs far less than Lookup.
func (m *Monitors) IsPending(key []byte) bool {
	id, _ := m.store.table.Find(key)
	return id != 0 && m.store.status(id) == pending
}

// Pending returns up to limit pending keys, the longest waiting first.
func (m *Monitors) Pending(limit int) []Monitor {
	var found []Monitor
	limit = min(limit, m.Stats().Pending)
	for id := m.store.table.Oldest(keys.Waiting); len(found) < limit; id = m.store.table.Newer(id) {
		if m.store.status(id) == pending {
			found = append(found, m.store.monitor(id))
		}
	}
	return found
}

// Remainder is a frontier that no key holds. It can be stored, and is valid for
// any protocol with the same Digest. The nil Remainder is the first frontier.
type Remainder []byte

// Derive returns what remains after an event, and whether that is settled. It
// returns nil if the event is not allowed. No key is changed, and Hooks.Judged may call it.
func (m *Monitors) Derive(from Remainder, event int) (to Remainder, isSettled bool) {
	before := term.Start
	if from != nil {
		decoded, isSound := m.store.automaton.Decode(from)
		if !isSound {
			return nil, false
		}
		before = decoded
	}
	after := m.store.automaton.Step(before, event)
	if after == term.Dead || after == term.Overflow {
		return nil, false
	}
	return bytes.Clone(m.store.automaton.Encode(after)), m.store.automaton.Settled(after)
}

// Memory is about how many bytes the keys and the cache take.
func (m *Monitors) Memory() int { return m.store.memory() }

// Shed frees memory by giving up the text, fields and trace of the longest idle keys, which
// changes no verdict. It returns the bytes freed, which are fewer than asked only if no detail is left.
func (m *Monitors) Shed(bytes int) (freed int) {
	return m.shedder.shedDetail(bytes, m.judge.hooks.Seal)
}

// Evict frees memory by dropping keys, as for Rules.MaxKeys. It returns the
// bytes freed, which are fewer than asked only if no key is left.
func (m *Monitors) Evict(bytes int) (freed int) { return m.shedder.evict(bytes) }

// Save returns a segment with what changed since the last Save, at a cost that
// follows the keys changed. The first holds everything, unless Load came before.
// To restore the monitors, Load the last needed segments, this one included.
func (m *Monitors) Save() (segment []byte, needed int) { return m.storage.save() }

// SaveAll is Save with every key, so that no earlier segment is needed.
func (m *Monitors) SaveAll() []byte {
	m.store.saver.Reset()
	segment, _ := m.Save()
	return segment
}

// Wasteful reports whether the needed segments are mostly of keys that have changed
// or gone. Save then does more of its sweep, and is worth calling even if nothing changed.
func (m *Monitors) Wasteful() bool { return m.store.saver.IsWasteful() }

// Cursor says how far Save has got in replacing old segments. Store it with each segment, for Resume.
func (m *Monitors) Cursor() int { return m.store.saver.Cursor() }

// Load restores new monitors from segments, oldest first, that were saved
// under a protocol with the same Digest. The rules may differ. Later segments
// continue these. After an error the monitors must not be used.
func (m *Monitors) Load(segments iter.Seq[[]byte]) error { return m.Resume(segments, 0) }

// Resume is Load with the Cursor of the last Save, or with 0 if that is not known.
// Without it, monitors that are restarted often need ever more segments.
func (m *Monitors) Resume(segments iter.Seq[[]byte], cursor int) error {
	if err := m.storage.load(segments, loadOptions{cursor: cursor, progress: m.judge.hooks.Loading}); err != nil {
		return err
	}
	m.store.saver.Resume()
	m.shedder.keepTo(m.rules.MaxKeys)
	return nil
}

// Adopt is Load for segments of another protocol with the same keys. Their
// frontiers mean nothing here, so each key may be at any point of this
// protocol. The next Save holds everything.
func (m *Monitors) Adopt(segments iter.Seq[[]byte]) error { return m.adopt(segments, nil) }

func (m *Monitors) adopt(segments iter.Seq[[]byte], g *migration) error {
	if err := m.storage.load(segments, loadOptions{isForeign: true, migration: g, progress: m.judge.hooks.Loading}); err != nil {
		return err
	}
	m.shedder.keepTo(m.rules.MaxKeys)
	m.store.saver.Reset()
	return nil
}
