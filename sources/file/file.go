package file

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/bmatcuk/doublestar/v4"

	"riffle/sources"
	"riffle/sources/file/internal/rotation"
	"riffle/sources/internal/split"
	"riffle/sources/lines"
)

func init() { sources.Register("file", configure) }

type source struct {
	patterns
	// workDir is what relative paths start at, if there are any.
	workDir string
	// olddir is where files are rotated to. If relative, it starts at each log's directory.
	olddir    string
	fromStart bool
	rules     split.Rules
	running   atomic.Pointer[supervisor]
	// paths has an entry for each pattern of include, as it was given.
	paths atomic.Pointer[[]sources.Path]
}

func configure(o sources.Options) sources.Source {
	s := &source{fromStart: o.OneOf("from", "end", "start") == "start", rules: split.Rules(lines.FormatOf(o))}
	var paths []sources.Path
	for _, path := range o.Paths("paths") {
		pattern := absolutePattern(path)
		if slices.Contains(s.include, pattern) {
			continue
		}
		s.include = append(s.include, pattern)
		paths = append(paths, sources.Path{Path: path})
		if !filepath.IsAbs(path) {
			s.workDir, _ = os.Getwd()
		}
	}
	s.paths.Store(&paths)
	s.olddir = o.Text("olddir", "")
	s.exclude = o.Texts("exclude")
	for i, path := range o.Paths("exclude") {
		if filepath.Base(s.exclude[i]) != s.exclude[i] {
			s.exclude[i] = absolutePattern(path)
		}
	}
	if len(s.include) == 0 {
		o.Fail("paths", "a file source needs paths: files or globs")
	}
	for key, list := range map[string][]string{"paths": s.include, "exclude": s.exclude} {
		for _, pattern := range list {
			if !doublestar.ValidatePathPattern(pattern) {
				o.Fail(key, fmt.Sprintf(`%q is not a valid glob: put \ before a [ or { that is part of a name`, pattern))
			}
		}
	}
	return s
}

// Paths implements sources.Locator.
func (s *source) Paths() []sources.Path { return *s.paths.Load() }

// shown names a file in violations the way its path was given.
func (s *source) shown(path string) string {
	if rest, below := strings.CutPrefix(path, s.workDir+"/"); below && s.workDir != "" {
		return rest
	}
	return path
}

// OldestFirst sorts the files that were rotated from one log by age, as their
// names tell it. Different logs keep the order in which they first appear.
func OldestFirst(paths []string) { rotation.OldestFirst(paths) }
