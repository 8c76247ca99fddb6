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
	// extendedSegment has the keys' extra state and the logs' warmup windows too. It is written only if there is extra state.
	extendedSegment = 2
	// leanSegment has gaps and each key's detail too. It is written only for a large gap, or once a key has been shed.
	leanSegment = 3
	// editedSegment has former events too. It is written only if there are any.
	editedSegment = 4
	// markedSegment has uncertain keys and distinct values in its extra state. It is written only once there have been any.
	markedSegment = 5
)

// version is the lowest that will do, so that earlier releases in a fleet can read as much as possible.
func (s storage) version() byte {
	switch histories := s.store.histories; {
	case s.store.extras.hadMarks:
		return markedSegment
	case len(s.store.rules.formers) > 0:
		return editedSegment
	case histories.HadShed || len(s.gaps.unsaved) > 0:
		return leanSegment
	case histories.HadExtra:
		return extendedSegment
	default:
		return plainSegment
	}
}

// segmentWriter writes one segment. Each of its methods has a counterpart in segmentReader.
type segmentWriter struct {
	storage
	version   byte
	out       []byte
	frontiers numbering[term.State]
	clocks    numbering[keys.Queue]
}

// head writes all that comes before the keys.
func (w *segmentWriter) head() {
	removals, removedNames := w.store.saver.Removals()
	w.out = append(w.out, w.version)
	w.int(int64(w.deadlines.now))
	needsNote := w.version == plainSegment && len(w.warmup.byLog) > 0
	if needsNote {
		w.window(w.warmup.widest())
		removals++
	} else {
		w.window(w.warmup.all)
	}
	w.uint(w.store.uses)
	if w.version >= extendedSegment {
		w.windows()
	}
	if w.version >= editedSegment {
		w.formerEvents()
	}
	w.uint(uint64(removals))
	if needsNote {
		w.noteOfWindows()
	}
	w.out = append(w.out, removedNames...)
	if w.version >= leanSegment {
		w.unsavedGaps()
	}
	w.uint(uint64(len(w.store.table.Changed())))
}

func (w *segmentWriter) uint(v uint64) { w.out = binary.AppendUvarint(w.out, v) }
func (w *segmentWriter) int(v int64)   { w.out = binary.AppendVarint(w.out, v) }

// numbering is a segment's own table of frontiers or of clocks.
type numbering[K term.State | keys.Queue] map[K]int

// refer writes an item's number. It reports whether the item is new, in which case its definition must follow.
func (n numbering[K]) refer(w *segmentWriter, item K) (isNew bool) {
	number, isKnown := n[item]
	if !isKnown {
		number = len(n)
		n[item] = number
	}
	w.uint(uint64(number))
	return !isKnown
}

func (w *segmentWriter) windows() {
	w.uint(uint64(len(w.warmup.byLog)))
	for _, log := range slices.Sorted(maps.Keys(w.warmup.byLog)) {
		w.out = codec.AppendBytes(w.out, log)
		w.window(*w.warmup.byLog[log])
	}
}

func (w *segmentWriter) formerEvents() {
	w.uint(uint64(len(w.store.rules.formers)))
	for _, former := range w.store.rules.formers {
		w.out = codec.AppendBytes(w.out, former.name)
		w.int(int64(former.timeout))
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
	note := segmentWriter{storage: w.storage, out: []byte(windowsNote)}
	note.window(w.warmup.all)
	note.windows()
	w.out = codec.AppendBytes(w.out, note.out)
}

func (w *segmentWriter) unsavedGaps() {
	w.uint(uint64(len(w.gaps.unsaved)))
	for _, g := range w.gaps.unsaved {
		w.int(int64(g.now))
		w.out = appendFlag(w.out, g.isInOneLog)
		w.out = codec.AppendBytes(w.out, g.log)
	}
}

func (w *segmentWriter) key(id keys.ID) {
	slot := w.store.table.Slot(id)
	h := w.store.histories.Of(id)
	w.out = codec.AppendBytes(w.out, w.store.table.Key(id))
	w.out = append(w.out, slot.Status)
	state := term.State(slot.State)
	if isNew := w.frontiers.refer(w, state); isNew {
		w.out = codec.AppendBytes(w.out, w.store.automaton.Encode(state))
	}
	// Times are differences, which are short. They wrap harmlessly for NoTime.
	w.int(int64(w.deadlines.now) - slot.Touched())
	w.int(slot.Touched() - slot.Since)
	w.uint(w.store.uses - slot.Order())
	w.uint(h.Origin())
	w.out = codec.AppendBytes(w.out, h.Fields())
	w.out = codec.AppendBytes(w.out, w.store.histories.Text(h))
	w.uint(uint64(h.Steps()))
	for i := range h.Steps() {
		s := h.Step(i)
		w.uint(uint64(s.Event))
		w.int(slot.Touched() - s.At)
		w.uint(uint64(s.Line))
		if isNew := w.clocks.refer(w, s.Clock); isNew {
			w.out = codec.AppendBytes(w.out, w.store.clocks.all[s.Clock].encode())
		}
	}
	if w.version >= extendedSegment {
		w.out = codec.AppendBytes(w.out, w.store.extras.saved(id))
	}
	if w.version >= leanSegment {
		w.uint(uint64(h.Detail()))
	}
}
