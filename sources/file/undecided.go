package file

import (
	"errors"
	"path/filepath"
	"slices"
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

// waits reports whether the log has been undecided for less than a limit.
func (l *log) waits(limit time.Duration, now time.Time) bool {
	if l.undecidedSince.IsZero() {
		l.undecidedSince = now
	}
	return now.Sub(l.undecidedSince) < limit
}

// awaits reports whether it is too soon to say what a file is.
func (l *log) awaits(c *candidate, o origin, now time.Time) bool {
	isResting := now.Sub(time.Unix(0, c.Modified)).Abs() > restTime
	isEmptiedOut := func(p *part) bool { return p.Truncated && p.isLost() && !p.Outdated }
	wasEmptied := c.kind == rotation.Live && slices.ContainsFunc(l.parts, isEmptiedOut)
	mayBeOthers := o.part == nil && o.path != ""
	switch {
	case o.isWhole:
		return false
	case o.isInTransit:
		return l.waits(transferTime, now)
	default:
		return !isResting && (wasEmptied || mayBeOthers) && l.waits(rewriteTime, now)
	}
}

// awaitsRotated reports whether a file may yet appear whose lines come before a new live file's.
func (l *log) awaitsRotated(now time.Time) bool {
	if l.hasUnseenInTransit() {
		return l.waits(transferTime, now)
	}
	// rsync replaces the live file first. The one that was rotated from it comes next, under a hidden name.
	switch {
	case !l.isLiveReplaced():
		return false
	case l.hasHiddenNamesake():
		return l.waits(transferTime, now)
	default:
		// Only a file that was copied with its time was written before it was born.
		isMirrored := l.view.live.Modified < l.view.live.Born
		return isMirrored && l.waits(restTime, now)
	}
}

// isLiveReplaced reports whether the live file is a new text, and no file has the one before it.
func (l *log) isLiveReplaced() bool {
	live := l.view.live
	if live == nil || len(live.fingerprint) == 0 || len(l.parts) == 0 {
		return false
	}
	last := l.parts[len(l.parts)-1]
	return last.place == nil && last.handle != nil && !last.IsBlank() && !content.BeginAlike(last.Fingerprint, live.fingerprint)
}

// hasHiddenNamesake reports whether the directory has a new file such as .app.log.1.x7Ab.
func (l *log) hasHiddenNamesake() bool {
	prefix := "." + rotation.StemOf(l.view.name)
	for _, entry := range l.view.listings[l.view.dir].WithPrefix(prefix) {
		s, err := disk.Stat(filepath.Join(l.view.dir, entry.Name()))
		if err != nil || s.Created() >= l.view.live.Created() {
			return true
		}
	}
	return false
}

// hasUnseenInTransit reports whether a file that was never seen live is on its way to a rotated name.
func (l *log) hasUnseenInTransit() bool {
	name := l.view.name + rotation.InTransit
	if l.view.listings[l.view.dir].Find(name) == nil {
		return false
	}
	path := filepath.Join(l.view.dir, name)
	s, err := disk.Stat(path)
	if err != nil {
		return true // it has just been copied
	}
	// Being in the view is not enough: an earlier part may have left the name behind.
	c := l.view.at(path)
	isSeen := c != nil && c.Identity == s.Identity && (c.owner != nil || c.blank != nil)
	return !isSeen && l.isNew(s) && l.HadLive
}
