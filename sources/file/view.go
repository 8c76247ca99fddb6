package file

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// candidate is a file that may have a part of a log. It lasts as long as its view.
//
// It is free until it has an owner, and has one exactly while it is that part's place. A free one may be
// ignored, which does not keep a lost part from being found in it.
type candidate struct {
	path string
	name rotation.Name
	disk.Status
	kind rotation.Kind
	// isWanted says that the source's patterns match it.
	isWanted bool

	// handle is nil if a part has it, or if the file is not worth opening or is denied.
	handle *disk.Handle
	denied error
	// fingerprint is as of this view.
	fingerprint []byte
	owner       *part
	// isIgnored is for a file that has nothing new, unless a part is lost.
	isIgnored bool
	// ahead is, for the live file, the end of a copy of it.
	ahead content.Chunk
	// blank is the part that held the file's place while it was empty, or nil.
	blank *part
	// isLatest says, during adopt, that no newer file has a part.
	isLatest bool
}

func (c *candidate) readFingerprint() {
	c.handle.Sniff()
	c.fingerprint = c.handle.Fingerprint()
	c.handle.Rest()
}

// view is a log's files at one moment.
type view struct {
	// files are oldest first. They include live, unless that is nil.
	files []*candidate
	live  *candidate
	// byPath and identities have the files other than live. They are nil while there is none.
	byPath     map[string]*candidate
	identities map[disk.Identity]bool
	// dir and name are the live file's, after any links.
	dir, name string
	isLinked  bool
	// listings are all that the view was made from, by their directories.
	listings map[string]*disk.Listing
	// isBorrowed says that the live file belongs to another log.
	isBorrowed bool
}

// look finds the log's files without opening them.
func (l *log) look(list disk.Lister) (view, error) {
	target := disk.Resolve(l.path)
	w := view{dir: filepath.Dir(target), name: filepath.Base(target), isLinked: target != l.path, listings: map[string]*disk.Listing{}}
	noted := func(dir string) *disk.Listing {
		if w.listings[dir] == nil {
			w.listings[dir] = list(dir)
		}
		return w.listings[dir]
	}
	// In this order, a live file that is rotated meanwhile is seen twice, and not missed.
	s, err := disk.Stat(target)
	rotated := l.rotatedPaths(&w, noted)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return w, err
	case !s.Regular:
		return w, fmt.Errorf("%s is not a regular file: for a folder write a glob, and for a pipe use standard input", l.path)
	default:
		live := &candidate{path: target, Status: s, kind: rotation.Live, isWanted: true}
		w.isBorrowed = !l.supervisor.claims.allows(l, live)
		if !w.isBorrowed {
			w.live = live
		}
	}
	for _, named := range rotated {
		l.consider(&w, named.path, named.kind)
	}
	for _, p := range l.parts {
		if path := cmp.Or(l.supervisor.claims.sighting(p.File.Identity), p.Path); path != target {
			l.consider(&w, path, rotation.Other)
		}
	}
	if len(w.files) > 1 {
		sorted := l.describe(&w)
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
func (l *log) rotatedPaths(w *view, list disk.Lister) []namedPath {
	var paths []namedPath
	for _, name := range w.usualNames(list(w.dir)) {
		paths = append(paths, namedPath{filepath.Join(w.dir, name), rotation.Usual})
	}
	for _, o := range l.supervisor.olddirs(w.dir, w.name, list(w.dir), list) {
		for _, name := range w.usualNames(o.listing) {
			if path := filepath.Join(o.path, name); !o.implied || l.supervisor.matches(path) {
				paths = append(paths, namedPath{path, rotation.Usual})
			}
		}
	}
	for _, path := range schemePaths(l.Scheme.OrUsualFor(w.name), w.dir, list) {
		paths = append(paths, namedPath{path, rotation.InScheme})
	}
	return paths
}

// consider adds a file to the view, unless that has it or it is not the log's.
func (l *log) consider(w *view, path string, k rotation.Kind) {
	if w.byPath[path] != nil {
		return
	}
	s, err := disk.Stat(path)
	if err != nil || !s.Regular || w.has(s.Identity) {
		return
	}
	// An older file in the scheme is history, or else a neighbour that only looks like one of ours.
	if k == rotation.InScheme && !l.isNew(s) && !l.knows(s.Identity) {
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
		w.identities = map[disk.Identity]bool{}
	}
	w.files = slices.Insert(w.files, index, c)
	w.byPath[c.path] = c
	w.identities[c.Identity] = true
}

func (l *log) newCandidate(path string, s disk.Status, k rotation.Kind) *candidate {
	return &candidate{path: path, name: rotation.ParseName(filepath.Base(path)), Status: s, kind: k, isWanted: l.supervisor.matches(path)}
}

// isNew reports whether a file was born since the log was last known not to have been rotated.
func (l *log) isNew(s disk.Status) bool { return s.Created() >= l.LiveAt }

func (l *log) knows(id disk.Identity) bool {
	return slices.ContainsFunc(l.parts, func(p *part) bool { return p.File.Identity == id }) ||
		slices.ContainsFunc(l.Ignored, func(s disk.Signature) bool { return s.Identity == id })
}

func (w *view) has(id disk.Identity) bool {
	return w.live != nil && w.live.Identity == id || w.identities[id]
}

// usualNames returns the names that files rotated from the live one commonly
// have. A link may lead to a name that is dated itself.
func (w *view) usualNames(listed *disk.Listing) []string {
	stem := w.name
	if r := rotation.ParseName(stem); w.isLinked && r.Date != "" {
		stem = r.Stem()
	}
	var names []string
	prefix := strings.TrimSuffix(stem, filepath.Ext(stem))
	for _, entry := range listed.WithPrefix(prefix) {
		other := entry.Name()
		added := other[len(prefix):]
		if other == w.name || added == "" || !strings.ContainsAny(added[:1], "-_.") {
			continue
		}
		// The live file may have begun anew since it was compressed in place.
		if r := rotation.ParseName(other); slices.Contains(r.Stems, stem) && (r.Plain == w.name || !isBeingCompressed(listed, other)) {
			names = append(names, other)
		}
	}
	return names
}

// isListedAsBefore reports whether none of the view's directories has changed.
func (w *view) isListedAsBefore(list disk.Lister) bool {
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
		return twin == nil || twin.Identity != c.Identity
	})
}

// isUnchangedIn is hasSameFiles, with no change either to the files that are not being read.
func (w *view) isUnchangedIn(other *view) bool {
	return w.hasSameFiles(other) && !slices.ContainsFunc(w.files, func(c *candidate) bool {
		isBeingRead := c.kind == rotation.Live || c.owner != nil && c.owner.handle != nil
		return !isBeingRead && other.at(c.path).Signature != c.Signature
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
			c.handle.Close()
			c.handle = nil
		}
	}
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

// isBeingCompressed is for a compressed file. While its plain form is there too, it is still being written.
func isBeingCompressed(listed *disk.Listing, name string) bool {
	plain := rotation.PlainName(name)
	return plain != name && listed.Find(plain) != nil
}

// sortByTurn is for files that the writer has used one after the other, with none renamed.
func sortByTurn(files []*candidate) {
	slices.SortStableFunc(files, func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(a.Modified, b.Modified), rotation.CompareNaturally(a.path, b.path))
	})
}

func (c *candidate) described() rotation.File {
	return rotation.File{Path: c.path, Name: c.name, Kind: c.kind, Modified: c.Modified}
}

// describe returns the view's files for package rotation.
func (l *log) describe(w *view) []rotation.File {
	isKnown := map[disk.Identity]bool{}
	for _, p := range l.parts {
		isKnown[p.File.Identity] = true
	}
	files := make([]rotation.File, len(w.files))
	for i, c := range w.files {
		files[i] = c.described()
		files[i].IsKnown = isKnown[c.Identity]
		files[i].IsUnread = c.owner == nil && !c.isIgnored && !l.isHistory(c)
	}
	return files
}
