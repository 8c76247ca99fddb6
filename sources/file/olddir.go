package file

import (
	"path/filepath"
	"slices"

	"github.com/bmatcuk/doublestar/v4"

	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// olddir is a directory, other than a log's own, that its files may be rotated into.
type olddir struct {
	path    string
	listing *disk.Listing
	// implied is for a directory that the options do not name. Only files in it that the patterns match count.
	implied bool
}

// olddirOf returns the directory that the options name for a log's directory, which may be that directory itself.
func (s *source) olddirOf(dir string) string {
	if filepath.IsAbs(s.olddir) {
		return filepath.Clean(s.olddir)
	}
	return filepath.Join(dir, s.olddir)
}

// olddirs returns the directory that the options name for a live file, and each
// directory directly below its own that the patterns reach and that has no log of that name.
func (v *shared) olddirs(dir, name string, own *disk.Listing, list disk.Lister) []olddir {
	var found []olddir
	named := v.olddirOf(dir)
	if named != dir {
		found = append(found, olddir{path: named, listing: list(named)})
	}
	for _, below := range own.Subdirs {
		path := filepath.Join(dir, below)
		if path == named || !v.reaches(path) {
			continue
		}
		listed := list(path)
		if listed.Find(name) == nil && v.registry.find(filepath.Join(path, name)) == nil {
			found = append(found, olddir{path: path, listing: listed, implied: true})
		}
	}
	return found
}

// reaches reports whether a file directly in the directory could be matched.
func (p *patterns) reaches(dir string) bool {
	return slices.ContainsFunc(p.include, func(pattern string) bool {
		return doublestar.PathMatchUnvalidated(filepath.Dir(pattern), dir) ||
			doublestar.PathMatchUnvalidated(pattern, filepath.Join(dir, "*"))
	})
}

// rotatedFrom returns the live path, in another directory, that a matched path was
// rotated from, or "". byName has the paths that may be live, by their last element.
func (v *shared) rotatedFrom(path string, byName map[string][]string, list disk.Lister) string {
	hasPath := func(o olddir) bool { return o.path == filepath.Dir(path) }
	for _, stem := range rotation.ParseName(filepath.Base(path)).Stems {
		for _, live := range byName[stem] {
			dir := filepath.Dir(live)
			if slices.ContainsFunc(v.olddirs(dir, stem, list(dir), list), hasPath) {
				return live
			}
		}
	}
	return ""
}
