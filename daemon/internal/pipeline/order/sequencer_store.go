package order

import (
	"errors"
	"fmt"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

// SequencerState is what a sequencer needs beside its chunks. Its consumer stores it.
type SequencerState struct {
	windows
	// Held has the branches' chunks too. The first release takes them all for the sequencer's own.
	Held []Chunk `json:"held,omitempty"`
	// Branches has each branch's windows, by host.
	Branches map[string]windows `json:"branches,omitempty"`
	// Changed says that the sequencer or its consumer has been given something since the last barrier.
	Changed bool `json:"-"`
}

// sequencerStore is shared by a sequencer and its branches.
type sequencerStore struct {
	prefix    string
	changed   bool
	nextChunk uint64
	// obsolete are stored chunks that no queue knows of.
	obsolete []uint64
}

func (s *Sequencer) chunkKey(number uint64) string {
	return fmt.Sprintf("%sheld/%016x", s.prefix, number)
}

// Unsaved is about how many bytes of held items the next barrier will have.
func (s *Sequencer) Unsaved() int { return s.held.total.unsaved }

// Barrier adds what changed since the last one.
func (s *Sequencer) Barrier(b *checkpoint.Barrier) {
	state := SequencerState{windows: s.windows, Changed: s.changed}
	state.Held = s.saveHeld(&b.Changes)
	for _, host := range s.hosts() {
		branch := s.byHost[host]
		for _, chunk := range branch.saveHeld(&b.Changes) {
			chunk.Host = host
			state.Held = append(state.Held, chunk)
		}
		if state.Branches == nil {
			state.Branches = map[string]windows{}
		}
		state.Branches[host] = branch.windows
	}
	s.changed = false
	s.consumer.Barrier(b, state)
}

// saveHeld returns the chunks that are still needed.
func (s *Sequencer) saveHeld(c *checkpoint.Changes) []Chunk {
	if chunk := s.held.seal(s.nextChunk); chunk != nil {
		c.Put(s.chunkKey(s.nextChunk), chunk)
		s.nextChunk++
	}
	needed, spent := s.held.sortChunks()
	needed = append(s.saveWaiting(c), needed...)
	for _, number := range append(spent, s.obsolete...) {
		c.Delete(s.chunkKey(number))
	}
	s.obsolete = nil
	return needed
}

// saveWaiting returns the waiters' chunk, if there are any. They do not leave in order, so it is written whole after any change.
func (s *Sequencer) saveWaiting(c *checkpoint.Changes) []Chunk {
	if s.waiting.isChanged {
		s.dropWaitingChunk()
		s.waiting.isChanged = false
	}
	if s.waiting.isEmpty() {
		return nil
	}
	if s.waiting.chunk == nil {
		c.Put(s.chunkKey(s.nextChunk), s.waiting.seal(s.nextChunk))
		s.nextChunk++
	}
	return []Chunk{*s.waiting.chunk}
}

func (s *Sequencer) dropWaitingChunk() {
	if s.waiting.chunk != nil {
		s.obsolete = append(s.obsolete, s.waiting.chunk.Number)
		s.waiting.chunk = nil
	}
}

// loadWaiting takes up what saveWaiting wrote, for a spec with at most so many events.
func (s *Sequencer) loadWaiting(saved Chunk, data []byte, events int) error {
	if len(data) == 0 {
		return errors.New("held events are missing")
	}
	for r := (wire.Reader{Rest: data}); len(r.Rest) > 0; {
		held := &heldItem{Place: readPlace(&r), data: r.Bytes()}
		if r.Bad || !s.held.decode(held, events) {
			return errors.New("held events are damaged")
		}
		s.wait(&s.held.item, s.Rivalry.horizonOf(&s.held.item, s.spec.Skew))
	}
	s.waiting.chunk = &saved
	return nil
}

// SaveAnew is for a store that has been lost. The next barrier has all that is held.
func (s *Sequencer) SaveAnew() {
	s.changed = true
	s.obsolete = append(s.obsolete, s.held.unseal()...)
	s.dropWaitingChunk()
	for _, branch := range s.byHost {
		branch.SaveAnew()
	}
}

// Load restores a new sequencer, which was saved for a spec with at most so many events.
func (s *Sequencer) Load(r checkpoint.Reader, state SequencerState, events int) error {
	s.windows = state.windows
	s.checkSchedule()
	for host, saved := range state.Branches {
		s.branch(host).windows = saved
	}
	for _, chunk := range state.Held {
		s.nextChunk = max(s.nextChunk, chunk.Number+1)
		holder := s
		if chunk.Host != "" {
			holder = s.branch(chunk.Host)
		}
		load := holder.held.load
		if chunk.IsWaiting {
			load = holder.loadWaiting
		}
		err := load(chunk, r.Get(s.chunkKey(chunk.Number)), events)
		if err != nil {
			return err
		}
	}
	return nil
}

// Convert follows a change of the spec. It has each held event changed, and drops those for which convert reports false.
func (s *Sequencer) Convert(convert func(*engine.Event) bool) {
	s.changed = true
	s.held.convert(convert)
	s.convertWaiting(convert)
	for _, host := range s.hosts() {
		s.branch(host).Convert(convert)
	}
}

// Forget lets go of all that is held, and deletes what was stored of it.
func (s *Sequencer) Forget(c *checkpoint.Changes) {
	s.Flush()
	s.saveHeld(c)
	for _, branch := range s.byHost {
		branch.saveHeld(c)
	}
}
