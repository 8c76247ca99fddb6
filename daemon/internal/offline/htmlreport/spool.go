package htmlreport

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/klauspost/compress/s2"

	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

// maxSpoolBytes keeps a report on a huge compressed log from filling the disk.
const maxSpoolBytes = 4 << 30

// entry is one thing that happened to a key: an event, a violation, or an event that is one.
type entry struct {
	spec int
	key  []byte
	// fault is "" unless it is a violation.
	fault  engine.Kind
	event  int
	at     engine.Time
	source string
	line   int64
	text   []byte
	// recoveries are the timeouts that the event has answered after all.
	recoveries []recovery
}

// recovery has a timeout's id, and how late its key went on.
type recovery struct{ id, late string }

// record is an encoded entry. It begins with what tells its key from all others, and is never stored for good.
type record []byte

// cutPart takes off what wire.AppendBytes wrote. The spool is this process's own, so it is not checked.
func cutPart(b []byte) (part, rest []byte) {
	size, n := binary.Uvarint(b)
	return b[n:][:size], b[n:][size:]
}

func cutNumber(b []byte) (int64, []byte) {
	number, n := binary.Varint(b)
	return number, b[n:]
}

func appendOwner(out []byte, spec int, key []byte) []byte {
	out = binary.AppendVarint(out, int64(spec))
	return wire.AppendBytes(out, key)
}

func (e *entry) appendTo(out record) record {
	out = appendOwner(out, e.spec, e.key)
	out = wire.AppendBytes(out, string(e.fault))
	out = binary.AppendVarint(out, int64(len(e.recoveries)))
	for _, one := range e.recoveries {
		out = wire.AppendBytes(out, one.id)
		out = wire.AppendBytes(out, one.late)
	}
	for _, number := range [...]int64{int64(e.event), int64(e.at), e.line} {
		out = binary.AppendVarint(out, number)
	}
	out = wire.AppendBytes(out, e.source)
	return append(out, e.text...)
}

// owner is what appendOwner wrote.
func (r record) owner() []byte {
	_, rest := cutNumber(r)
	_, rest = cutPart(rest)
	return r[:len(r)-len(rest)]
}

// isEvent is false for a violation that no event caused.
func (r record) isEvent() bool {
	fault, _ := cutPart(r[len(r.owner()):])
	return !isSilence(engine.Kind(fault))
}

// recoveries also returns what follows them.
func (r record) recoveries() (list []recovery, rest []byte) {
	_, rest = cutPart(r[len(r.owner()):])
	count, rest := cutNumber(rest)
	for range count {
		var id, late []byte
		id, rest = cutPart(rest)
		late, rest = cutPart(rest)
		list = append(list, recovery{string(id), string(late)})
	}
	return list, rest
}

// entry decodes all but the owner.
func (r record) entry() entry {
	fault, _ := cutPart(r[len(r.owner()):])
	recoveries, rest := r.recoveries()
	event, rest := cutNumber(rest)
	at, rest := cutNumber(rest)
	line, rest := cutNumber(rest)
	source, text := cutPart(rest)
	return entry{
		fault: engine.Kind(fault), recoveries: recoveries, event: int(event), at: engine.Time(at),
		source: string(source), line: line, text: slices.Clone(text),
	}
}

// spool keeps entries in a compressed temporary file.
type spool struct {
	file   *os.File
	writer *s2.Writer
	// entries counts all that were added, and kept those that are in the file. They are the first.
	entries, kept uint64
	size, maxSize int64
	// trouble is why entries are no longer kept.
	trouble        error
	record, framed []byte
}

func newSpool(file *os.File) *spool {
	// Without a name it leaves nothing behind, however the process ends. Where that is refused, close removes it.
	_ = os.Remove(file.Name())
	s := &spool{file: file, maxSize: maxSpoolBytes}
	const blockBytes = 256 << 10
	s.writer = s2.NewWriter(s, s2.WriterConcurrency(1), s2.WriterBlockSize(blockBytes))
	return s
}

// Write takes the compressed blocks.
func (s *spool) Write(block []byte) (int, error) {
	s.size += int64(len(block))
	return s.file.Write(block)
}

func (s *spool) add(e *entry) {
	s.entries++
	if s.trouble != nil {
		return
	}
	if s.size > s.maxSize {
		s.trouble = fmt.Errorf("its temporary file reached the limit of %d GiB", maxSpoolBytes>>30)
		return
	}
	s.record = e.appendTo(s.record[:0])
	s.framed = wire.AppendBytes(s.framed[:0], s.record)
	s.kept++
	if _, err := s.writer.Write(s.framed); err != nil {
		s.abandon(err)
	}
}

// abandon gives the file's room back, since the likeliest cause is a full disk.
func (s *spool) abandon(err error) {
	s.trouble = fmt.Errorf("its temporary file failed: %w", causeOf(err))
	s.kept = 0
	s.close()
}

// replay ends the writing, and visits each entry that was kept. A record is only valid during its visit.
func (s *spool) replay(visit func(number uint64, r record)) {
	if s.kept == 0 {
		return
	}
	if err := errors.Join(s.writer.Close(), s.read(visit)); err != nil {
		s.abandon(err)
	}
}

func (s *spool) read(visit func(number uint64, r record)) error {
	in := bufio.NewReaderSize(s2.NewReader(io.NewSectionReader(s.file, 0, s.size)), 64<<10)
	for number := range s.kept {
		size, err := binary.ReadUvarint(in)
		if err != nil {
			return err
		}
		s.record = slices.Grow(s.record[:0], int(size))[:size]
		if _, err := io.ReadFull(in, s.record); err != nil {
			return err
		}
		visit(number, s.record)
	}
	return nil
}

// close may be called again. Nothing depends on its success.
func (s *spool) close() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}
