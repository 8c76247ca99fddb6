package jsonlog

import (
	"bytes"
	"fmt"
	"time"

	"riffle/daemon/internal/state/checkpoint"
)

// A checkpoint has the violations that are not written yet, so it need not wait for them, and a crash
// loses none. Each chunk is a value: a byte for the format's version, and then the lines.
const (
	spoolPrefix  = "output/"
	spoolVersion = 1
	// noOwner has the chunks of a partition that was released. They are still written, and no longer saved.
	noOwner = -1
)

// save adds what changed among an owner's chunks since the last save.
func (s *spool) save(owner int, changes *checkpoint.Changes) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isCheckpointed = true
	for _, key := range s.obsolete[owner] {
		changes.Delete(key)
	}
	delete(s.obsolete, owner)
	for _, c := range s.chunks {
		if c.owner != owner || c.state == stored {
			continue
		}
		if c.key == "" {
			s.serial = max(s.serial+1, c.added.UnixNano())
			c.key = fmt.Sprintf("%s%016x", spoolPrefix, s.serial)
		}
		c.state = stored
		value := []byte{spoolVersion}
		if c.isTorn {
			value = append(value, '\n') // or the next run would join its first line to the piece that was written
		}
		changes.Put(c.key, append(value, withoutPriorities(c.text)...))
	}
}

// saveAnew is for an owner whose store has been lost.
func (s *spool) saveAnew(owner int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.chunks {
		if c.owner == owner && c.state == stored {
			c.state = sealed
		}
	}
}

// withoutPriorities takes out what is meant for the journal, since the next run may write elsewhere.
func withoutPriorities(text []byte) (plain []byte) {
	for line := range bytes.Lines(text) {
		plain = append(plain, line[max(0, bytes.IndexByte(line, '{')):]...)
	}
	return plain
}

// load has an owner's saved chunks written.
func (s *spool) load(owner int, r checkpoint.Reader, now time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isCheckpointed = true
	for _, key := range r.Keys(spoolPrefix) {
		text, isKnown := bytes.CutPrefix(r.Get(key), []byte{spoolVersion})
		if !isKnown {
			return fmt.Errorf("%s is damaged, or of a later release", key)
		}
		s.chunks = append(s.chunks, &chunk{text: bytes.Clone(text), added: now, state: stored, owner: owner, key: key})
		s.bytes += len(text)
	}
	s.work.Notify()
	return nil
}

// release leaves an owner's stored chunks to whoever loads its checkpoint.
func (s *spool) release(owner int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.chunks {
		if c.owner == owner {
			c.owner = noOwner
			c.key = ""
		}
	}
	delete(s.obsolete, owner)
}
