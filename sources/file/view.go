package file

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
)

// kind is why a file is among a log's candidates.
type kind uint8

const (
	// liveFile is the one at the log's own path.
	liveFile kind = iota
	// usualName is named as rotated files commonly are, and inScheme as this log's have been.
	usualName
	inScheme
	// otherName has any other name. It can only carry a part that is known.
	otherName
)

// candidate is a file that may have a part of a log. It lasts as long as its view.
//
// It is free until it has an owner, and has one exactly while it is that part's place. A free one may be
// ignored, which does not keep a lost part from being found in it.
type candidate struct {
	path string
	name rotatedName
	status
	kind kind
	// isWanted says that the source's patterns match it.
	isWanted bool

	// handle is nil if a part has it, or if the file is not worth opening or is denied.
	handle *handle
	denied error
	// fingerprint is as of this view.
	fingerprint []byte
	owner       *part
	// isIgnored is for a file that has nothing new, unless a part is lost.
	isIgnored bool
	// ahead is, for the live file, the end of a copy of it.
	ahead chunk
	// blank is the part that held the file's place while it was empty, or nil.
	blank *part
	// isLatest says, during adopt, that no newer file has a part.
	isLatest bool
}

func (c *candidate) readFingerprint() {
	c.handle.sniff()
	c.fingerprint = c.handle.fingerprint()
	c.handle.rest()
}

// view is a log's files at one moment.
type view struct {
	// files are oldest first. They include live, unless that is nil.
	files []*candidate
	live  *candidate
	// byPath and identities have the files other than live. They are nil while there is none.
	byPath     map[string]*candidate
	identities map[identity]bool
	// dir and name are the live file's, after any links.
	dir, name string
	isLinked  bool
	// listings are all that the view was made from, by their directories.
	listings map[string]*listing
	// isBorrowed says that the live file belongs to another log.
	isBorrowed bool
}

// look finds the log's files without opening them.
func (l *log) look(list lister) (view, error) {
	target := resolve(l.path)
	w := view{dir: filepath.Dir(target), name: filepath.Base(target), isLinked: target != l.path, listings: map[string]*listing{}}
	noted := func(dir string) *listing {
		if w.listings[dir] == nil {
			w.listings[dir] = list(dir)
		}
		return w.listings[dir]
	}
	// In this order, a live file that is rotated meanwhile is seen twice, and not missed.
	s, err := statPath(target)
	rotated := l.rotatedPaths(&w, noted)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return w, err
	case !s.regular:
		return w, fmt.Errorf("%s is not a regular file: for a folder write a glob, and for a pipe use standard input", l.path)
	default:
		live := &candidate{path: target, status: s, kind: liveFile, isWanted: true}
		w.isBorrowed = !l.supervisor.claims.allows(l, live)
		if !w.isBorrowed {
			w.live = live
		}
	}
	for _, named := range rotated {
		l.consider(&w, named.path, named.kind)
	}
	for _, p := range l.parts {
		if path := cmp.Or(l.supervisor.claims.sighting(p.File.identity), p.Path); path != target {
			l.consider(&w, path, otherName)
		}
	}
	l.sortByAge(w.files)
	if w.live != nil {
		w.files = append(w.files, w.live)
	}
	return w, nil
}

type namedPath struct {
	path string
	kind kind
}

// rotatedPaths returns the paths whose names say that they were rotated from the log.
func (l *log) rotatedPaths(w *view, list lister) []namedPath {
	var paths []namedPath
	for _, name := range w.usualNames(list(w.dir)) {
		paths = append(paths, namedPath{filepath.Join(w.dir, name), usualName})
	}
	for _, o := range l.supervisor.olddirs(w.dir, w.name, list(w.dir), list) {
		for _, name := range w.usualNames(o.listing) {
			if path := filepath.Join(o.path, name); !o.implied || l.supervisor.matches(path) {
				paths = append(paths, namedPath{path, usualName})
			}
		}
	}
	for _, path := range l.Scheme.orUsualFor(w.name).paths(w.dir, list) {
		paths = append(paths, namedPath{path, inScheme})
	}
	return paths
}

// consider adds a file to the view, unless that has it or it is not the log's.
func (l *log) consider(w *view, path string, k kind) {
	if w.byPath[path] != nil {
		return
	}
	s, err := statPath(path)
	if err != nil || !s.regular || w.has(s.identity) {
		return
	}
	// An older file in the scheme is history, or else a neighbour that only looks like one of ours.
	if k == inScheme && !l.isNew(s) && !l.knows(s.identity) {
		return
	}
	c := l.newCandidate(path, s, k)
	if l.supervisor.claims.allows(l, c) {
		w.insert(len(w.files), c)
	}
}

// insert is for any file but the live one.
func (w *view) insert(index int, c *candidate) {
	if w.byPath == nil {
		w.byPath = map[string]*candidate{}
		w.identities = map[identity]bool{}
	}
	w.files = slices.Insert(w.files, index, c)
	w.byPath[c.path] = c
	w.identities[c.identity] = true
}

func (l *log) newCandidate(path string, s status, k kind) *candidate {
	return &candidate{path: path, name: parseName(filepath.Base(path)), status: s, kind: k, isWanted: l.supervisor.matches(path)}
}

// isNew reports whether a file was born since the log was last known not to have been rotated.
func (l *log) isNew(s status) bool { return s.created() >= l.LiveAt }

func (l *log) knows(id identity) bool {
	return slices.ContainsFunc(l.parts, func(p *part) bool { return p.File.identity == id }) ||
		slices.ContainsFunc(l.Ignored, func(s signature) bool { return s.identity == id })
}

func (w *view) has(id identity) bool {
	return w.live != nil && w.live.identity == id || w.identities[id]
}

// usualNames returns the names that files rotated from the live one commonly
// have. A link may lead to a name that is dated itself.
func (w *view) usualNames(listed *listing) []string {
	stem := w.name
	if r := parseName(stem); w.isLinked && r.date != "" {
		stem = r.stem()
	}
	var names []string
	prefix := strings.TrimSuffix(stem, filepath.Ext(stem))
	for _, entry := range listed.from(prefix) {
		other := entry.Name()
		added, isAlike := strings.CutPrefix(other, prefix)
		if !isAlike {
			break
		}
		if other == w.name || added == "" || !strings.ContainsAny(added[:1], "-_.") {
			continue
		}
		// The live file may have begun anew since it was compressed in place.
		if r := parseName(other); slices.Contains(r.stems, stem) && (r.plain == w.name || !listed.isBeingCompressed(other)) {
			names = append(names, other)
		}
	}
	return names
}

// isListedAsBefore reports whether none of the view's directories has changed.
func (w *view) isListedAsBefore(list lister) bool {
	for dir, before := range w.listings {
		if list(dir) != before {
			return false
		}
	}
	return true
}

// hasSameFiles reports whether two views have the same files under the same names.
func (w *view) hasSameFiles(other *view) bool {
	if w.isBorrowed != other.isBorrowed || len(w.files) != len(other.files) {
		return false
	}
	return !slices.ContainsFunc(w.files, func(c *candidate) bool {
		twin := other.at(c.path)
		return twin == nil || twin.identity != c.identity
	})
}

// isUnchangedIn is hasSameFiles, with no change either to the files that are not being read.
func (w *view) isUnchangedIn(other *view) bool {
	return w.hasSameFiles(other) && !slices.ContainsFunc(w.files, func(c *candidate) bool {
		isBeingRead := c.kind == liveFile || c.owner != nil && c.owner.handle != nil
		return !isBeingRead && other.at(c.path).signature != c.signature
	})
}

func (w *view) at(path string) *candidate {
	if c := w.byPath[path]; c != nil {
		return c
	}
	if w.live != nil && w.live.path == path {
		return w.live
	}
	return nil
}

// free returns the readable files that no part has, oldest first.
func (w *view) free() []*candidate {
	return slices.DeleteFunc(slices.Clone(w.files), func(c *candidate) bool { return c.owner != nil || c.handle == nil })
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
