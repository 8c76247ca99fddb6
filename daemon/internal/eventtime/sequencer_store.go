package eventtime

import (
	"fmt"

	"riffle/daemon/internal/checkpoint"
)

// SequencerState is what a sequencer needs beside its chunks. Its consumer stores it.
type SequencerState struct {
	windows
	Held []Chunk `json:"held,omitempty"`
	// Changed says that the sequencer or its consumer has been given something since the last barrier.
	Changed bool `json:"-"`
}

type sequencerStore struct {
	prefix    string
	changed   bool
	nextChunk uint64
	// obsolete are stored chunks that were never loaded.
	obsolete []uint64
}

func (s *Sequencer) chunkKey(number uint64) string {
	return fmt.Sprintf("%sheld/%016x", s.prefix, number)
}

// Unsaved is about how many bytes of held items the next barrier will have.
func (s *Sequencer) Unsaved() int { return s.held.unsaved }

// Barrier implements Output.
func (s *Sequencer) Barrier(b *checkpoint.Barrier) {
	if chunk := s.held.seal(s.nextChunk); chunk != nil {
		b.Put(s.chunkKey(s.nextChunk), chunk)
		s.nextChunk++
	}
	state := SequencerState{s.windows, s.deleteSpent(&b.Changes), s.changed}
	s.changed = false
	s.consumer.Barrier(b, state)
}

// deleteSpent returns the chunks that are still needed.
func (s *Sequencer) deleteSpent(c *checkpoint.Changes) []Chunk {
	needed, spent := s.held.sortChunks()
	for _, number := range append(spent, s.obsolete...) {
		c.Delete(s.chunkKey(number))
	}
	s.obsolete = nil
	return needed
}

// Load restores a new sequencer.
func (s *Sequencer) Load(r checkpoint.Reader, state SequencerState) error {
	s.windows = state.windows
	s.checkSchedule()
	for _, chunk := range state.Held {
		s.nextChunk = max(s.nextChunk, chunk.Number+1)
		if err := s.held.load(chunk, r.Get(s.chunkKey(chunk.Number)), len(s.spec.Protocol.Events())); err != nil {
			return err
		}
	}
	return nil
}

// LoadWithoutEvents is Load for a spec whose events have come to mean something else.
func (s *Sequencer) LoadWithoutEvents(state SequencerState) {
	s.windows, s.changed = state.windows, true
	s.checkSchedule()
	for _, chunk := range state.Held {
		s.nextChunk = max(s.nextChunk, chunk.Number+1)
		s.obsolete = append(s.obsolete, chunk.Number)
	}
}

// Forget lets go of all that is held, and deletes what was stored of it.
func (s *Sequencer) Forget(c *checkpoint.Changes) {
	s.Flush()
	s.deleteSpent(c)
}
