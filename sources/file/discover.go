package file

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"go.uber.org/zap"

	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// discovery is what the last search for logs depended on.
type discovery struct {
	done     bool
	listings map[string]*disk.Listing
	// matched are the paths that it found.
	matched []string
}

// discover adds and returns the logs that are new.
func (v *supervisor) discover(list disk.Lister) []*log {
	before := v.found
	unchanged := before.done
	for dir, old := range before.listings {
		unchanged = unchanged && list(dir) == old
	}
	if unchanged {
		return nil
	}
	v.found = discovery{done: true, listings: map[string]*disk.Listing{}}
	note := func(dir string) *disk.Listing {
		l := list(dir)
		old := before.listings[dir]
		hasFailed := l.Err != nil && !errors.Is(l.Err, fs.ErrNotExist)
		isReported := v.found.listings[dir] != nil || old != nil && old.Err != nil
		if hasFailed && !isReported {
			v.sink.Logger().Warn("cannot list a folder, so no file is found in it", zap.String("path", dir), zap.Error(l.Err))
		}
		v.found.listings[dir] = l
		return l
	}

	var fresh []*log
	matched := v.glob(note)
	v.found.matched = matched
	current := map[string]bool{}
	byName := map[string][]string{}
	for _, path := range slices.AppendSeq(slices.Clone(matched), maps.Keys(v.logs)) {
		name := filepath.Base(path)
		byName[name] = append(byName[name], path)
	}
	for _, path := range matched {
		live := v.logOf(path, byName, note)
		if live == "" {
			continue
		}
		current[live] = true
		if v.logs[live] == nil {
			fresh = append(fresh, v.add(live))
		}
	}
	for path, l := range v.logs {
		l.files.superseded.Store(!current[path] && v.logOf(path, byName, note) != path)
	}
	return oldestFirst(fresh)
}

// oldestFirst puts an original before its copies.
func oldestFirst(logs []*log) []*log {
	created := map[*log]int64{}
	for _, l := range logs {
		s, _ := disk.Stat(l.path)
		created[l] = s.Created()
	}
	slices.SortStableFunc(logs, func(a, b *log) int { return cmp.Compare(created[a], created[b]) })
	return logs
}

// glob returns the paths that match. A file that has been compressed since the
// source's first start counts by its plain name, for it may never have been seen under that.
func (v *supervisor) glob(list disk.Lister) []string {
	var paths []string
	for _, pattern := range v.include {
		if isLiteral(pattern) {
			paths = append(paths, pattern)
			continue
		}
		base, rest := doublestar.SplitPattern(pattern)
		list(base)
		// The pattern is valid, and listing errors were reported as they came.
		found, _ := doublestar.Glob(listedFS{base, list}, rest, globOptions(pattern)...)
		for _, path := range found {
			paths = append(paths, filepath.Join(base, path))
		}
		if strings.HasSuffix(rest, "*") {
			continue
		}
		found, _ = doublestar.Glob(listedFS{base, list}, rest+".{"+strings.Join(rotation.Compressions, ",")+"}", globOptions(pattern)...)
		for _, path := range found {
			if path := filepath.Join(base, path); v.isNewlyCompressed(path) {
				paths = append(paths, rotation.PlainName(path))
			}
		}
	}
	return slices.DeleteFunc(paths, func(path string) bool { return !v.matches(path) })
}

func (v *supervisor) isNewlyCompressed(path string) bool {
	if v.excludes(path) || v.logs[rotation.PlainName(path)] != nil {
		return false
	}
	s, err := disk.Stat(path)
	return err == nil && s.Modified >= v.since.Truncate(time.Second).UnixNano()
}

// logOf returns the live path of the log that a matched path belongs to, or ""
// for a link to a file that is matched by its own name too.
func (v *supervisor) logOf(path string, byName map[string][]string, list disk.Lister) string {
	dir, name := filepath.Split(path)
	listed := list(filepath.Clean(dir))
	if entry := listed.Find(name); entry != nil && entry.Type()&fs.ModeSymlink != 0 {
		if target := disk.Resolve(path); target != path && v.matches(target) {
			return ""
		}
	}
	if live, isTemporary := strings.CutSuffix(path, rotation.InTransit); isTemporary && v.logs[live] != nil {
		return live
	}
	r := rotation.ParseName(name)
	for _, stem := range slices.Backward(r.Stems) {
		// worker.1 and worker.2 may be two live files, unless there is a worker. So may dated ones.
		if live := dir + stem; stem != r.Plain && v.matches(live) && (listed.Find(stem) != nil || v.logs[live] != nil) {
			return live
		}
	}
	if live := v.rotatedFrom(path, byName, list); live != "" {
		return live
	}
	if plain := dir + r.Plain; v.matches(plain) {
		return plain
	}
	return path
}

// listedFS lets a glob run over cached listings.
type listedFS struct {
	base string
	list disk.Lister
}

func (f listedFS) Open(name string) (fs.File, error) { return os.Open(filepath.Join(f.base, name)) }

func (f listedFS) ReadDir(name string) ([]fs.DirEntry, error) {
	l := f.list(filepath.Join(f.base, name))
	return l.Entries, l.Err
}

func (f listedFS) Stat(name string) (fs.FileInfo, error) {
	path := filepath.Join(f.base, name)
	if name != "." {
		f.list(filepath.Dir(path)) // so that the search is repeated when this changes
	}
	return os.Stat(path)
}
