package disk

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
	places map[Identity][]int
	// unknown are the entries that could not be looked at.
	unknown []int
	// loose includes every entry that is not taken, while the claims' Releases are these.
	loose    []int
	releases uint64
}

// Claims say which files some reader has.
type Claims interface {
	IsTaken(id Identity, path string) bool
	// Releases grows whenever a file stops being taken.
	Releases() uint64
}

// Unclaimed returns the entries of a listing of dir, in their order. It may leave out files that are taken, but not those in own.
func (l *Listing) Unclaimed(dir string, claims Claims, own []Identity) []fs.DirEntry {
	c := &l.index
	c.mu.Lock()
	defer c.mu.Unlock()
	c.searches++
	switch {
	case c.searches == 1:
		return l.Entries
	case c.places == nil:
		c.take(dir, l.Entries)
		c.findLoose(claims, dir, l.Entries)
	case c.releases != claims.Releases():
		c.findLoose(claims, dir, l.Entries)
	}
	places := slices.Concat(c.unknown, c.loose)
	for _, id := range own {
		places = append(places, c.places[id]...)
	}
	slices.Sort(places)
	var entries []fs.DirEntry
	for _, place := range slices.Compact(places) {
		entries = append(entries, l.Entries[place])
	}
	return entries
}

func (c *entryIndex) take(dir string, entries []fs.DirEntry) {
	c.places = map[Identity][]int{}
	for place, entry := range entries {
		if !entry.Type().IsRegular() {
			continue
		}
		s, err := Stat(filepath.Join(dir, entry.Name()))
		if err != nil {
			c.unknown = append(c.unknown, place)
			continue
		}
		c.places[s.Identity] = append(c.places[s.Identity], place)
	}
}

func (c *entryIndex) findLoose(claims Claims, dir string, entries []fs.DirEntry) {
	c.releases = claims.Releases() // first, so that a release during the search is not taken for known
	c.loose = nil
	for id, places := range c.places {
		for _, place := range places {
			if !claims.IsTaken(id, filepath.Join(dir, entries[place].Name())) {
				c.loose = append(c.loose, place)
			}
		}
	}
}
