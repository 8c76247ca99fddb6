package file

import (
	"fmt"
	"slices"
	"time"

	"riffle/sources"
	"riffle/sources/file/internal/content"
)

// blockBytes is how much is read at a time of lines that are skipped.
const blockBytes = 64 << 10

func (l *log) work(p *part, b *sources.Batch) {
	b.Name = l.supervisor.shown(l.path)
	if !l.HadLive {
		b.Name = l.supervisor.shown(p.Path)
	}
	b.Written = time.Unix(0, p.File.Modified)
	switch {
	case p.denied != nil:
		p.Gap = fmt.Sprintf("a rotated file could not be read: %v", p.denied)
		p.Skipped = true
		p.dropHalfLine()
		p.seal()
	case p.hasUnread():
		l.read(p, b)
	case p.Gap != "":
		b.Gap = p.Gap
		p.Gap = ""
		// A writer that buffers can be in mid-line when its file is truncated.
		if at := slices.Index(l.parts, p) + 1; p.Truncated && at < len(l.parts) && l.parts[at].Offset == 0 {
			l.parts[at].Splitter.Carry = p.Splitter.Carry
			p.Splitter.Carry = nil
		}
	default:
		p.Splitter.Finish(b, l.supervisor.rules.MaxLine)
	}
	b.Epoch = p.Generation
	b.Unnumbered = p.Unnumbered
}

func (l *log) read(p *part, b *sources.Batch) {
	buffer := b.Buffer[:cap(b.Buffer)]
	if p.handle.IsCompressed() {
		l.readCompressed(p, b, buffer)
		return
	}
	// Reading on past the size could overtake late writes to an older part.
	buffer = buffer[:min(int64(len(buffer)), max(0, p.seen.Size-p.Offset))]
	data, err := p.handle.ReadInto(buffer, p.Offset)
	if err != nil {
		p.fail(err)
		l.outcome = stale
		return
	}
	fingerprint := p.Fingerprint
	if len(fingerprint) < content.FingerprintBytes {
		fingerprint = p.handle.Fingerprint()
	}
	if l.isInDoubt(p, data) {
		l.reconcile(time.Now())
		if l.trouble != nil {
			p.fail(l.trouble)
		}
		return
	}
	p.Fingerprint = fingerprint
	p.checked = p.seen.Modified
	l.give(p, b, data)
}

// isInDoubt reports whether data may not continue the bytes that were read before it. That can be told only after the read.
func (l *log) isInDoubt(p *part, data []byte) bool {
	// Few bytes are weak evidence, so then a copy in the directory is looked for too.
	const few = 4 * content.FingerprintBytes
	switch {
	case p.IsBlank() && len(data) > 0:
		return true // nothing says yet that it is a new text
	case !p.handle.Holds(&p.Text), p.seen.Size < p.Offset, !p.handle.Has(p.ahead):
		return true
	case !p.isLive() || p.Offset >= few:
		return false
	default:
		return l.outcome == unsteady || l.outcome == current && l.hasChanged(l.supervisor.dirs.List)
	}
}

func (l *log) readCompressed(p *part, b *sources.Batch, buffer []byte) {
	data, err := p.handle.ReadInto(buffer, p.Offset)
	l.give(p, b, data)
	if err != nil {
		p.Gap = fmt.Sprintf("%s could not be read to its end: %v", p.Path, err)
		p.dropHalfLine()
	}
	if len(data) < len(buffer) {
		p.seal()
	}
}

// give moves the part past data, and puts the lines that it finishes in b.
func (l *log) give(p *part, b *sources.Batch, data []byte) {
	if len(data) == 0 {
		return
	}
	if p.Generation == 0 {
		l.Generations++
		p.Generation = l.Generations
		l.supervisor.registry.noteBegun(l, p.File.Modified)
	}
	p.Offset += int64(len(data))
	p.Tail = content.LastBytes(p.Tail, data)
	p.active = time.Now()
	p.Splitter.Split(b, data, l.supervisor.rules.MaxLine)
}

// skip moves a part on to an offset without giving its lines. They are counted if
// that is wanted and affordable. A half-written last line is still read whole.
func (l *log) skip(p *part, to int64, counts bool) {
	var b sources.Batch
	if to > blockBytes && (!counts || l.supervisor.countable.Load() < to) {
		p.Splitter.Split(&b, p.handle.Peek(0, 4), l.supervisor.rules.MaxLine) // for the byte order mark
		p.Offset = (to - blockBytes) &^ 1
		p.Unnumbered = true
	}
	buffer := make([]byte, min(to, blockBytes))
	for p.Offset < to {
		data, _ := p.handle.ReadInto(buffer[:min(blockBytes, to-p.Offset)], p.Offset)
		if len(data) == 0 {
			break
		}
		p.Offset += int64(len(data))
		p.Tail = content.LastBytes(p.Tail, data)
		b.Lines = b.Lines[:0]
		b.Cut = nil
		p.Splitter.Split(&b, data, l.supervisor.rules.MaxLine)
	}
}
