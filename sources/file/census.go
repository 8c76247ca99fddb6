package file

import (
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
)

// entryIndex says which file each entry of a listing is. That cannot change while the
// listing holds, so a thousand logs that search one directory share one look at each file.
type entryIndex struct {
	mu sync.Mutex
	// searches counts the uses of the listing. An index would not pay for only one.
	searches int
	// places are indexes into the listing's entries.
	places map[identity][]int
	// unknown are the entries that could not be looked at.
	unknown []int
	// loose includes every entry that is neither claimed nor read, until losses is no longer the source's count.
	loose  []int
	losses uint64
}

// losses grows whenever a file stops being claimed, or a path stops being read.
func (v *supervisor) losses() uint64 { return v.claims.releases.Load() + v.registry.unreads.Load() }

// notOthers returns a directory's entries, in their order. It may leave out other logs' files, and paths that are read.
func (l *log) notOthers(dir string, listed *listing) []fs.DirEntry {
	c := &listed.entryIndex
	c.mu.Lock()
	defer c.mu.Unlock()
	c.searches++
	switch {
	case c.searches == 1:
		return listed.entries
	case c.places == nil:
		c.take(dir, listed.entries)
		c.findLoose(l.supervisor, dir, listed.entries)
	case c.losses != l.supervisor.losses():
		c.findLoose(l.supervisor, dir, listed.entries)
	}
	places := slices.Concat(c.unknown, c.loose)
	for _, id := range l.claimed {
		places = append(places, c.places[id]...)
	}
	slices.Sort(places)
	var entries []fs.DirEntry
	for _, place := range slices.Compact(places) {
		entries = append(entries, listed.entries[place])
	}
	return entries
}

func (c *entryIndex) take(dir string, entries []fs.DirEntry) {
	c.places = map[identity][]int{}
	for place, entry := range entries {
		if !entry.Type().IsRegular() {
			continue
		}
		s, err := statPath(filepath.Join(dir, entry.Name()))
		if err != nil {
			c.unknown = append(c.unknown, place)
			continue
		}
		c.places[s.identity] = append(c.places[s.identity], place)
	}
}

func (c *entryIndex) findLoose(v *supervisor, dir string, entries []fs.DirEntry) {
	c.losses = v.losses() // first, so that a loss during the search is not taken for known
	c.loose = nil
	for id, places := range c.places {
		if v.claims.isClaimed(id) {
			continue
		}
		for _, place := range places {
			if !v.registry.isRead(filepath.Join(dir, entries[place].Name())) {
				c.loose = append(c.loose, place)
			}
		}
	}
}
