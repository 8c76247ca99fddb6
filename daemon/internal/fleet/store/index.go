package store

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"riffle/daemon/internal/state/checkpoint"
)

// index says which blob has each value of a partition's checkpoint. With it the
// checkpoint can be read a blob at a time, for it may be larger than the worker's memory.
type index struct {
	places map[string]placedChange
	// live is the size of those values, and logged that of all that the blobs hold.
	live, logged int
}

// placedChange is a change that a blob has, without its value.
type placedChange struct {
	key        string
	isDeletion bool
	blob       blobParts
	size       int
}

func place(c checkpoint.Change, blob blobParts) placedChange {
	return placedChange{c.Key, c.Value == nil, blob, len(c.Value)}
}

func newIndex() index { return index{places: map[string]placedChange{}} }

func (x *index) apply(c placedChange) {
	x.live += c.size - x.places[c.key].size
	x.logged += c.size
	if c.isDeletion {
		delete(x.places, c.key)
	} else {
		x.places[c.key] = c
	}
}

// keysByBlob is the order in which no blob has to be read twice.
func (x *index) keysByBlob() []string {
	return slices.SortedFunc(maps.Keys(x.places), func(a, b string) int {
		return cmp.Or(slices.Compare(x.places[a].blob, x.places[b].blob), strings.Compare(a, b))
	})
}

// storedValues is a checkpoint.Reader that fetches blobs as their values are asked for.
// The index must not change while it is in use.
type storedValues struct {
	ctx context.Context //nolint:containedctx // a Reader's methods take none
	blobStream
	index *index
	// IsRolledBack says that the latest checkpoint is lost, so this is an earlier one or none.
	IsRolledBack bool
	// atHand are values that need no fetch.
	atHand      checkpoint.Memory
	atHandBytes int
	// fetched has the values of fetchedBlob, the last to be read.
	fetchedBlob blobParts
	fetched     checkpoint.Memory
	// Err is the first failure. Nothing that was read can be trusted if there is one.
	Err error
}

// keep has a change's value at hand, if all of those then fit in room.
func (s *storedValues) keep(c checkpoint.Change, room int) {
	s.atHandBytes -= len(s.atHand[c.Key])
	delete(s.atHand, c.Key)
	if c.Value != nil && len(c.Value) <= room-s.atHandBytes {
		s.atHand[c.Key] = bytes.Clone(c.Value) // or it would keep its whole blob
		s.atHandBytes += len(c.Value)
	}
}

// Get implements checkpoint.Reader. A value that cannot be fetched is empty, so that it does not pass for absent.
func (s *storedValues) Get(key string) []byte {
	at, exists := s.index.places[key]
	if !exists {
		return nil
	}
	if value, isAtHand := s.atHand[key]; isAtHand {
		return value
	}
	if s.Err == nil && !slices.Equal(at.blob, s.fetchedBlob) {
		s.fetch(at.blob)
	}
	if s.Err != nil {
		return []byte{}
	}
	return s.fetched[key]
}

func (s *storedValues) fetch(blob blobParts) {
	s.fetchedBlob, s.fetched = blob, checkpoint.Memory{}
	changes, err := s.readBlob(s.ctx, blob)
	s.fetched.Apply(changes)
	s.Err = err
}

// Forget frees the values, for several partitions may be loaded before any of their readers is garbage.
func (s *storedValues) Forget() {
	s.atHand, s.atHandBytes = checkpoint.Memory{}, 0
	s.fetchedBlob, s.fetched = nil, nil
}

// Keys implements checkpoint.Reader.
func (s *storedValues) Keys(prefix string) []string {
	var keys []string
	for key := range s.index.places {
		if strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}
