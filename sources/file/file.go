// Package file is the source of type file. It follows files through rotation
// and downtime, and reads each line once and in order.
//
// A log is a live path together with the files that were rotated from it, its
// parts. The source finds logs, each log's reconcile works out which file is
// which part, and each log's reader sends the parts' lines, oldest part first.
package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"go.uber.org/zap"

	"riffle/sources"
	"riffle/sources/internal/split"
	"riffle/sources/lines"
)

func init() { sources.Register("file", configure) }

const (
	// A survey finds new files, and backs up the watcher.
	surveyWatched, surveyUnwatched = time.Second, 250 * time.Millisecond
	// countBudget bounds what a first start reads only to number lines: about a second's worth.
	countBudget = 1 << 30
)

type source struct {
	patterns
	// workDir is what relative paths start at, if there are any.
	workDir string
	// olddir is where files are rotated to. If relative, it starts at each log's folder.
	olddir    string
	fromStart bool
	rules     split.Rules
	running   atomic.Pointer[supervisor]
}

func configure(o sources.Options) sources.Source {
	s := &source{fromStart: o.OneOf("from", "end", "start") == "start", rules: split.Rules(lines.FormatOf(o))}
	for _, path := range o.Paths("paths") {
		s.include = append(s.include, anchor(path))
		if !filepath.IsAbs(path) {
			s.workDir, _ = os.Getwd()
		}
	}
	s.olddir, s.exclude = o.Text("olddir", ""), o.Texts("exclude")
	for i, path := range o.Paths("exclude") {
		if filepath.Base(s.exclude[i]) != s.exclude[i] {
			s.exclude[i] = anchor(path)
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

// shown names a file in violations the way its path was given.
func (s *source) shown(path string) string {
	if rest, below := strings.CutPrefix(path, s.workDir+"/"); below && s.workDir != "" {
		return rest
	}
	return path
}

// supervisor is one Run of a source.
type supervisor struct {
	*source
	sink    sources.Sink
	since   time.Time
	folders folders
	claims  claims
	known   pathSet // of logs, for their readers
	readers sync.WaitGroup
	start   func(*log)

	mu        sync.Mutex // held for a whole survey
	logs      map[string]*log
	found     discovery
	stopped   bool
	countable atomic.Int64
}

func (s *source) Run(ctx context.Context, sink sources.Sink) error {
	if !canFollow {
		return errors.New("following files needs Linux, macOS or BSD")
	}
	saved := sink.Saved()
	v := &supervisor{source: s, sink: sink, since: saved.Since, logs: map[string]*log{}, known: pathSet{paths: map[string]bool{}}}
	v.start = func(l *log) { v.readers.Go(func() { l.follow(ctx) }) }
	v.countable.Store(countBudget)
	defer v.stop()
	if err := v.open(ctx, saved); err != nil || ctx.Err() != nil {
		return err
	}
	s.running.Store(v)
	sink.Ready()

	interval := surveyWatched
	if !canWatch() {
		interval = surveyUnwatched
		sink.Logger().Warn("inotify is not available, so files are polled", zap.Duration("every", interval))
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			v.survey()
		}
	}
}

// open takes up the saved logs and those that are there now, and sends each one's first position.
func (v *supervisor) open(ctx context.Context, saved sources.Saved) error {
	restored := map[string]position{}
	for path, data := range saved.Positions {
		p, err := parsePosition(data)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		restored[path] = p
	}
	for _, path := range slices.Sorted(maps.Keys(restored)) {
		if v.matches(path) {
			v.add(path).restore(restored[path])
		} else {
			v.sink.Open(path).Close()
		}
	}
	fresh := v.discover(v.folders.list)
	for _, l := range fresh {
		// A file that the old options could have had, and did not, is new only to these.
		l.firstStart = saved.First
		if s, err := statPath(l.path); !saved.Changed.IsZero() {
			l.firstStart = err == nil && cmp.Or(s.Born, s.Modified) < saved.Changed.Add(-tick).UnixNano()
		}
	}
	for _, path := range slices.Sorted(maps.Keys(v.logs)) {
		l := v.logs[path]
		l.announce(ctx)
		v.start(l)
	}
	v.warnOfAbsence()
	return nil
}

func (v *supervisor) warnOfAbsence() {
	for _, pattern := range v.include {
		if found, _ := doublestar.FilepathGlob(pattern, globOptions(pattern)...); len(found) == 0 {
			v.sink.Logger().Warn("no file is there yet: it is read from its start once it appears", zap.String("path", pattern))
		}
	}
}

func (v *supervisor) add(path string) *log {
	l := &log{v: v, path: path, stream: v.sink.Open(path), wake: make(chan struct{}, 1), unseen: true, stale: true}
	v.logs[path] = l
	v.known.add(path)
	return l
}

// Survey implements sources.Surveyor.
func (s *source) Survey() {
	if v := s.running.Load(); v != nil {
		v.survey()
	}
}

func (v *supervisor) survey() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.stopped {
		return
	}
	list := v.folders.round()
	for _, l := range v.discover(list) {
		v.start(l)
	}
	now := time.Now()
	for path, l := range v.logs {
		if l.survey(list, now) {
			delete(v.logs, path)
			v.known.remove(path)
			v.found = discovery{} // the path may still be there, as a dangling link
		}
	}
	v.folders.forget(now)
}

func (v *supervisor) stop() {
	v.running.Store(nil)
	v.mu.Lock()
	v.stopped = true
	v.mu.Unlock()
	v.readers.Wait()
}
