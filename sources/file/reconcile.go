package file

import (
	"errors"
	"io/fs"
	"slices"
	"time"
)

// changed reports whether the log's files may no longer be as reconcile left them.
func (l *log) changed(list lister) bool {
	if l.stale || l.sighted.Load() {
		return true
	}
	live := l.view.live()
	s, err := statPath(l.path)
	sameLive := live != nil && err == nil && s.identity == live.identity || live == nil && errors.Is(err, fs.ErrNotExist)
	untouched := func(before, now *listing) bool { return before == now }
	if sameLive && l.view.listedAlike(list, untouched) && !slices.ContainsFunc(l.view.files, func(c *candidate) bool { return c.copying }) {
		return false
	}
	w, err := l.look(list)
	l.view.listing, l.view.olddirs = w.listing, w.olddirs
	l.stale = err != nil || !l.view.same(&w, true)
	return l.stale
}

// errUnsteady is for files that keep changing while they are looked at.
var errUnsteady = errors.New("a rotation is under way")

// reconcile works out which file is which part.
func (l *log) reconcile() {
	const attempts = 10
	err := errUnsteady
	for i := 0; i < attempts && errors.Is(err, errUnsteady); i++ {
		l.sighted.Store(false)
		err = l.attempt()
	}
	if l.unsteady, l.trouble = errors.Is(err, errUnsteady), err; l.unsteady {
		l.trouble = nil
	}
	l.stale = err != nil || slices.ContainsFunc(l.parts, func(p *part) bool { return p.denied != nil })
}

func (l *log) attempt() error {
	w, err := l.look(l.v.folders.list)
	if err != nil {
		return err
	}
	defer w.release()
	for _, c := range w.files {
		if !slices.ContainsFunc(l.parts, func(p *part) bool { return p.knows(c) }) {
			if c.handle, c.denied = openHandle(c.path, c.identity); errors.Is(c.denied, errMoved) || errors.Is(c.denied, fs.ErrNotExist) {
				return errUnsteady
			} else if c.handle != nil && c.live {
				c.head = c.handle.peek(0, headBytes)
			}
		}
	}
	if !l.holds(&w, false) {
		return errUnsteady
	}
	l.view = w
	defer l.view.release() // it may gain a file
	l.matchIdentities()
	for _, p := range l.parts {
		if !p.live() {
			l.confirm(p)
		}
	}
	l.matchContents()
	truncated, err := l.confirmLive()
	if err != nil {
		return err
	}
	l.matchRest()
	l.markCopies()
	l.adopt(truncated)
	l.prune()
	l.v.claims.update(l)
	l.unseen, l.firstStart, l.restored, l.moved = false, false, false, time.Now()
	return nil
}

// holds reports whether a second look finds what a view has, so that no rotation came between.
func (l *log) holds(w *view, strict bool) bool {
	again, err := l.look(l.v.folders.list)
	return err == nil && w.same(&again, strict) && l.sameNames(w)
}

// sameNames reports whether the folders still list what a view was made from. A
// file that is renamed between a listing and a look at it is in neither place.
func (l *log) sameNames(w *view) bool {
	return w.listedAlike(l.v.folders.list, func(before, now *listing) bool {
		return before == now || slices.Equal(w.siblings(before), w.siblings(now))
	})
}

// knows reports whether c is certainly the part's file, without a look inside.
func (p *part) knows(c *candidate) bool {
	if p.handle != nil {
		return p.handle.id == c.identity || p.File == c.signature
	}
	return p.Sealed && p.File.Inode == c.Inode && p.File.Size == c.Size && p.File.Modified == c.Modified
}

func (p *part) bind(c *candidate) {
	p.place, c.owner, p.Path, p.File, p.Missing = c, p, c.path, c.signature, time.Time{}
}

// read makes c's file the one that the part is read from.
func (p *part) read(c *candidate) {
	p.close()
	p.bind(c)
	p.handle, c.handle, p.denied, p.Sealed = c.handle, nil, c.denied, false
	p.seen, p.checked, p.active = c.status, c.Modified, time.Now()
}

// free returns the readable files that no part has, oldest first.
func (l *log) free() []*candidate {
	return slices.DeleteFunc(slices.Clone(l.view.files), func(c *candidate) bool { return c.owner != nil || c.handle == nil || c.copying })
}

func (l *log) matchIdentities() {
	for _, p := range l.parts {
		p.place = nil
	}
	for _, certain := range []bool{true, false} {
		for _, p := range slices.Backward(l.parts) {
			for _, c := range l.view.files {
				switch {
				case p.place != nil || c.owner != nil:
				case certain && p.knows(c), !certain && p.Skipped && !c.live && p.File.identity == c.identity:
					p.bind(c)
				case !certain && !p.Skipped && p.handle == nil && p.File.identity == c.identity:
					p.read(c)
				}
			}
		}
	}
}

// confirm lets go of a file that no longer has the part's content.
func (l *log) confirm(p *part) bool {
	if p.handle == nil || p.handle.compressed && p.handle.content != nil {
		return true
	}
	if head := p.handle.peek(0, headBytes); p.stillIn(p.handle) {
		p.Head = head
		p.handle.rest()
		return true
	}
	p.disown()
	return false
}

func (p *part) disown() {
	if c := p.place; c != nil {
		if c.owner = nil; c.handle == nil && p.handle != nil && p.handle.id == c.identity {
			c.handle, p.handle = p.handle, nil
		}
	}
	p.close()
	p.place, p.File.identity, p.ahead = nil, identity{}, landmark{}
}

const gapTruncated = "the file was truncated"

// confirmLive reports whether the live file was truncated.
func (l *log) confirmLive() (truncated bool, err error) {
	live := l.view.live()
	if live == nil || live.owner == nil || live.owner.handle == nil {
		return false, nil
	}
	p, h := live.owner, live.owner.handle
	head, intact := p.verify(h)
	var copies []*candidate
	ends := map[*candidate]landmark{}
	for _, c := range l.free() {
		if c.live || c.stray {
			continue
		}
		if end, is := c.handle.begins(h); is {
			copies, ends[c] = append(copies, c), end
		} else if _, same := p.verify(c.handle); same && !l.history(c) {
			intact = false // the copy has all that was read, and the file has begun in the same way again
		}
		c.handle.rest()
	}
	// The file may be truncated at any moment. What was read of it just now belongs
	// with this view only if no copy has been made, or has grown, since.
	intact = intact && p.stillIn(h)
	if (!intact || len(head) != len(p.Head)) && !l.holds(&l.view, true) {
		return false, errUnsteady
	}
	ahead := &p.ahead
	if intact {
		p.Head = head
	} else {
		p.disown()
		p.Copy, p.Gap, live.head, ahead = true, gapTruncated, head, &live.ahead
		l.matchContents()
	}
	for _, c := range copies {
		// After a truncation only the newest can be a copy that is still being made.
		if c.copying = c.owner == nil && (intact || c == l.view.files[len(l.view.files)-2]); c.copying && ends[c].offset >= ahead.offset {
			*ahead = ends[c]
		}
	}
	return !intact, nil
}

// prune forgets parts that are gone for good, and keeps the live one last.
func (l *log) prune() {
	// A few are remembered for a while, in case their folder was only unmounted.
	const remembered = 4
	now, missing := time.Now(), 0
	for i, p := range slices.Backward(l.parts) {
		if !p.Sealed || p.place != nil || p.Gap != "" || len(p.Splitter.Carry) > 0 {
			continue
		}
		if p.Missing.IsZero() {
			p.Missing = now
		}
		if missing++; p.Skipped || len(p.Head) == 0 || missing > remembered || i < len(l.parts)-1 && now.Sub(p.Missing) > rememberFor {
			l.parts = slices.Delete(l.parts, i, i+1)
		}
	}
	if at := slices.IndexFunc(l.parts, (*part).live); at >= 0 {
		live := l.parts[at]
		l.parts, l.HadLive = append(slices.Delete(l.parts, at, at+1), live), true
	}
}
