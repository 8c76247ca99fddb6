package overdue

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"riffle/daemon/internal/state/checkpoint"
)

// version is that of a savedChunk.
const version = 1

type savedChunk struct {
	Version int `json:"version"`
	// Meaning is the digest of the spec, without which the remainders say nothing.
	Meaning  string     `json:"meaning"`
	Timeouts []*Timeout `json:"timeouts"`
}

// tableStore is what has changed in a table since it was saved.
type tableStore struct {
	nextNumber uint64
	changed    map[uint64]*chunk
	// gone are the numbers of stored chunks that are no longer in the table.
	gone []uint64
	// outdated are the ids of the timeouts that Load left out.
	outdated []string
}

// TakeOutdated returns, once, the ids of the timeouts that Load left out.
func (s *tableStore) TakeOutdated() []string {
	ids := s.outdated
	s.outdated = nil
	return ids
}

func (s *tableStore) markChanged(c *chunk) {
	if s.changed == nil {
		s.changed = map[uint64]*chunk{}
	}
	s.changed[c.number] = c
}

func (s *tableStore) markGone(c *chunk) {
	delete(s.changed, c.number)
	if c.isStored {
		s.gone = append(s.gone, c.number)
	}
}

// IsChanged reports whether Save has anything to do.
func (s *tableStore) IsChanged() bool { return len(s.changed)+len(s.gone) > 0 }

// Unsaved is about how many bytes the next Save writes.
func (s *tableStore) Unsaved() int {
	const timeoutBytes = 160
	return len(s.changed) * chunkLength * timeoutBytes
}

func nameOf(prefix string, number uint64) string { return fmt.Sprintf("%s%016x", prefix, number) }

// SaveAnew has the next Save take every timeout.
func (t *Table) SaveAnew() {
	for place := t.chunks.Front(); place != nil; place = place.Next() {
		t.markChanged(chunkAt(place))
	}
}

// Save adds what changed since the last Save, under names that begin with prefix.
func (t *Table) Save(changes *checkpoint.Changes, prefix, meaning string) {
	for _, number := range t.gone {
		changes.Delete(nameOf(prefix, number))
	}
	for _, number := range slices.Sorted(maps.Keys(t.changed)) {
		c := t.changed[number]
		checkpoint.PutJSON(changes, nameOf(prefix, number), savedChunk{version, meaning, c.timeouts})
		c.isStored = true
	}
	t.gone = nil
	t.changed = nil
}

// Load restores an empty table. Timeouts that were saved under another meaning are left out.
// It calls loading after each chunk, which may remove timeouts.
func (t *Table) Load(r checkpoint.Reader, prefix, meaning string, loading func()) error {
	for _, name := range r.Keys(prefix) {
		var saved savedChunk
		_, err := checkpoint.GetJSON(r, name, &saved)
		if err != nil {
			return err
		}
		if saved.Version > version {
			return fmt.Errorf("%s has format %d, and this release reads up to %d", name, saved.Version, version)
		}
		number, err := strconv.ParseUint(strings.TrimPrefix(name, prefix), 16, 64)
		if err != nil || len(saved.Timeouts) == 0 || slices.Contains(saved.Timeouts, nil) {
			return fmt.Errorf("%s is damaged", name)
		}
		if saved.Meaning != meaning {
			t.gone = append(t.gone, number)
			t.nextNumber = number + 1
			for _, timeout := range saved.Timeouts {
				t.outdated = append(t.outdated, timeout.ID)
			}
			continue
		}
		c := t.addChunk(number)
		c.isStored = true
		for _, timeout := range saved.Timeouts {
			t.put(c, timeout)
		}
		loading()
	}
	return nil
}
