package file

import (
	"bytes"
	"cmp"
	"path/filepath"
	"slices"
)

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
		if p.hasTwin(c) {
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

// hasTwin reports whether c is a whole copy of the part's open file.
func (p *part) hasTwin(c *candidate) bool {
	// Beyond this size, decompressing a file only to compare its end would hold reading up.
	const large = 16 << 20
	s, err := statFile(p.handle.file)
	if err != nil || !bytes.Equal(p.Head, c.handle.peek(0, headBytes)) {
		return false
	}
	if c.handle.compressed && (s.Size > large || p.handle.compressed) {
		return true
	}
	end, is := c.handle.begins(p.handle)
	return is && end.offset+int64(len(end.bytes)) == s.Size && (s.Size > 0 || c.handle.compressed)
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
	defer c.handle.rest()
	if p.handle != nil {
		_, is := c.handle.begins(p.handle)
		if is {
			p.bind(c)
		}
		return is
	}
	size, tail := c.handle.end()
	if size >= max(p.Offset, int64(len(p.Head))) {
		return false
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
