package file

import (
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
)

// census says which file each entry of a trusted listing is. That cannot change
// while the listing holds, so a thousand logs that search one folder share one look at each file.
type census struct {
	mu sync.Mutex
	// places are indexes into the listing's entries. It is nil until the census is taken.
	places map[identity][]int
	// unknown are the entries that could not be looked at.
	unknown []int
	// unclaimed includes every entry that no log has, for as long as the claims' count of releases is this one.
	unclaimed []int
	releases  uint64
}

// notOthers returns a folder's entries, in their order. It may leave out those that are other logs' files.
func (l *log) notOthers(folder string, listed *listing) []fs.DirEntry {
	if !listed.trusted {
		return listed.entries
	}
	c := &listed.census
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.places == nil {
		c.take(folder, listed.entries)
		c.findUnclaimed(&l.v.claims)
	} else if c.releases != l.v.claims.releases.Load() {
		c.findUnclaimed(&l.v.claims)
	}
	places := slices.Concat(c.unknown, c.unclaimed)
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

func (c *census) take(folder string, entries []fs.DirEntry) {
	c.places = map[identity][]int{}
	for place, entry := range entries {
		if !entry.Type().IsRegular() {
			continue
		}
		s, err := statPath(filepath.Join(folder, entry.Name()))
		if err != nil {
			c.unknown = append(c.unknown, place)
			continue
		}
		c.places[s.identity] = append(c.places[s.identity], place)
	}
}

func (c *census) findUnclaimed(cs *claims) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	c.releases = cs.releases.Load()
	c.unclaimed = nil
	for id, places := range c.places {
		if cs.owners[id] == nil {
			c.unclaimed = append(c.unclaimed, places...)
		}
	}
}
