package file

import (
	"slices"
	"time"

	"riffle/sources"
)

const gapFromEnd = "reading began at the end of the file"

// history reports whether a rotated file was finished before the source's first start.
func (l *log) history(c *candidate) bool {
	const timeGrain = time.Second
	if c.wanted && l.unseen {
		return false
	}
	return !c.live && (l.firstStart || c.Modified < l.v.since.Add(-timeGrain).UnixNano())
}

// adopt makes parts of the files that are new.
func (l *log) adopt(truncated bool) {
	if l.view.borrowed || l.superseded.Load() {
		return
	}
	live := l.view.live()
	// While the live file is whole, nothing has been rotated from it.
	unrotated := live != nil && live.owner != nil && live.owner.Offset > 0
	if l.restored && live != nil && live.owner == nil {
		l.findHole()
	}
	fromEnd := l.firstStart && !l.v.fromStart
	for i, c := range l.view.files {
		if c.owner != nil || c.stray || c.copying || !l.v.claims.take(l, c.identity) {
			continue
		}
		p := &part{ahead: c.ahead}
		p.read(c)
		// It goes before newer parts, unless reading has got to them.
		at := slices.IndexFunc(l.parts, func(other *part) bool {
			return other.Generation == 0 && !other.Sealed && slices.Index(l.view.files, other.place) > i
		})
		if at < 0 {
			at = len(l.parts)
		}
		if l.parts, p.Head = slices.Insert(l.parts, at, p), c.head; p.handle != nil && !c.live {
			p.Head = p.handle.peek(0, headBytes)
			p.handle.rest()
		}
		switch newest := i == len(l.view.files)-1; {
		case fromEnd:
			l.skip(p, newest)
			if newest && c.wanted && c.Size > 0 {
				l.gap = gapFromEnd
			}
		case l.history(c), unrotated && !c.wanted:
			l.skip(p, false)
		case truncated && !c.live:
			p.Copy, p.Gap = true, gapTruncated
		}
	}
}

// findHole reports a number that is missing among the files rotated during downtime.
func (l *log) findHole() {
	if len(l.parts) == 0 || l.parts[len(l.parts)-1].place == nil {
		return
	}
	last := l.parts[len(l.parts)-1]
	for number := last.place.name.number - 1; number > 0 && !l.view.ascending; number-- {
		if !slices.ContainsFunc(l.view.files, func(c *candidate) bool { return !c.live && c.name.number == number }) {
			last.Gap = "a rotated file is missing"
		}
	}
}

// skip moves a part to its end. A half-written last line is still read whole.
func (l *log) skip(p *part, numbered bool) {
	size := p.File.Size
	switch {
	case p.handle == nil && p.live():
		p.Offset, p.Unnumbered = size, size > 0
		return
	case p.handle == nil || p.handle.compressed || p.place.name.infix && !p.place.wanted:
		p.seal()
		p.Skipped, p.Head = true, nil
		return
	}
	const block = 64 << 10
	var b sources.Batch
	buffer := make([]byte, block)
	if size > block && (!numbered || l.v.countable.Load() < size) {
		p.Splitter.Split(&b, p.handle.peek(0, 4), l.v.rules.MaxLine) // for the byte order mark
		p.Offset, p.Unnumbered = (size-block)&^1, true
	}
	l.v.countable.Add(p.Offset - size)
	for p.Offset < size {
		data, _ := p.handle.readAt(buffer[:min(block, size-p.Offset)], p.Offset)
		if len(data) == 0 {
			break
		}
		p.Offset, p.Tail, b.Lines, b.Cut = p.Offset+int64(len(data)), lastBytes(p.Tail, data), b.Lines[:0], nil
		p.Splitter.Split(&b, data, l.v.rules.MaxLine)
	}
	if !numbered {
		p.Splitter.Carry, p.Splitter.Cut = nil, false
	}
}
