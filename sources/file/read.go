package file

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"riffle/sources"
)

// patience is how long an unreadable rotated file keeps the newer ones waiting.
const patience = 5 * time.Minute

// fill puts the log's next lines in b. Unless b has More, again is when to come
// back without being roused, or zero.
func (l *log) fill(b *sources.Batch, watch bool) (again time.Time, ended bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ended {
		return time.Time{}, true
	}
	if l.changed(l.v.folders.list) {
		l.reconcile()
	}
	for _, p := range l.parts {
		if p.handle != nil && watch && !p.handle.compressed {
			p.handle.watch(l.rouse)
		} else if p.handle != nil {
			p.handle.unwatch()
		}
	}
	l.measure()
	moved := l.moved
	if p := l.next(); p != nil {
		l.work(p, b)
	}
	now := time.Now()
	l.Joiner.Join(b, l.v.rules, now)
	if b.More = l.next() != nil || l.moved != moved && l.trouble == nil; !b.More {
		again = l.Joiner.Pause(b, l.v.rules, now)
	}
	if !b.More && l.view.live() == nil && l.HadLive && now.Sub(l.moved) < expectFor {
		again = now.Add(expectInterval)
	}
	b.Position = l.snapshot()
	trouble := l.trouble
	for _, p := range l.parts {
		trouble = cmp.Or(trouble, p.denied)
	}
	l.stream.Stall(trouble)
	return again, false
}

// measure takes sizes newest first. Whatever a newer part has by then was
// written after all that the older ones are then found to have.
func (l *log) measure() {
	for _, p := range slices.Backward(l.parts) {
		if p.handle == nil {
			continue
		}
		s, err := statFile(p.handle.file)
		if err != nil {
			p.fail(err)
			l.stale = true
			continue
		}
		if p.seen.deleted != s.deleted {
			p.active = time.Now()
		}
		if p.seen = s; p.File.identity == s.identity {
			p.File = s.signature
		}
	}
}

// fail closes the file, for reconcile to open it again.
func (p *part) fail(err error) {
	p.close()
	p.denied = err
}

// next returns the oldest part with work to do, or nil.
func (l *log) next() *part {
	for i, p := range l.parts {
		if p.denied != nil {
			waiting := slices.ContainsFunc(l.parts[i+1:], (*part).unread)
			if !waiting || p.blocking.IsZero() {
				p.blocking = time.Now()
			}
			if time.Since(p.blocking) < patience {
				return nil
			}
			return p
		}
		if p.unread() || p.Gap != "" {
			return p
		}
		if len(p.Splitter.Carry) > 0 && (p.Sealed || slices.ContainsFunc(l.parts[i+1:], func(newer *part) bool { return newer.seen.Size > 0 })) {
			return p
		}
	}
	return nil
}

func (l *log) work(p *part, b *sources.Batch) {
	if b.Name = l.v.shown(l.path); !l.HadLive {
		b.Name = l.v.shown(p.Path)
	}
	b.Written = time.Unix(0, p.File.Modified)
	switch {
	case p.denied != nil:
		p.Gap, p.Skipped, p.Splitter.Carry = fmt.Sprintf("a rotated file could not be read: %v", p.denied), true, nil
		p.seal()
	case p.unread():
		l.read(p, b)
	case p.Gap != "":
		b.Gap, p.Gap = p.Gap, ""
		// A writer that buffers can be in mid-line when its file is truncated.
		if at := slices.Index(l.parts, p) + 1; p.Copy && at < len(l.parts) && l.parts[at].Offset == 0 {
			l.parts[at].Splitter.Carry, p.Splitter.Carry = p.Splitter.Carry, nil
		}
	default:
		p.Splitter.Finish(b, l.v.rules.MaxLine)
	}
	b.Epoch, b.Unnumbered = p.Generation, p.Unnumbered
}

func (l *log) read(p *part, b *sources.Batch) {
	h, buffer := p.handle, b.Buffer[:cap(b.Buffer)]
	if !h.compressed {
		// Reading on past the size could overtake late writes to an older part.
		buffer = buffer[:min(int64(len(buffer)), max(0, p.seen.Size-p.Offset))]
	}
	data, err := h.readAt(buffer, p.Offset)
	if !h.compressed {
		if err != nil {
			p.fail(err)
			l.stale = true
			return
		}
		// Only now is it certain that the bytes continue those read before. Few bytes
		// are weak evidence, so then a copy in the folder is looked for too.
		head, ok := p.verify(h)
		if !ok || p.seen.Size < p.Offset || !h.holds(p.ahead.offset, p.ahead.bytes) || p.live() && p.Offset < 4*headBytes && l.rotated() {
			if l.reconcile(); l.trouble != nil {
				p.fail(l.trouble)
			}
			return
		}
		p.Head, p.checked = head, p.seen.Modified
	}
	if len(data) > 0 {
		if p.Generation == 0 {
			l.Generations++
			p.Generation = l.Generations
		}
		p.Offset, p.Tail, p.active = p.Offset+int64(len(data)), lastBytes(p.Tail, data), time.Now()
		p.Splitter.Split(b, data, l.v.rules.MaxLine)
	}
	if err != nil {
		p.Gap, p.Splitter.Carry = fmt.Sprintf("%s could not be read to its end: %v", p.Path, err), nil
	}
	if h.compressed && len(data) < len(buffer) {
		p.seal()
	}
}

// rotated is changed, apart from a staleness that reconcile could not cure.
func (l *log) rotated() bool { return l.unsteady || !l.stale && l.changed(l.v.folders.list) }
