package file

import (
	"path/filepath"
	"slices"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
)

// olddir is a folder, other than a log's own, that its files may be rotated into.
type olddir struct {
	path    string
	listing *listing
	// implied is for a folder that the options do not name. Only files in it that the patterns match count.
	implied bool
}

// olddirs returns the folder that the options name for a live file, and each
// folder directly below its own that the patterns reach and that has no log of that name.
func (v *supervisor) olddirs(folder, name string, own *listing, list lister) []olddir {
	var found []olddir
	named := v.olddir
	if !filepath.IsAbs(named) {
		named = filepath.Join(folder, named)
	}
	if named = filepath.Clean(named); named != folder {
		found = append(found, olddir{path: named, listing: list(named)})
	}
	for _, below := range own.folders {
		if path := filepath.Join(folder, below); path != named && v.reaches(path) {
			if listed := list(path); listed.find(name) == nil && !v.known.has(filepath.Join(path, name)) {
				found = append(found, olddir{path: path, listing: listed, implied: true})
			}
		}
	}
	return found
}

// reaches reports whether a file directly in the folder could be matched.
func (p *patterns) reaches(folder string) bool {
	return slices.ContainsFunc(p.include, func(pattern string) bool {
		return doublestar.PathMatchUnvalidated(filepath.Dir(pattern), folder) || doublestar.PathMatchUnvalidated(pattern, filepath.Join(folder, "*"))
	})
}

// rotatedFrom returns the live path, in another folder, that a matched path was
// rotated from, or "". byName has the paths that may be live, by their last element.
func (v *supervisor) rotatedFrom(path string, byName map[string][]string, list lister) string {
	for _, stem := range parseName(filepath.Base(path)).stems {
		for _, live := range byName[stem] {
			folder := filepath.Dir(live)
			if slices.ContainsFunc(v.olddirs(folder, stem, list(folder), list), func(o olddir) bool { return o.path == filepath.Dir(path) }) {
				return live
			}
		}
	}
	return ""
}

// pathSet is safe for concurrent use.
type pathSet struct {
	mu    sync.Mutex
	paths map[string]bool
}

func (s *pathSet) has(path string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.paths[path]
}

func (s *pathSet) add(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.paths[path] = true
}

func (s *pathSet) remove(path string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.paths, path)
}
