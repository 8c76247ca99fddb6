package file

import (
	"errors"
	"io/fs"
	"slices"
	"time"

	"riffle/sources/file/internal/disk"
)

// hasChanged reports whether the log's files may no longer be as reconcile left them.
func (l *log) hasChanged(list disk.Lister) bool {
	if l.outcome != current || l.sighted.Load() || l.stage != inBacklog && slices.ContainsFunc(l.parts, (*part).hasFirstContent) {
		return true
	}
	live := l.view.live
	s, err := disk.Stat(l.path)
	isSameLive := live != nil && err == nil && s.Identity == live.Identity || live == nil && errors.Is(err, fs.ErrNotExist)
	if isSameLive && l.view.isListedAsBefore(list) && !l.hasIgnoredChanged() {
		l.noteLiveAt()
		return false
	}
	w, err := l.look(list)
	l.view.listings = w.listings
	if err != nil || !l.view.isUnchangedIn(&w) || l.hasIgnoredChanged() {
		l.outcome = stale
	}
	return l.outcome == stale
}

// noteLiveAt is for a live file that is still in its place. Its present time will not
// do: it may have been copied, emptied and written again since its content was verified.
func (l *log) noteLiveAt() {
	if live := l.view.live; live != nil && live.owner != nil {
		l.LiveAt = live.owner.checked
	}
}

// hasIgnoredChanged is needed because a file can grow without its directory changing.
func (l *log) hasIgnoredChanged() bool {
	return len(l.Ignored) > 0 && slices.ContainsFunc(l.view.files, func(c *candidate) bool {
		if !c.isIgnored || c.owner != nil {
			return false
		}
		s, err := disk.Stat(c.path)
		return err != nil || s.Signature != c.Signature
	})
}

// errUnsteady is for a view that no longer holds, because files or the scheme have changed.
var errUnsteady = errors.New("a rotation is under way")

// reconcile works out which file has which part.
func (l *log) reconcile(now time.Time) {
	const attempts = 10
	l.stage = unmeasured
	l.firstBusy = 0
	err := errUnsteady
	for i := 0; i < attempts && errors.Is(err, errUnsteady); i++ {
		l.sighted.Store(false)
		err = l.attempt(now)
	}
	l.trouble = nil
	switch {
	case errors.Is(err, errUnsteady):
		l.outcome = unsteady
	case errors.Is(err, errUndecided):
		l.outcome = undecided
	case err != nil:
		l.outcome = stale
		l.trouble = err
	case slices.ContainsFunc(l.parts, func(p *part) bool { return p.denied != nil }):
		l.outcome = stale
	default:
		l.outcome = current
	}
	l.supervisor.claims.update(l)
	l.publish()
}

func (l *log) attempt(now time.Time) error {
	w, err := l.look(l.supervisor.dirs.List)
	if err != nil {
		return err
	}
	err = l.openUnknown(&w)
	if err != nil {
		w.release()
		return err
	}
	l.view = w
	defer l.view.release()

	l.confirmRotated()
	// Rotated parts find their files first, or one of those could pass for a copy of the live file.
	l.traceAmongNamed()
	if err := l.confirmLive(); err != nil {
		return err
	}
	if err := l.trace(); err != nil {
		return err
	}
	l.noteLosses()
	if err := l.adopt(now); err != nil {
		return err
	}
	l.giveUpOnLost()
	l.prune(now)
	l.arrival = followed
	l.reconciled = now
	l.undecidedSince = time.Time{}
	return nil
}

// openUnknown opens the files that are not certainly those of parts, and makes sure that no rotation came between.
func (l *log) openUnknown(w *view) error {
	byInode := map[uint64][]*part{}
	for _, p := range l.parts {
		for _, inode := range p.inodes() {
			byInode[inode] = append(byInode[inode], p)
		}
	}
	for _, c := range w.files {
		if slices.ContainsFunc(byInode[c.Inode], func(p *part) bool { return p.isKnownAs(c) }) {
			continue
		}
		c.isIgnored = slices.ContainsFunc(l.Ignored, c.IsUnchangedIn)
		c.handle, c.denied = disk.Open(c.path, c.Identity)
		if errors.Is(c.denied, disk.ErrMoved) || errors.Is(c.denied, fs.ErrNotExist) {
			return errUnsteady
		}
		if c.handle != nil {
			c.readFingerprint()
		}
	}
	if !l.stillSees(w, w.hasSameFiles) {
		return errUnsteady
	}
	return nil
}

// stillSees reports whether a second look agrees with a view. The names are compared
// too, since a file that is renamed between a listing and a look at it is in neither place.
func (l *log) stillSees(w *view, agrees func(*view) bool) bool {
	list := l.supervisor.dirs.List
	again, err := l.look(list)
	if err != nil || !agrees(&again) {
		return false
	}
	asBefore := func(dir string) *disk.Listing {
		if before := w.listings[dir]; before != nil {
			return before
		}
		return &disk.Listing{}
	}
	return w.isListedAsBefore(list) || slices.Equal(l.rotatedPaths(w, asBefore), l.rotatedPaths(w, list))
}

// giveUpOnLost seals the parts that no file has, with a gap if they may have had more lines.
func (l *log) giveUpOnLost() {
	for _, p := range l.parts {
		if !p.isLost() {
			continue
		}
		switch {
		case p.Outdated:
			p.Gap = ""
		case p.Gap != "":
			p.dropHalfLine()
		}
		p.Truncated = false
		p.seal()
	}
}

// prune forgets parts that are gone for good, and the ignored files that are.
func (l *log) prune(now time.Time) {
	// A few are remembered for a while, in case their directory was only unmounted.
	const remembered = 4
	missing := 0
	for i, p := range slices.Backward(l.parts) {
		if !p.Sealed || p.place != nil || p.Gap != "" || len(p.Splitter.Carry) > 0 {
			continue
		}
		if p.Missing.IsZero() {
			p.Missing = now
		}
		isRecognisable := !p.Skipped && !p.isLeftover() && len(p.Fingerprint) > 0
		if isRecognisable {
			missing++
		}
		isStale := i < len(l.parts)-1 && now.Sub(p.Missing) > rememberFor
		if !isRecognisable || missing > remembered || isStale {
			l.parts = slices.Delete(l.parts, i, i+1)
		}
	}
	l.Ignored = nil
	for _, c := range l.view.files {
		if c.isIgnored && c.owner == nil {
			l.Ignored = append(l.Ignored, c.Signature)
		}
	}
}
