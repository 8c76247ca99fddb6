package disk

import (
	"io/fs"
	"os"
	"slices"
	"sort"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Tick is more than a file's times can lag the clock by.
const Tick = 50 * time.Millisecond

// Listing is a directory's entries, sorted by name. It stays the same pointer for
// as long as the directory is known not to have changed.
type Listing struct {
	Entries []fs.DirEntry
	Subdirs []string // the names of the entries that are directories
	Err     error
	// Dir is the directory itself, when it was listed.
	Dir Signature

	// trusted is false if the directory could change again without its time changing.
	trusted bool
	used    time.Time
	// number is the count of looks, at the one that made it.
	number uint64
	index  entryIndex
}

// Lister returns a directory's listing, which is never nil.
type Lister func(dir string) *Listing

// WithPrefix returns the entries whose names begin so.
func (l *Listing) WithPrefix(prefix string) []fs.DirEntry {
	rest := l.from(prefix)
	return rest[:sort.Search(len(rest), func(i int) bool { return !strings.HasPrefix(rest[i].Name(), prefix) })]
}

// Find returns the entry of a name, or nil.
func (l *Listing) Find(name string) fs.DirEntry {
	if rest := l.from(name); len(rest) > 0 && rest[0].Name() == name {
		return rest[0]
	}
	return nil
}

func (l *Listing) from(prefix string) []fs.DirEntry {
	at, _ := slices.BinarySearchFunc(l.Entries, prefix, func(e fs.DirEntry, name string) int { return strings.Compare(e.Name(), name) })
	return l.Entries[at:]
}

// Dirs caches listings, since a thousand logs may share a directory.
type Dirs struct {
	mu       sync.Mutex
	listings map[string]*Listing
	// looks counts the looks at directories. It changes under mu, before the look.
	looks atomic.Uint64
}

// List is a Lister. It is safe for concurrent use.
func (f *Dirs) List(dir string) *Listing {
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
	s, err := Stat(dir)
	if old != nil && (err == nil && old.trusted && old.Dir == s.Signature || os.IsNotExist(err) && os.IsNotExist(old.Err)) {
		old.used = now
		return old
	}
	l := &Listing{Dir: s.Signature, Err: err, used: now, number: number}
	if err == nil {
		l.Entries, l.Err = os.ReadDir(dir)
		for _, entry := range l.Entries {
			if entry.IsDir() {
				l.Subdirs = append(l.Subdirs, entry.Name())
			}
		}
		grain := Tick
		if s.Modified%int64(time.Second) == 0 { // some file systems keep only seconds
			grain = 2 * time.Second
		}
		l.trusted = l.Err == nil && now.Sub(time.Unix(0, s.Modified)) > grain
	}
	if f.listings == nil {
		f.listings = map[string]*Listing{}
	}
	f.listings[dir] = l
	return l
}

// Memoized returns a lister that looks at each directory only once.
func (f *Dirs) Memoized() Lister {
	seen := map[string]*Listing{}
	return func(dir string) *Listing {
		if seen[dir] == nil {
			seen[dir] = f.List(dir)
		}
		return seen[dir]
	}
}

// Forget drops the listings that nobody has asked for lately.
func (f *Dirs) Forget(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for dir, l := range f.listings {
		if now.Sub(l.used) > time.Minute {
			delete(f.listings, dir)
		}
	}
}
