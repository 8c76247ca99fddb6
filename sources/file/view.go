package file

import (
	"cmp"
	"errors"
	"io"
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
	// isHistory says that it was finished before the source's first start.
	isHistory bool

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

// isEmptySoFar reports whether a file has no content yet, and is not damaged either.
func (c *candidate) isEmptySoFar() bool {
	if len(c.fingerprint) > 0 {
		return false
	}
	defer c.handle.Rest()
	_, err := c.handle.ReadInto(make([]byte, 1), 0)
	return err == nil || errors.Is(err, io.ErrUnexpectedEOF)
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

// ignored returns the files that have nothing new.
func (w *view) ignored() []disk.Signature {
	var ignored []disk.Signature
	for _, c := range w.files {
		if c.isIgnored && c.owner == nil {
			ignored = append(ignored, c.Signature)
		}
	}
	return ignored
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
func (w *view) describe(parts *partList) []rotation.File {
	isKnown := map[disk.Identity]bool{}
	for _, p := range parts.all {
		isKnown[p.File.Identity] = true
	}
	files := make([]rotation.File, len(w.files))
	for i, c := range w.files {
		files[i] = c.described()
		files[i].IsKnown = isKnown[c.Identity]
		files[i].IsUnread = c.owner == nil && !c.isIgnored && !c.isHistory
	}
	return files
}
