package order

import (
	"fmt"

	"riffle/daemon/internal/state/checkpoint"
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
	for _, number := range append(spent, s.obsolete...) {
		c.Delete(s.chunkKey(number))
	}
	s.obsolete = nil
	return needed
}

// SaveAnew is for a store that has been lost. The next barrier has all that is held.
func (s *Sequencer) SaveAnew() {
	s.changed = true
	s.obsolete = append(s.obsolete, s.held.unseal()...)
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
		err := holder.held.load(chunk, r.Get(s.chunkKey(chunk.Number)), events)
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
	for _, branch := range s.byHost {
		branch.held.convert(convert)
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
