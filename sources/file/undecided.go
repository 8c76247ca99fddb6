package file

import (
	"errors"
	"path/filepath"
	"time"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// errUndecided is for a file that cannot be told from a copy until more of it is written.
var errUndecided = errors.New("a file is being written")

// Each wait has a limit, since the log's new lines wait too.
const (
	// A file that has not been written to for restTime is taken to be complete.
	restTime = 250 * time.Millisecond
	// rewriteTime is for a file that is emptied and written again.
	rewriteTime = time.Second
	// transferTime is for one that is about to be renamed or copied into place.
	transferTime = 10 * time.Second
)

// wait is how long a log has been undecided.
type wait struct{ since time.Time }

// holds reports whether that is less than a limit. The first limit that is not zero begins the wait.
func (w *wait) holds(limit time.Duration, now time.Time) bool {
	if limit == 0 {
		return false
	}
	if w.since.IsZero() {
		w.since = now
	}
	return now.Sub(w.since) < limit
}

// waitFor returns how long it may be too soon to say what a file is, or zero.
func (a *adopter) waitFor(c *candidate, o origin) time.Duration {
	isResting := a.now.Sub(time.Unix(0, c.Modified)).Abs() > restTime
	isEmptiedOut := func(p *part) bool { return p.Truncated && p.isLost() && !p.Outdated }
	wasEmptied := c.kind == rotation.Live && a.parts.has(isEmptiedOut)
	mayBeOthers := o.part == nil && o.relation != unseen
	switch {
	case o.isWhole():
		return 0
	case o.relation == inTransit:
		return transferTime
	case !isResting && (wasEmptied || mayBeOthers || a.view.mayBeCompressingLive(c)):
		return rewriteTime
	default:
		return 0
	}
}

// mayBeCompressingLive is for a live file that is first seen beside a compressed file with nothing but its lines. If that is
// being made from it, the live one is about to go. Otherwise they are two texts, of which the older may have only a banner.
func (w *view) mayBeCompressingLive(c *candidate) bool {
	live := w.live
	if live == nil || live == c || live.owner != nil || live.handle == nil || !c.handle.IsCompressed() {
		return false
	}
	likeness := compare(&content.Text{Fingerprint: live.fingerprint}, c, live.handle)
	return likeness == shorter || likeness == same
}

// waitForRotated returns how long a file may yet take to appear whose lines come before a new live file's, or zero.
func (a *adopter) waitForRotated() time.Duration {
	switch {
	case a.hasUnseenInTransit():
		return transferTime
	case !a.isLiveReplaced():
		return 0
	case a.view.hasHiddenNamesake():
		// rsync replaces the live file first. The one that was rotated from it comes next, under a hidden name.
		return transferTime
	case a.view.live.Modified < a.view.live.Born:
		return restTime // only a file that was copied with its time was written before it was born
	default:
		return 0
	}
}

// isLiveReplaced reports whether the live file is a new text, and no file has the one before it.
func (a *adopter) isLiveReplaced() bool {
	live := a.view.live
	if live == nil || len(live.fingerprint) == 0 || len(a.parts.all) == 0 {
		return false
	}
	last := a.parts.all[len(a.parts.all)-1]
	return last.place == nil && last.handle != nil && !last.IsBlank() && !content.BeginAlike(last.Fingerprint, live.fingerprint)
}

// hasHiddenNamesake reports whether the directory has a new file such as .app.log.1.x7Ab.
func (w *view) hasHiddenNamesake() bool {
	prefix := "." + rotation.StemOf(w.name)
	for _, entry := range w.listings[w.dir].WithPrefix(prefix) {
		s, err := disk.Stat(filepath.Join(w.dir, entry.Name()))
		if err != nil || s.Created() >= w.live.Created() {
			return true
		}
	}
	return false
}

// hasUnseenInTransit reports whether a file that was never seen live is on its way to a rotated name.
func (a *adopter) hasUnseenInTransit() bool {
	name := a.view.name + rotation.InTransit
	if a.view.listings[a.view.dir].Find(name) == nil {
		return false
	}
	path := filepath.Join(a.view.dir, name)
	s, err := disk.Stat(path)
	if err != nil {
		return true // it has just been copied
	}
	// Being in the view is not enough: an earlier part may have left the name behind.
	c := a.view.at(path)
	isSeen := c != nil && c.Identity == s.Identity && (c.owner != nil || c.blank != nil)
	return !isSeen && a.finder.isNew(s) && a.finder.hadLive
}
