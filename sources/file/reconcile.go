package file

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"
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
	if sameLive && list(l.view.folder) == l.view.listing && !slices.ContainsFunc(l.view.files, func(c *candidate) bool { return c.copying }) {
		return false
	}
	w, err := l.look(list)
	l.view.listing = w.listing
	l.stale = err != nil || !l.view.same(&w, true)
	return l.stale
}

// reconcile works out which file is which part.
func (l *log) reconcile() {
	l.sighted.Store(false)
	w, err := l.steadyView()
	if l.stale, l.trouble = true, err; err != nil {
		if errors.Is(err, errMoved) {
			l.trouble = nil
		}
		return
	}
	defer w.release()
	l.view = w
	l.matchIdentities()
	for _, p := range l.parts {
		if !p.live() {
			l.confirm(p)
		}
	}
	l.matchContents()
	truncated := l.confirmLive()
	l.matchRest()
	l.markCopies()
	l.adopt(truncated)
	l.prune()
	l.v.claims.update(l)
	l.unseen, l.firstStart, l.restored, l.moved = false, false, false, time.Now()
	l.stale = slices.ContainsFunc(l.parts, func(p *part) bool { return p.denied != nil })
}

// steadyView opens the files that are not known yet, at a moment when no
// rotation is under way.
func (l *log) steadyView() (view, error) {
	const attempts = 20
	for range attempts {
		w, err := l.look(l.v.folders.list)
		if err != nil {
			return w, err
		}
		steady := true
		for _, c := range w.files {
			if !slices.ContainsFunc(l.parts, func(p *part) bool { return p.knows(c) }) {
				c.handle, c.denied = openHandle(c.path, c.identity)
				steady = steady && !errors.Is(c.denied, errMoved) && !errors.Is(c.denied, fs.ErrNotExist)
			}
		}
		again, err := l.look(l.v.folders.list)
		if steady && err == nil && w.same(&again, false) && l.sameNames(&w) {
			return w, nil
		}
		w.release()
	}
	return view{}, errMoved
}

// sameNames reports whether the folder still lists what a view was made from. A
// file that is renamed between a listing and a look at it is in neither place.
func (l *log) sameNames(w *view) bool {
	now := l.v.folders.list(w.folder)
	return now == w.listing || slices.Equal(w.siblings(now), w.siblings(w.listing))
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

// matchContents finds the parts that were copied or compressed. A longer part
// chooses first, since what it has read may begin with all of a shorter one.
func (l *log) matchContents() {
	parts := slices.Clone(l.parts)
	slices.SortStableFunc(parts, func(a, b *part) int { return cmp.Or(cmp.Compare(b.Offset, a.Offset), len(b.Head)-len(a.Head)) })
	for _, p := range parts {
		if p.place != nil || p.Skipped || len(p.Head) == 0 && p.Sealed {
			continue
		}
		for _, c := range l.free() {
			if p.place == nil && (p.distinctive() || l.inTurn(p, c)) {
				p.try(c)
				if c.handle != nil {
					c.handle.rest()
				}
			}
		}
	}
}

// inTurn reports whether c is older than the files of all parts after p.
func (l *log) inTurn(p *part, c *candidate) bool {
	return !slices.ContainsFunc(l.parts[slices.Index(l.parts, p)+1:], func(later *part) bool {
		return later.place != nil && !later.place.stray && len(later.Head) > 0 && slices.Index(l.view.files, later.place) < slices.Index(l.view.files, c)
	})
}

func (p *part) try(c *candidate) {
	open := p.handle != nil
	switch {
	case c.live && (p.Copy || (open || p.Sealed) && !p.distinctive()), len(p.Head) == 0 && (c.live || c.stray):
		return
	case open && !c.live:
		// The deleted file stays open, for it may yet get late writes.
		if !bytes.Equal(p.Head, c.handle.peek(0, headBytes)) {
			return
		} else if c.handle.compressed {
			p.bind(c)
		} else if end, is := c.handle.begins(p.handle); is && len(end.bytes) > 0 {
			p.bind(c)
		}
		return
	}
	head, ok := p.verify(c.handle)
	if !ok {
		return
	}
	if p.Sealed && len(c.handle.peek(p.Offset, 1)) == 0 && !c.live {
		p.bind(c)
	} else if !p.Sealed || p.distinctive() {
		p.read(c)
		p.Head = head
	}
}

const gapTruncated = "the file was truncated"

// confirmLive reports whether the live file was truncated.
func (l *log) confirmLive() bool {
	live := l.view.live()
	if live == nil || live.owner == nil || live.owner.handle == nil {
		return false
	}
	p, h := live.owner, live.owner.handle
	// The file may be truncated at any moment, and may then begin as it did before.
	// So its new head is trusted only once no copy shows that to have happened.
	head, intact := p.verify(h)
	var copies []*candidate
	for _, c := range l.free() {
		if c.live || c.stray || !intact {
			continue
		}
		if end, is := c.handle.begins(h); is {
			if copies = append(copies, c); end.offset >= p.ahead.offset {
				p.ahead = end
			}
		} else if _, same := p.verify(c.handle); same && !l.history(c) {
			intact = false
		}
		c.handle.rest()
	}
	if intact && p.stillIn(h) {
		for _, c := range copies {
			c.copying = true
		}
		p.Head = head
		return false
	}
	p.disown()
	p.Copy, p.Gap = true, gapTruncated
	l.matchContents()
	// The next copy may be under way already.
	if free := l.free(); len(free) > 1 && free[len(free)-1] == live {
		c := free[len(free)-2]
		if end, is := c.handle.begins(live.handle); is {
			c.copying, live.ahead = true, end
		}
	}
	return true
}

// matchRest deals with the parts that were not found.
func (l *log) matchRest() {
	for i, p := range l.parts {
		if p.place != nil || p.Sealed {
			continue
		}
		if l.findRenamed(p) || l.findShorter(p) || p.handle != nil {
			continue
		}
		if p.Copy {
			p.Copy, p.Splitter.Carry = false, nil
		} else if i == len(l.parts)-1 || p.File.Size != p.Offset {
			p.Gap, p.Splitter.Carry = "a file was removed before its end was read", nil
		}
		p.seal()
	}
}

// markCopies is for a part that has been renamed out of the way, to be copied from there.
func (l *log) markCopies() {
	for _, p := range l.parts {
		if p.handle == nil || p.handle.compressed || p.place != nil && !p.place.stray {
			continue
		}
		for _, c := range l.free() {
			if !c.live && !c.handle.compressed {
				_, c.copying = c.handle.begins(p.handle)
			}
		}
	}
}

// findShorter finds a copy that lacks the part's last lines, because they were
// written after it was made.
func (l *log) findShorter(p *part) bool {
	free := l.free()
	at := slices.IndexFunc(free, func(c *candidate) bool { return !c.live && p.resembles(c.handle) && l.inTurn(p, c) })
	if at < 0 {
		return false
	}
	c := free[at]
	size, tail := c.handle.end()
	if c.handle.rest(); size >= max(p.Offset, int64(len(p.Head))) {
		return false
	}
	if p.handle != nil {
		p.bind(c)
		return true
	}
	if p.Head = c.handle.peek(0, headBytes); size < p.Offset {
		p.Offset, p.Tail = size, tail
	}
	p.read(c)
	return true
}

// findRenamed searches the folder for a part that has a name which does not look rotated.
func (l *log) findRenamed(p *part) bool {
	if p.handle != nil {
		if s, err := statFile(p.handle.file); err != nil || s.deleted {
			return false
		}
	}
	for _, entry := range l.view.listing.entries {
		path := filepath.Join(l.view.folder, entry.Name())
		s, err := statPath(path)
		if err != nil || s.identity != p.File.identity || !entry.Type().IsRegular() {
			continue
		}
		c := &candidate{path: path, name: parseName(entry.Name()), status: s, wanted: l.v.matches(path), stray: true}
		if l.view.files = slices.Insert(l.view.files, 0, c); p.handle != nil {
			p.bind(c)
			return true
		}
		c.handle, c.denied = openHandle(path, s.identity)
		p.read(c)
		return l.confirm(p)
	}
	return false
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
