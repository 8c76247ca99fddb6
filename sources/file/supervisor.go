package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"go.uber.org/zap"

	"riffle/sources"
	"riffle/sources/file/internal/disk"
)

const (
	// A survey finds new files, and backs up the watcher.
	surveyWatched, surveyUnwatched = time.Second, 250 * time.Millisecond
	// countBudget bounds what a first start reads only to number lines: about a second's worth.
	countBudget = 1 << 30
)

// shared is what the logs of one Run have in common. It is safe for concurrent use.
type shared struct {
	*source
	sink sources.Sink
	// since is the source's very first start.
	since    time.Time
	dirs     disk.Dirs
	claims   claims
	registry registry
	// countable is what is left of countBudget.
	countable atomic.Int64
}

// supervisor is one Run of a source.
type supervisor struct {
	*shared
	readers sync.WaitGroup
	start   func(*log)

	mu      sync.Mutex // held for a whole survey
	logs    map[string]*log
	found   discovery
	stopped bool
}

func (s *source) Run(ctx context.Context, sink sources.Sink) error {
	if !disk.CanFollow {
		return errors.New("following files needs Linux, macOS or BSD")
	}
	saved := sink.Saved()
	v := &supervisor{shared: &shared{source: s, sink: sink, since: saved.Since}, logs: map[string]*log{}}
	v.start = func(l *log) { v.readers.Go(func() { l.follow(ctx) }) }
	v.countable.Store(countBudget)
	defer v.stop()
	if err := v.open(ctx, saved); err != nil || ctx.Err() != nil {
		return err
	}
	s.running.Store(v)
	sink.Ready()

	interval := surveyWatched
	if !disk.CanWatch() {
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
			v.mu.Lock()
			v.noteMissing()
			v.mu.Unlock()
		}
	}
}

// open takes up the saved logs and those that are there now, and sends each one's first position.
func (v *supervisor) open(ctx context.Context, saved sources.Saved) error {
	restored, err := v.restore(saved.Positions)
	if err != nil {
		return err
	}
	fresh := v.discover(v.dirs.List)
	for _, l := range fresh {
		if wasThereFromTheStart(l.path, saved) {
			l.finder.arrival = atFirstStart
		}
	}
	// A file goes to the first log that wants it, and the log that was written last has the best claim.
	slices.SortStableFunc(restored, func(a, b *log) int { return cmp.Compare(b.finder.liveAt, a.finder.liveAt) })
	for _, l := range slices.Concat(restored, fresh) {
		l.announce(ctx)
	}
	for _, l := range v.logs {
		v.start(l)
	}
	v.noteMissing()
	v.warnOfAbsence()
	return nil
}

// restore adds the saved logs that are still wanted, and closes the streams of the others.
func (v *supervisor) restore(positions map[string][]byte) ([]*log, error) {
	parsed := map[string]position{}
	for path, data := range positions {
		p, err := parsePosition(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		parsed[path] = p
	}
	var restored []*log
	for _, path := range slices.Sorted(maps.Keys(parsed)) {
		if !v.matches(path) {
			v.sink.Open(path).Close()
			continue
		}
		l := v.add(path)
		l.restore(parsed[path])
		restored = append(restored, l)
	}
	return restored, nil
}

// wasThereFromTheStart is for a path that has no saved position.
func wasThereFromTheStart(path string, saved sources.Saved) bool {
	if saved.Changed.IsZero() {
		return saved.First
	}
	// A file that the old options could have had, and did not, is new only to these.
	s, err := disk.Stat(path)
	return err == nil && s.Created() < saved.Changed.Add(-disk.Tick).UnixNano()
}

func (v *supervisor) warnOfAbsence() {
	for i, path := range v.Paths() {
		if path.Missing {
			v.sink.Logger().Warn("no file is there yet: it is read from its start once it appears", zap.String("path", v.include[i]))
		}
	}
}

// noteMissing finds the patterns that match no file. It follows discover.
func (v *supervisor) noteMissing() {
	paths := slices.Clone(v.Paths())
	for i, pattern := range v.include {
		paths[i].Missing = !slices.ContainsFunc(v.found.matched, func(path string) bool {
			if !doublestar.PathMatchUnvalidated(pattern, path) {
				return false
			}
			// A literal path is matched whether it is there or not, and a link may lead nowhere.
			_, err := disk.Stat(path)
			return !errors.Is(err, fs.ErrNotExist)
		})
	}
	v.paths.Store(&paths)
}

func (v *supervisor) add(path string) *log {
	l := newLog(v.shared, path, v.sink.Open(path))
	v.logs[path] = l
	v.registry.add(&l.peer)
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
	list := v.dirs.Memoized()
	now := time.Now()
	known := slices.Collect(maps.Values(v.logs))
	fresh := v.discover(list)
	// The known logs choose first, since a new name is often one of their files.
	for _, l := range slices.Concat(known, fresh) {
		isOver := l.survey(list, now)
		if isOver {
			delete(v.logs, l.path)
			v.registry.remove(&l.peer)
			v.found.done = false // the path may still be there, as a dangling link
		}
	}
	for _, l := range fresh {
		v.start(l)
	}
	v.dirs.Forget(now)
}

func (v *supervisor) stop() {
	v.running.Store(nil)
	v.mu.Lock()
	v.stopped = true
	v.mu.Unlock()
	v.readers.Wait()
}

// IsTaken implements disk.Claims.
func (v *shared) IsTaken(id disk.Identity, path string) bool {
	return v.claims.isOthers(nil, id) || v.registry.isRead(path)
}

// Releases implements disk.Claims.
func (v *shared) Releases() uint64 { return v.claims.releases.Load() + v.registry.unreads.Load() }
