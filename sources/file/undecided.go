package file

import (
	"errors"
	"path/filepath"
	"slices"
	"time"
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
	wasEmptied := c.kind == liveFile && slices.ContainsFunc(l.parts, func(p *part) bool { return p.Truncated && p.isLost() && !p.Outdated })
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

// hasUnseenInTransit reports whether a file that was never seen live is on its way to a rotated name.
func (l *log) hasUnseenInTransit() bool {
	name := l.view.name + inTransit
	if l.view.listings[l.view.folder].find(name) == nil {
		return false
	}
	s, err := statPath(filepath.Join(l.view.folder, name))
	return err != nil || !l.view.has(s.identity) && l.isNew(s) && l.HadLive
}
