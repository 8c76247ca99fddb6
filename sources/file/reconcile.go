package file

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"riffle/sources/file/internal/disk"
)

// reconciler keeps a log's parts in step with its files.
type reconciler struct {
	finder *finder
	parts  *partList
	// superseded is set once the path is understood as another log's rotated name.
	superseded atomic.Bool

	// The rest is as the last reconcile left it.
	view    view
	outcome outcome
	trouble error
	// gap is reported with the log's first position.
	gap string
	// completed is when one last ran to its end.
	completed time.Time
	wait      wait
}

// outcome is how far the last reconcile can be relied on.
type outcome uint8

const (
	// stale needs another reconcile.
	stale outcome = iota
	// unsteady gave up, because files kept changing.
	unsteady
	// undecided waits for a file that is being written, to see what it is.
	undecided
	current
)

// hasChanged reports whether the log's files may no longer be as reconcile left them.
func (r *reconciler) hasChanged(list disk.Lister) bool {
	if r.outcome != current || r.finder.self.sighted.Load() || r.parts.stage != inBacklog && r.parts.has((*part).hasFirstContent) {
		return true
	}
	live := r.view.live
	s, err := disk.Stat(r.finder.self.path)
	isSameLive := live != nil && err == nil && s.Identity == live.Identity || live == nil && errors.Is(err, fs.ErrNotExist)
	if isSameLive && r.view.isListedAsBefore(list) && !r.hasIgnoredChanged() {
		r.noteLiveAt()
		return false
	}
	w, err := r.finder.look(list)
	r.view.listings = w.listings
	if err != nil || !r.view.isUnchangedIn(&w) || r.hasIgnoredChanged() {
		r.outcome = stale
	}
	return r.outcome == stale
}

// noteLiveAt is for a live file that is still in its place. Its present time will not
// do: it may have been copied, emptied and written again since its content was verified.
func (r *reconciler) noteLiveAt() {
	if live := r.view.live; live != nil && live.owner != nil {
		r.finder.liveAt = live.owner.checked
	}
}

// hasIgnoredChanged is needed because a file can grow without its directory changing.
func (r *reconciler) hasIgnoredChanged() bool {
	return len(r.finder.ignored) > 0 && slices.ContainsFunc(r.view.files, func(c *candidate) bool {
		if !c.isIgnored || c.owner != nil {
			return false
		}
		s, err := disk.Stat(c.path)
		return err != nil || s.Signature != c.Signature
	})
}

// mayHaveRotated is hasChanged for the moment after a read. It leaves a log that is undecided or stale to the next batch.
func (r *reconciler) mayHaveRotated() bool {
	return r.outcome == unsteady || r.outcome == current && r.hasChanged(r.finder.dirs.List)
}

// errUnsteady is for a view that no longer holds, because files or the scheme have changed.
var errUnsteady = errors.New("a rotation is under way")

// reconcile works out which file has which part.
func (r *reconciler) reconcile(now time.Time) {
	const attempts = 10
	r.parts.stage = unmeasured
	r.parts.firstBusy = 0
	err := errUnsteady
	for i := 0; i < attempts && errors.Is(err, errUnsteady); i++ {
		r.finder.self.sighted.Store(false)
		err = r.attempt(now)
	}
	r.trouble = nil
	switch {
	case errors.Is(err, errUnsteady):
		r.outcome = unsteady
	case errors.Is(err, errUndecided):
		r.outcome = undecided
	case err != nil:
		r.outcome = stale
		r.trouble = err
	case r.parts.has(func(p *part) bool { return p.denied != nil }):
		r.outcome = stale
	default:
		r.outcome = current
	}
}

func (r *reconciler) attempt(now time.Time) error {
	w, err := r.finder.look(r.finder.dirs.List)
	if err != nil {
		return err
	}
	err = r.openUnknown(&w)
	if err != nil {
		w.release()
		return err
	}
	r.view = w
	defer r.view.release()

	t := tracer{finder: r.finder, parts: r.parts, view: &r.view}
	if err := t.trace(); err != nil {
		return err
	}
	r.parts.noteLosses(r.finder.self.path)
	if !r.view.isBorrowed && !r.superseded.Load() {
		a := adopter{finder: r.finder, parts: r.parts, view: &r.view, now: now}
		if err := a.adopt(&r.wait); err != nil {
			return err
		}
		r.gap = cmp.Or(a.gap, r.gap)
	}
	r.parts.giveUpOnLost()
	r.parts.prune(now)
	r.finder.ignored = r.view.ignored()
	r.finder.arrival = followed
	r.completed = now
	r.wait = wait{}
	return nil
}

// openUnknown opens the files that are not certainly those of parts, and makes sure that no rotation came between.
func (r *reconciler) openUnknown(w *view) error {
	byInode := map[uint64][]*part{}
	for _, p := range r.parts.all {
		for _, inode := range p.inodes() {
			byInode[inode] = append(byInode[inode], p)
		}
	}
	for _, c := range w.files {
		if slices.ContainsFunc(byInode[c.Inode], func(p *part) bool { return p.isKnownAs(c) }) {
			continue
		}
		c.isIgnored = slices.ContainsFunc(r.finder.ignored, c.IsUnchangedIn)
		c.handle, c.denied = disk.Open(c.path, c.Identity)
		if errors.Is(c.denied, disk.ErrMoved) || errors.Is(c.denied, fs.ErrNotExist) {
			return errUnsteady
		}
		if c.handle != nil {
			c.readFingerprint()
		}
	}
	if !r.finder.stillSees(w, w.hasSameFiles) {
		return errUnsteady
	}
	return nil
}
