package file

import (
	"time"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/rotation"
)

// action is what is done with a file that no part has.
type action uint8

const (
	// ignoreNeighbour leaves the file unclaimed, for it may only be named like one of the log's.
	ignoreNeighbour action = iota
	// ignoreCopy is for a file whose lines have all been seen.
	ignoreCopy
	// keepAsHistory remembers the file, so that it is not read under another name. Only what it gains is read.
	keepAsHistory
	readFromEnd
	// readAsNew makes a part of what follows the origin's shared bytes.
	readAsNew
	// resumeWrittenBack, resumeLonger and resumeEdited move the origin's part to the file.
	resumeWrittenBack
	resumeLonger
	resumeEdited
)

// decision is an action with its grounds.
type decision struct {
	action action
	origin origin
	// wait is for how long the log may stay undecided, in case the file turns out to be something else.
	wait time.Duration
}

// decide changes nothing. It goes by names and times where those say that the file is not to be read, and otherwise by its content.
func (a *adopter) decide(c *candidate) decision {
	isNewest := c == a.view.files[len(a.view.files)-1]
	isCompressed := c.handle != nil && c.handle.IsCompressed()
	skipsThePast := a.finder.arrival == atFirstStart && !a.finder.fromStart
	switch {
	case skipsThePast && isNewest && !isCompressed:
		return decision{action: readFromEnd}
	case skipsThePast:
		return decision{action: keepAsHistory}
	case c.blank != nil:
	case c.described().IsLabelled() && !c.isHistory:
		// No neighbour is named so, and a processor may take a while to put it in place.
	case c.kind == rotation.InScheme && (a.fate == unrotated || c.Modified < a.finder.liveAt-int64(time.Second)):
		return decision{action: ignoreNeighbour}
	case c.isHistory, a.fate == unrotated && !c.isWanted && !a.isFromMirror(c):
		return decision{action: keepAsHistory}
	}
	if c.handle == nil {
		return decision{action: readAsNew} // the part reports why it cannot be read
	}
	o := a.originOf(c)
	return decision{action: o.action(c.kind), origin: o, wait: a.waitFor(c, o)}
}

// action says what a file of this origin is to the log.
func (o origin) action(kind rotation.Kind) action {
	p := o.part
	isEmptiedOut := p != nil && p.Truncated && p.isLost()
	switch {
	case kind == rotation.Live && isEmptiedOut && (o.relation == identical || o.relation == extended):
		return resumeWrittenBack
	case o.isWhole():
		return ignoreCopy
	case o.relation == extended:
		return resumeLonger
	case p != nil && p.place == nil && p.isReadToItsEnd():
		return resumeEdited
	default:
		return readAsNew
	}
}

// isFromMirror is for a rotated file that appears beside a whole live one. A program
// that mirrors a directory brings its files one at a time, the live one before or after the others.
func (a *adopter) isFromMirror(c *candidate) bool {
	if c.handle == nil || c.name.Infix || !content.IsFinelyDated(c.fingerprint) {
		return false
	}
	isLiveNew := a.now.Sub(time.Unix(0, a.view.live.Born)) < time.Minute
	return isLiveNew || a.parts.ownOrigin(c).part != nil
}

// fate is what has become of the live file since the last reconcile.
type fate uint8

const (
	// replaced includes a live file that is gone, or that was empty.
	replaced fate = iota
	// unrotated is whole, so any new file was not rotated from it.
	unrotated
	// emptied was truncated while it was in use, and reused when its turn came again.
	emptied
	reused
)

func fateOf(live *candidate, parts *partList) fate {
	if live != nil && live.owner != nil && live.owner.Offset > 0 {
		return unrotated
	}
	for _, p := range parts.all {
		switch {
		case !p.Truncated || p.Gap == "":
		case p.Outdated && p.isLost():
			return reused
		default:
			return emptied
		}
	}
	return replaced
}
