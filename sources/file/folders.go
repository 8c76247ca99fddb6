package file

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// tick is more than a file's times can lag the clock by.
const tick = 50 * time.Millisecond

// listing is a directory's entries, sorted by name. It stays the same pointer for
// as long as the directory is known not to have changed.
type listing struct {
	entries []fs.DirEntry
	dirs    []string // the names of the entries that are directories
	err     error

	dir signature
	// trusted is false if the directory could change again without its time changing.
	trusted bool
	used    time.Time
	// number is the count of looks, at the one that made it.
	number     uint64
	entryIndex entryIndex
}

// lister returns a directory's listing, which is never nil.
type lister func(dir string) *listing

func (l *listing) from(prefix string) []fs.DirEntry {
	at, _ := slices.BinarySearchFunc(l.entries, prefix, func(e fs.DirEntry, name string) int { return strings.Compare(e.Name(), name) })
	return l.entries[at:]
}

func (l *listing) find(name string) fs.DirEntry {
	if rest := l.from(name); len(rest) > 0 && rest[0].Name() == name {
		return rest[0]
	}
	return nil
}

// isBeingCompressed is for a compressed file. While its plain form is there too, it is still being written.
func (l *listing) isBeingCompressed(name string) bool {
	plain := plainName(name)
	return plain != name && l.find(plain) != nil
}

// dirs caches listings, since a thousand logs may share a directory.
type dirs struct {
	mu       sync.Mutex
	listings map[string]*listing
	// looks counts the looks at directories. It changes under mu, before the look.
	looks atomic.Uint64
}

func (f *dirs) list(dir string) *listing {
	looksBefore := f.looks.Load()
	f.mu.Lock()
	defer f.mu.Unlock()
	old := f.listings[dir]
	// One that was begun while this call waited is as good as its own. So all
	// the logs that a change has woken share one reading of their directory.
	if old != nil && old.number > looksBefore {
		return old
	}
	number := f.looks.Add(1)
	now := time.Now()
	s, err := statPath(dir)
	if old != nil && (err == nil && old.trusted && old.dir == s.signature || os.IsNotExist(err) && os.IsNotExist(old.err)) {
		old.used = now
		return old
	}
	l := &listing{dir: s.signature, err: err, used: now, number: number}
	if err == nil {
		l.entries, l.err = os.ReadDir(dir)
		for _, entry := range l.entries {
			if entry.IsDir() {
				l.dirs = append(l.dirs, entry.Name())
			}
		}
		grain := tick
		if s.Modified%int64(time.Second) == 0 { // some file systems keep only seconds
			grain = 2 * time.Second
		}
		l.trusted = l.err == nil && now.Sub(time.Unix(0, s.Modified)) > grain
	}
	if f.listings == nil {
		f.listings = map[string]*listing{}
	}
	f.listings[dir] = l
	return l
}

// memoized returns a lister that looks at each directory only once.
func (f *dirs) memoized() lister {
	seen := map[string]*listing{}
	return func(dir string) *listing {
		if seen[dir] == nil {
			seen[dir] = f.list(dir)
		}
		return seen[dir]
	}
}

func (f *dirs) forget(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for dir, l := range f.listings {
		if now.Sub(l.used) > time.Minute {
			delete(f.listings, dir)
		}
	}
}
