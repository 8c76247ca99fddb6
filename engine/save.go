package engine

import (
	"encoding/binary"
	"maps"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A segment's first byte is its version. docs/architecture.md has the formats.
const (
	plainSegment = 1
	// extendedSegment has the keys' memos and the sources' warmup windows too. It is written only if there are any.
	extendedSegment = 2
)

// minSweep moves the sweep on even when few keys change.
const minSweep = 64

// saver decides what goes into each segment. Beside the changed keys, a
// segment repeats as many others, in a sweep over the table. When a sweep ends,
// the segments before its start are no longer needed.
type saver struct {
	started     bool
	removedKeys []byte
	removals    int
	cursor      int // keys with an ID up to this one are still to be swept
	sweeping    int // segments since the sweep began
	needed      int
}

func (s *saver) removed(table *keys.Table, id keys.ID) {
	if table.Slot(id).Saved {
		s.removedKeys = codec.AppendBytes(s.removedKeys, table.Key(id))
		s.removals++
	}
}

// Save returns a segment with what changed since the last Save, at a cost that
// follows the keys changed. The first holds everything, unless Load came before.
// To restore the monitors, Load the last needed segments, this one included.
func (m *Monitors) Save() (segment []byte, needed int) {
	s := &m.saver
	budget := m.keys.Changed() + s.removals + minSweep
	if !s.started {
		s.started, budget = true, m.keys.Len()
	}
	if s.sweeping == 0 {
		s.cursor = m.keys.Len()
	}
	// The sweep runs downwards, because a removal moves only the highest key,
	// and only down: it may be written twice, but is never skipped.
	s.cursor = min(s.cursor, m.keys.Len())
	for range min(budget, s.cursor) {
		m.keys.MarkChanged(keys.ID(s.cursor))
		s.cursor--
	}
	s.needed++
	s.sweeping++
	if s.cursor == 0 {
		s.needed, s.sweeping = s.sweeping, 0
	}

	m.warmup.prune(m.clock)
	w := segmentWriter{Monitors: m, version: plainSegment, frontiers: map[term.State]int{}, named: map[keys.Queue]int{}}
	if m.hasMemos || len(m.warmup.bySource) > 0 {
		w.version = extendedSegment
	}
	const typicalKey = 200
	w.out = append(make([]byte, 0, 64+len(s.removedKeys)+typicalKey*m.keys.Changed()), w.version)
	w.int(int64(m.clock))
	w.int(int64(m.warmup.until))
	w.int(int64(m.warmup.waiting))
	w.uint(m.order)
	if w.version == extendedSegment {
		w.windows()
	}
	w.uint(uint64(s.removals))
	w.out = append(w.out, s.removedKeys...)
	s.removedKeys, s.removals = nil, 0
	w.uint(uint64(m.keys.Changed()))
	m.keys.TakeChanged(w.key)
	return w.out, s.needed
}

// SaveAll is Save with every key, so that no earlier segment is needed.
func (m *Monitors) SaveAll() []byte {
	m.saver = saver{}
	segment, _ := m.Save()
	return segment
}

type segmentWriter struct {
	*Monitors
	version   byte
	out       []byte
	frontiers map[term.State]int
	named     map[keys.Queue]int
}

func (w *segmentWriter) uint(v uint64) { w.out = binary.AppendUvarint(w.out, v) }
func (w *segmentWriter) int(v int64)   { w.out = binary.AppendVarint(w.out, v) }

// refer writes an item's number in the segment's own table. It reports whether
// the item is new, in which case its definition must follow.
func refer[K comparable](w *segmentWriter, table map[K]int, item K) bool {
	n, known := table[item]
	if !known {
		n = len(table)
		table[item] = n
	}
	w.uint(uint64(n))
	return !known
}

func (w *segmentWriter) windows() {
	w.uint(uint64(len(w.warmup.bySource)))
	for _, source := range slices.Sorted(maps.Keys(w.warmup.bySource)) {
		w.out = codec.AppendBytes(w.out, source)
		w.int(int64(w.warmup.bySource[source].until))
		w.int(int64(w.warmup.bySource[source].waiting))
	}
}

func (w *segmentWriter) key(id keys.ID) {
	slot, h := w.keys.Slot(id), history(w.keys.Value(id))
	slot.Saved = true
	w.out = append(codec.AppendBytes(w.out, w.keys.Key(id)), slot.Status)
	if state := term.State(slot.State); refer(w, w.frontiers, state) {
		w.out = codec.AppendBytes(w.out, w.automaton.Encode(state))
	}
	// Times are differences, which are short. They wrap harmlessly for NoTime.
	w.int(int64(w.clock) - slot.Touched)
	w.int(slot.Touched - slot.Since)
	w.uint(w.order - slot.Order)
	w.uint(h.origin())
	w.out = codec.AppendBytes(codec.AppendBytes(w.out, h.fields()), h.text())
	w.uint(uint64(h.steps()))
	for i := range h.steps() {
		s := h.step(i)
		w.uint(uint64(s.event))
		w.int(slot.Touched - int64(s.at))
		w.uint(uint64(s.line))
		if refer(w, w.named, s.clock) {
			w.out = codec.AppendBytes(w.out, w.sources.names[s.clock].encode())
		}
	}
	if w.version == extendedSegment {
		w.out = codec.AppendBytes(w.out, h.memo())
	}
}
