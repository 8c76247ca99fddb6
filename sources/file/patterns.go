package file

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// patterns say which paths a source wants.
type patterns struct {
	include []string
	exclude []string // one without a directory is for a file's name
}

var special = regexp.MustCompile(`[*?[\]{}\\]`)

// absolutePattern makes a pattern absolute. As much of it as names a file or directory that
// is there is taken literally, whatever characters that has.
func absolutePattern(pattern string) string {
	if absolute, err := filepath.Abs(pattern); err == nil {
		pattern = absolute
	}
	for there := pattern; there != filepath.Dir(there); there = filepath.Dir(there) {
		if _, err := os.Lstat(there); err == nil {
			return special.ReplaceAllString(there, `\$0`) + pattern[len(there):]
		}
	}
	return pattern
}

func isLiteral(pattern string) bool { return !strings.ContainsAny(pattern, `*?[{\`) }

func (p *patterns) matches(path string) bool {
	isIncluded := slices.ContainsFunc(p.include, func(pattern string) bool { return doublestar.PathMatchUnvalidated(pattern, path) })
	return isIncluded && !p.excludes(path)
}

func (p *patterns) excludes(path string) bool {
	return slices.ContainsFunc(p.exclude, func(pattern string) bool {
		return doublestar.PathMatchUnvalidated(pattern, path) || doublestar.PathMatchUnvalidated(pattern, filepath.Base(path))
	})
}

// globOptions keeps ** from going round a loop of links.
func globOptions(pattern string) []doublestar.GlobOption {
	if strings.Contains(pattern, "**") {
		return []doublestar.GlobOption{doublestar.WithFilesOnly(), doublestar.WithNoFollow()}
	}
	return []doublestar.GlobOption{doublestar.WithFilesOnly()}
}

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
