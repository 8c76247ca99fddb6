package engine

import (
	"errors"
	"fmt"
	"iter"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// storage turns the parts that outlive a process into segments, and back.
type storage struct {
	store     *store
	deadlines *deadlines
	warmup    *warmup
	gaps      *gaps
}

func (s storage) save() (segment []byte, needed int) {
	const headBytes = 1 << 10
	saver := &s.store.saver
	if isWhole := saver.Plan(); isWhole {
		s.gaps.markSaved()
	}
	s.warmup.prune(s.deadlines.now)
	w := segmentWriter{storage: s, version: s.version(), frontiers: numbering[term.State]{}, clocks: numbering[keys.Queue]{}}
	w.out = make([]byte, 0, headBytes+saver.PlannedBytes())
	w.head()
	needed = saver.Take(w.key)
	s.gaps.markSaved()
	return w.out, needed
}

type loadOptions struct {
	cursor int
	// isForeign is for segments of another protocol.
	isForeign bool
	// migration converts their keys. Without it they are reset.
	migration *migration
	// progress is Hooks.Loading.
	progress func()
}

func (s storage) load(segments iter.Seq[[]byte], options loadOptions) error {
	s.store.saver.Reset()
	s.store.phase = loading
	for segment := range segments {
		if len(segment) > 0 && segment[0] > markedSegment {
			return fmt.Errorf("saved monitors have format %d, and this release reads up to %d", segment[0], markedSegment)
		}
		s.store.saver.Loading(options.cursor)
		r := segmentReader{storage: s, loadOptions: options, Reader: codec.Reader{Rest: segment}}
		r.read()
		if r.Bad || len(r.Rest) > 0 {
			return errors.New("saved monitors are damaged")
		}
	}
	s.store.phase = running
	for _, id := range s.sortLists() {
		s.store.table.ClearDeadline(id) // it may have been ranked
		s.deadlines.schedule(id)
	}
	return nil
}

// sortLists puts loaded keys in their order of use, and returns that.
func (s storage) sortLists() []keys.ID {
	ids := make([]keys.ID, s.store.table.Len())
	for i := range ids {
		ids[i] = keys.ID(i + 1)
	}
	s.store.sortByUse(ids)
	for _, id := range ids {
		s.store.table.Use(id, listOf(s.store.status(id)))
	}
	return ids
}
