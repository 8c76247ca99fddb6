package file

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// finder knows where a log's files are to be looked for, and which of them are new. It opens none.
type finder struct {
	*shared
	self *peer
	// parts are only read here.
	parts   *partList
	arrival arrival
	// These are stored, and position explains them.
	hadLive bool
	liveAt  int64
	ignored []disk.Signature
	scheme  rotation.Scheme
}

// arrival says how a log came to be followed, until its first reconcile has dealt with that.
//
//	restored, discovered or atFirstStart → followed
type arrival uint8

const (
	followed arrival = iota
	// restored is a log that has been unwatched for some downtime.
	restored
	discovered
	// atFirstStart is a log that was there when its source began for the very first time.
	atFirstStart
)

// look finds the log's files without opening them.
func (f *finder) look(list disk.Lister) (view, error) {
	target := disk.Resolve(f.self.path)
	w := view{dir: filepath.Dir(target), name: filepath.Base(target), isLinked: target != f.self.path, listings: map[string]*disk.Listing{}}
	noted := func(dir string) *disk.Listing {
		if w.listings[dir] == nil {
			w.listings[dir] = list(dir)
		}
		return w.listings[dir]
	}
	// In this order, a live file that is rotated meanwhile is seen twice, and not missed.
	s, err := disk.Stat(target)
	rotated := f.rotatedPaths(&w, noted)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return w, err
	case !s.Regular:
		return w, fmt.Errorf("%s is not a regular file: for a folder write a glob, and for a pipe use standard input", f.self.path)
	default:
		live := &candidate{path: target, Status: s, kind: rotation.Live, isWanted: true}
		w.isBorrowed = !f.claims.allows(f.self, live)
		if !w.isBorrowed {
			w.live = live
		}
	}
	for _, named := range rotated {
		f.consider(&w, named.path, named.kind)
	}
	for _, p := range f.parts.all {
		if path := cmp.Or(f.claims.sighting(p.File.Identity), p.Path); path != target {
			f.consider(&w, path, rotation.Other)
		}
	}
	if len(w.files) > 1 {
		sorted := w.describe(f.parts)
		rotation.SortByAge(sorted)
		for i, file := range sorted {
			w.files[i] = w.byPath[file.Path]
		}
	}
	if w.live != nil {
		w.files = append(w.files, w.live)
	}
	return w, nil
}

type namedPath struct {
	path string
	kind rotation.Kind
}

// rotatedPaths returns the paths whose names say that they were rotated from the log.
func (f *finder) rotatedPaths(w *view, list disk.Lister) []namedPath {
	var paths []namedPath
	for _, name := range w.usualNames(list(w.dir)) {
		paths = append(paths, namedPath{filepath.Join(w.dir, name), rotation.Usual})
	}
	for _, o := range f.olddirs(w.dir, w.name, list(w.dir), list) {
		for _, name := range w.usualNames(o.listing) {
			if path := filepath.Join(o.path, name); !o.implied || f.matches(path) {
				paths = append(paths, namedPath{path, rotation.Usual})
			}
		}
	}
	for _, path := range schemePaths(f.scheme.OrUsualFor(w.name), w.dir, list) {
		paths = append(paths, namedPath{path, rotation.InScheme})
	}
	return paths
}

// schemePaths returns what fits a scheme below a directory.
func schemePaths(s rotation.Scheme, dir string, list disk.Lister) []string {
	if len(s) == 0 {
		return nil
	}
	var paths []string
	listed := list(dir)
	prefix, _ := s[0].LiteralPrefix()
	for _, entry := range listed.WithPrefix(prefix) {
		path := filepath.Join(dir, entry.Name())
		switch {
		case !s[0].MatchString(rotation.PlainName(entry.Name())):
		case len(s) > 1:
			paths = append(paths, schemePaths(s[1:], path, list)...)
		case !isBeingCompressed(listed, entry.Name()):
			paths = append(paths, path)
		}
	}
	return paths
}

// consider adds a file to the view, unless that has it or it is not the log's.
func (f *finder) consider(w *view, path string, k rotation.Kind) {
	if w.byPath[path] != nil {
		return
	}
	s, err := disk.Stat(path)
	if err != nil || !s.Regular || w.has(s.Identity) {
		return
	}
	isIn := func(p *part) bool { return p.File.Identity == s.Identity }
	// An older file in the scheme is history, or else a neighbour that only looks like one of ours.
	if k == rotation.InScheme && !f.isNew(s) && !f.hasIgnored(s.Identity) && !f.parts.has(isIn) {
		return
	}
	c := f.newCandidate(path, s, k)
	if f.claims.allows(f.self, c) {
		w.insert(len(w.files), c)
	}
}

func (f *finder) newCandidate(path string, s disk.Status, k rotation.Kind) *candidate {
	c := &candidate{path: path, name: rotation.ParseName(filepath.Base(path)), Status: s, kind: k, isWanted: f.matches(path)}
	c.isHistory = f.isHistory(c)
	return c
}

// isNew reports whether a file was born since the log was last known not to have been rotated.
func (f *finder) isNew(s disk.Status) bool { return s.Created() >= f.liveAt }

// isHistory reports whether a rotated file was finished before the source's first start.
func (f *finder) isHistory(c *candidate) bool {
	const timeGrain = time.Second
	isUnseen := f.arrival == discovered || f.arrival == atFirstStart
	if c.isWanted && isUnseen {
		return false
	}
	return f.arrival == atFirstStart || c.Modified < f.since.Add(-timeGrain).UnixNano()
}

// stillSees reports whether a second look agrees with a view. The names are compared
// too, since a file that is renamed between a listing and a look at it is in neither place.
func (f *finder) stillSees(w *view, agrees func(*view) bool) bool {
	list := f.dirs.List
	again, err := f.look(list)
	if err != nil || !agrees(&again) {
		return false
	}
	asBefore := func(dir string) *disk.Listing {
		if before := w.listings[dir]; before != nil {
			return before
		}
		return &disk.Listing{}
	}
	return w.isListedAsBefore(list) || slices.Equal(f.rotatedPaths(w, asBefore), f.rotatedPaths(w, list))
}

// learnScheme takes the log's scheme from a file that has one of its parts, and reports whether that is a new one.
func (f *finder) learnScheme(w *view, c *candidate) bool {
	rotated, err := filepath.Rel(w.dir, c.path)
	// A link's targets are not rotated from each other, and a hidden file is on its way to another name.
	if err != nil || w.isLinked || c.kind != rotation.Other || strings.HasPrefix(filepath.Base(rotated), ".") {
		return false
	}
	learnt := rotation.SchemeOf(w.name, rotated)
	if learnt == nil || learnt.String() == f.scheme.String() {
		return false
	}
	f.scheme = learnt
	return true
}

func (f *finder) hasIgnored(id disk.Identity) bool {
	return slices.ContainsFunc(f.ignored, func(s disk.Signature) bool { return s.Identity == id })
}
