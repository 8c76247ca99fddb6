package file

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// candidate is a file that may be a part of a log.
type candidate struct {
	path string
	name rotatedName
	status
	// live is the file at the log's own path, and wanted any that the patterns match.
	live, wanted bool
	// stray is a file outside the log's names, which can only be a part it knows.
	stray bool

	handle *handle
	denied error
	owner  *part
	// copying is for a copy of the live file that has not been truncated yet.
	copying bool
	// ahead is, for the live file, the end of such a copy.
	ahead landmark
	// head is the live file's, as of this view.
	head []byte
}

// view is a log's files at one moment, oldest first.
type view struct {
	files []*candidate
	// folder and name are the live file's, after any links.
	folder, name string
	linked       bool
	listing      *listing
	olddirs      []olddir
	// borrowed is set if the live file belongs to another log.
	borrowed  bool
	ascending bool
}

func (w *view) live() *candidate {
	if n := len(w.files); n > 0 && w.files[n-1].live {
		return w.files[n-1]
	}
	return nil
}

// look finds the log's files without opening them.
func (l *log) look(list lister) (view, error) {
	target := resolve(l.path)
	w := view{folder: filepath.Dir(target), name: filepath.Base(target), linked: target != l.path}
	// In this order, a live file that is rotated meanwhile is seen twice, and not missed.
	s, err := statPath(target)
	w.listing = list(w.folder)
	w.olddirs = l.v.olddirs(w.folder, w.name, w.listing, list)
	if err == nil && !s.regular {
		err = fmt.Errorf("%s is not a regular file: for a folder write a glob, and for a pipe use standard input", l.path)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return w, err
	}
	taken := map[identity]bool{}
	add := func(c *candidate) bool {
		if taken[c.identity] || !l.v.claims.allows(l, c) {
			return false
		}
		taken[c.identity], w.files = true, append(w.files, c)
		return true
	}
	if err == nil {
		w.borrowed = !add(&candidate{path: target, status: s, live: true, wanted: true})
	}
	addPath := func(path string, stray bool) {
		if s, err := statPath(path); err == nil && s.regular {
			add(&candidate{path: path, name: parseName(filepath.Base(path)), status: s, wanted: l.v.matches(path), stray: stray})
		}
	}
	for _, name := range w.siblings(w.listing) {
		addPath(filepath.Join(w.folder, name), false)
	}
	for _, o := range w.olddirs {
		for _, name := range w.siblings(o.listing) {
			if path := filepath.Join(o.path, name); !o.implied || l.v.matches(path) {
				addPath(path, false)
			}
		}
	}
	for _, p := range l.parts {
		if path := cmp.Or(l.v.claims.sighting(p.File.identity), p.Path); path != target && !slices.ContainsFunc(w.files, func(c *candidate) bool { return c.path == path }) {
			addPath(path, true)
		}
	}
	w.ascending = l.numbersAscend(w.files)
	slices.SortStableFunc(w.files, func(a, b *candidate) int {
		switch {
		case a.live:
			return 1
		case b.live:
			return -1
		case w.ascending && a.name.number >= 0 && b.name.number >= 0:
			return a.name.number - b.name.number
		}
		return cmp.Or(compareAge(a.name, b.name), cmp.Compare(a.Modified, b.Modified))
	})
	return w, nil
}

// numbersAscend reports whether higher numbers are newer, as with log4j and unlike
// logrotate. Copying or compressing files also changes their times, but all at once.
func (l *log) numbersAscend(files []*candidate) bool {
	numbered := slices.DeleteFunc(slices.Clone(files), func(c *candidate) bool { return c.live || c.name.number < 0 })
	slices.SortFunc(numbered, func(a, b *candidate) int { return a.name.number - b.name.number })
	for i := 1; i < len(numbered); i++ {
		before, after := numbered[i-1], numbered[i]
		if after.Modified < before.Modified || len(after.name.stems) > len(before.name.stems) {
			return false
		}
	}
	if len(numbered) < 2 {
		return false
	}
	known := func(c *candidate) bool {
		return slices.ContainsFunc(l.parts, func(p *part) bool { return p.File.identity == c.identity })
	}
	lowest, highest := numbered[0], numbered[len(numbered)-1]
	return highest.Modified-lowest.Modified > int64(2*time.Second) || known(lowest) && !known(highest) && len(highest.name.stems) == 1
}

// siblings returns the names that files rotated from the live one have. A link
// may lead to a name that is dated itself.
func (w *view) siblings(listed *listing) []string {
	stem := w.name
	if r := parseName(stem); w.linked && r.date != "" {
		stem = r.stem()
	}
	var names []string
	prefix := strings.TrimSuffix(stem, filepath.Ext(stem))
	for _, entry := range listed.from(prefix) {
		other := entry.Name()
		if !strings.HasPrefix(other, prefix) {
			break
		}
		if other == w.name || len(other) == len(prefix) || !strings.ContainsAny(other[len(prefix):][:1], "-_.") {
			continue
		}
		// While both are there, the compressed one is still being written.
		if r := parseName(other); slices.Contains(r.stems, stem) && (r.plain == other || listed.find(r.plain) == nil) {
			names = append(names, other)
		}
	}
	return names
}

// listedAlike reports whether alike holds for each of the view's folders, as it was listed and as it is now.
func (w *view) listedAlike(list lister, alike func(before, now *listing) bool) bool {
	return alike(w.listing, list(w.folder)) && !slices.ContainsFunc(w.olddirs, func(o olddir) bool { return !alike(o.listing, list(o.path)) })
}

// same reports whether two views have the same files under the same names, and,
// if strict, whether those that are not being read are also unchanged.
func (w *view) same(other *view, strict bool) bool {
	return w.borrowed == other.borrowed && slices.EqualFunc(w.files, other.files, func(a, b *candidate) bool {
		reading := a.live || a.owner != nil && a.owner.handle != nil
		return a.path == b.path && a.live == b.live && a.identity == b.identity && (!strict || reading || a.signature == b.signature)
	})
}

// release closes the files that no part took.
func (w *view) release() {
	for _, c := range w.files {
		if c.handle != nil {
			c.handle.close()
			c.handle = nil
		}
	}
}

// claims give each file to one log, so that one which is renamed or linked from
// one matching name to another is not read twice.
type claims struct {
	mu     sync.Mutex
	owners map[identity]*claim
}

type claim struct {
	log *log
	// seenAt is where another log has come across the file.
	seenAt string
}

// allows reports whether no other log has the file. If one has, it is told where the file is.
func (cs *claims) allows(l *log, c *candidate) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	held := cs.owners[c.identity]
	if held != nil && held.log != l && held.seenAt != c.path {
		held.seenAt = c.path
		held.log.sighted.Store(true)
	}
	return held == nil || held.log == l
}

func (cs *claims) sighting(id identity) string {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if held := cs.owners[id]; held != nil {
		return held.seenAt
	}
	return ""
}

// take reports whether l has the file now.
func (cs *claims) take(l *log, id identity) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.owners == nil {
		cs.owners = map[identity]*claim{}
	}
	if cs.owners[id] == nil {
		cs.owners[id], l.claimed = &claim{log: l}, append(l.claimed, id)
	}
	return cs.owners[id].log == l
}

// update makes l's claims those of its parts.
func (cs *claims) update(l *log) {
	var ids []identity
	for _, p := range l.parts {
		if p.File.identity != (identity{}) && cs.take(l, p.File.identity) {
			ids = append(ids, p.File.identity)
		}
	}
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, id := range l.claimed {
		if !slices.Contains(ids, id) {
			delete(cs.owners, id)
		}
	}
	l.claimed = ids
}
