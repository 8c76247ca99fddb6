package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
)

// Load restores new monitors from segments, oldest first, that were saved
// under a protocol with the same Digest. The rules may differ. Later segments
// continue these. After an error the monitors must not be used.
func (m *Monitors) Load(segments iter.Seq[[]byte]) error { return m.Resume(segments, 0) }

// Resume is Load with the Cursor of the last Save, or with 0 if that is not known.
// Without it, monitors that are restarted often need ever more segments.
func (m *Monitors) Resume(segments iter.Seq[[]byte], cursor int) error {
	if cursor <= 0 {
		cursor = math.MaxInt
	}
	count, err := m.load(segments, cursor, false)
	if err != nil {
		return err
	}
	s := &m.saver
	s.started = true
	s.needed = count
	s.sweep.name = oddSweep
	if count > cursor {
		s.sweep.name = evenSweep
		s.sweep.top = m.keys.Len()
		s.sweep.segments = count - cursor
	}
	m.dropStaleRemovals()
	m.keepToMaxKeys()
	return nil
}

// Adopt is Load for segments of another protocol with the same keys. Their
// frontiers mean nothing here, so each key may be at any point of this
// protocol. The next Save holds everything.
func (m *Monitors) Adopt(segments iter.Seq[[]byte]) error {
	_, err := m.load(segments, 0, true)
	if err != nil {
		return err
	}
	m.keepToMaxKeys()
	m.saver = saver{}
	return nil
}

// load takes the segments before the cursor for an odd sweep's, and the others for an even one's.
func (m *Monitors) load(segments iter.Seq[[]byte], cursor int, foreign bool) (count int, err error) {
	m.saver = saver{}
	m.phase = loading
	for segment := range segments {
		if len(segment) > 0 && segment[0] > leanSegment {
			return 0, fmt.Errorf("saved monitors have format %d, and this release reads up to %d", segment[0], leanSegment)
		}
		r := segmentReader{Monitors: m, Reader: codec.Reader{Rest: segment}, foreign: foreign, sweep: oddSweep}
		if count >= cursor {
			r.sweep = evenSweep
		}
		r.read()
		if r.Bad || len(r.Rest) > 0 {
			return 0, errors.New("saved monitors are damaged")
		}
		count++
	}
	m.phase = running
	m.keys.ClearQueue(ownQueue)
	for _, id := range m.sortLists() {
		m.schedule(id)
	}
	return count, nil
}

// sortLists puts loaded keys in their order of use, and returns that.
func (m *Monitors) sortLists() []keys.ID {
	ids := make([]keys.ID, m.keys.Len())
	for i := range ids {
		ids[i] = keys.ID(i + 1)
	}
	slices.SortFunc(ids, func(a, b keys.ID) int { return cmp.Compare(m.keys.Slot(a).Order(), m.keys.Slot(b).Order()) })
	for _, id := range ids {
		if status := m.keys.Slot(id).Status; status != aliased {
			m.keys.Use(id, listOf(status))
		}
	}
	return ids
}

// dropStaleRemovals is for keys that were evicted during a load, and that a later segment brought back.
func (m *Monitors) dropStaleRemovals() {
	s := &m.saver
	names := codec.Reader{Rest: s.removedKeys}
	s.removedKeys = s.removedKeys[:0] // writing never overtakes reading
	s.removals = 0
	for len(names.Rest) > 0 {
		name := names.Bytes()
		if id, _ := m.keys.Find(name); id == 0 {
			s.removedKeys = codec.AppendBytes(s.removedKeys, name)
			s.removals++
		}
	}
}
