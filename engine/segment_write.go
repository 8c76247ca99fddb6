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
	// extendedSegment has the keys' extra state and the sources' warmup windows too. It is written only if there are extra state.
	extendedSegment = 2
	// leanSegment has gaps and each key's detail too. It is written only for a large gap, or once a key has been shed.
	leanSegment = 3
)

// segmentVersion is the lowest that will do, so that earlier releases in a fleet can read as much as possible.
func (m *Monitors) segmentVersion() byte {
	switch {
	case m.shed > 0 || m.hasLoadedShedKeys || len(m.saver.gaps) > 0:
		return leanSegment
	case m.hasExtras:
		return extendedSegment
	default:
		return plainSegment
	}
}

func (m *Monitors) writeSegment() []byte {
	s := &m.saver
	w := segmentWriter{Monitors: m, version: m.segmentVersion()}
	const headerBytes = 1 << 10
	w.out = make([]byte, 0, headerBytes+len(s.removedKeys)+m.changedBytes())
	w.out = append(w.out, w.version)
	w.int(int64(m.ownTime))
	needsNote := w.version == plainSegment && len(m.warmup.bySource) > 0
	if needsNote {
		w.window(m.warmup.widest())
	} else {
		w.window(m.warmup.window)
	}
	w.uint(m.order)
	if w.version >= extendedSegment {
		w.windows()
	}
	if needsNote {
		w.uint(uint64(s.removals + 1))
		w.noteOfWindows()
	} else {
		w.uint(uint64(s.removals))
	}
	w.out = append(w.out, s.removedKeys...)
	if w.version >= leanSegment {
		w.gaps()
	}
	w.uint(uint64(m.keys.Changed()))
	m.keys.TakeChanged(w.key)
	return w.out
}

// segmentWriter writes one segment. Each of its methods has a counterpart in segmentReader.
type segmentWriter struct {
	*Monitors
	version    byte
	out        []byte
	frontiers  numbering[term.State]
	clockTable numbering[keys.Queue]
}

func (w *segmentWriter) uint(v uint64) { w.out = binary.AppendUvarint(w.out, v) }
func (w *segmentWriter) int(v int64)   { w.out = binary.AppendVarint(w.out, v) }

// numbering is a segment's own table of frontiers or of clocks.
type numbering[K term.State | keys.Queue] struct {
	numbers map[K]int
	// last spares most look-ups, since neighbouring keys are alike. It is valid once numbers has any.
	last       K
	lastNumber int
}

// refer writes an item's number. It reports whether the item is new, in which case its definition must follow.
func (n *numbering[K]) refer(w *segmentWriter, item K) (isNew bool) {
	if n.numbers == nil {
		n.numbers = map[K]int{}
	}
	if item != n.last || len(n.numbers) == 0 {
		number, known := n.numbers[item]
		if !known {
			number = len(n.numbers)
			n.numbers[item] = number
		}
		n.last = item
		n.lastNumber = number
		isNew = !known
	}
	w.uint(uint64(n.lastNumber))
	return isNew
}

func (w *segmentWriter) windows() {
	w.uint(uint64(len(w.warmup.bySource)))
	for _, source := range slices.Sorted(maps.Keys(w.warmup.bySource)) {
		w.out = codec.AppendBytes(w.out, source)
		w.window(*w.warmup.bySource[source])
	}
}

func (w *segmentWriter) window(of window) {
	w.int(int64(of.until))
	w.int(int64(of.waiting))
}

// windowsNote begins the name of a removed key that is none. The rest of that name has the true warmup
// windows, for which a plain segment has no place. The first release finds no such key to
// remove, and uses the one window that covers them all.
const windowsNote = "\xff\x00riffle: windows\x00\xff"

func (w *segmentWriter) noteOfWindows() {
	note := segmentWriter{Monitors: w.Monitors, out: []byte(windowsNote)}
	note.window(w.warmup.window)
	note.windows()
	w.out = codec.AppendBytes(w.out, note.out)
}

func (w *segmentWriter) gaps() {
	w.uint(uint64(len(w.saver.gaps)))
	for _, g := range w.saver.gaps {
		w.int(int64(g.ownTime))
		w.out = appendFlag(w.out, g.isInOneLog)
		w.out = codec.AppendBytes(w.out, g.source)
	}
}

func (w *segmentWriter) key(id keys.ID) {
	slot := w.keys.Slot(id)
	h := history(w.keys.Value(id))
	slot.Sweep = w.saver.sweep.name
	w.out = codec.AppendBytes(w.out, w.keys.Key(id))
	w.out = append(w.out, slot.Status)
	state := term.State(slot.State)
	isNewFrontier := w.frontiers.refer(w, state)
	if isNewFrontier {
		w.out = codec.AppendBytes(w.out, w.automaton.Encode(state))
	}
	// Times are differences, which are short. They wrap harmlessly for NoTime.
	w.int(int64(w.ownTime) - slot.Touched())
	w.int(slot.Touched() - slot.Since)
	w.uint(w.order - slot.Order())
	w.uint(h.origin())
	w.out = codec.AppendBytes(w.out, h.fields())
	w.out = codec.AppendBytes(w.out, w.textOf(h))
	w.uint(uint64(h.steps()))
	for i := range h.steps() {
		s := h.step(i)
		w.uint(uint64(s.event))
		w.int(slot.Touched() - int64(s.at))
		w.uint(uint64(s.line))
		isNewClock := w.clockTable.refer(w, s.clock)
		if isNewClock {
			w.out = codec.AppendBytes(w.out, w.clocks.names[s.clock].encode())
		}
	}
	if w.version >= extendedSegment {
		w.out = codec.AppendBytes(w.out, h.extra())
	}
	if w.version >= leanSegment {
		w.uint(uint64(h.detail()))
	}
}
