package file

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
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
