package input

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// offsetBytes is the size of an entry in the index.
const offsetBytes = 8

// oldestFirst reads a whole log into the spool, and gives it back reversed if all of it proves to be newest first.
//
// What is reversed is records: a line that has a time, or fits --multiline, with the lines that follow it.
// So a stack trace stays below its line. What stands before the first record, as a CSV header does, stays first.
func (fs *Files) oldestFirst(t *text, source scanner, d *dater) (scanner, error) {
	start, indexStart := fs.spool.size, fs.index.size
	r := d.begin(t.written)
	replay := &replay{}
	var frame []byte
	var rowStart int64
	previous := undated
	for {
		l, err := source.next()
		if err != nil {
			replay.err = err
			break
		}
		if previous != unfinished {
			rowStart = fs.spool.size - start
		}
		previous = r.take(l.text)
		if previous == firstHeader {
			indexStart = fs.index.size
		}
		beginsRecord := previous == dated
		if pattern := fs.options.Format.Multiline; pattern != nil && !fs.options.Format.Container {
			rowStart = fs.spool.size - start
			beginsRecord = previous != firstHeader && pattern.Match(l.text)
		}
		if beginsRecord {
			frame = binary.BigEndian.AppendUint64(frame[:0], uint64(rowStart))
			if _, err := fs.index.Write(frame); err != nil {
				return nil, err
			}
		}
		frame = binary.AppendUvarint(frame[:0], uint64(l.number))
		frame = binary.AppendUvarint(frame, uint64(len(l.text)))
		frame = append(frame, l.text...)
		if _, err := fs.spool.Write(frame); err != nil {
			return nil, err
		}
	}
	var spoolErr, indexErr error
	replay.frames, spoolErr = fs.spool.since(start)
	replay.index, indexErr = fs.index.since(indexStart)
	if err := errors.Join(spoolErr, indexErr); err != nil {
		return nil, err
	}
	replay.end = replay.frames.Size()
	leading := replay.end
	if r.isNewestFirst() && replay.index.Size() > 0 {
		fs.note("%q is newest first, and is read from its end", t.name)
		replay.left = replay.index.Size() / offsetBytes
		var err error
		if leading, err = replay.offset(0); err != nil {
			return nil, err
		}
	}
	replay.record = bufio.NewReader(io.NewSectionReader(replay.frames, 0, leading))
	return replay, nil
}

// replay gives the lines of record, and then those of the records that are left, last first.
type replay struct {
	// frames has each line's number, length and text. index has the offset in it of each record.
	frames, index *io.SectionReader
	record        *bufio.Reader
	// left counts the records that have not been begun, and end is the offset after them.
	left, end int64
	text      []byte
	// err is how the log itself ended.
	err error
}

func (r *replay) isReady() bool { return true }

func (r *replay) next() (line, error) {
	number, err := binary.ReadUvarint(r.record)
	if errors.Is(err, io.EOF) {
		if err := r.stepBack(); err != nil {
			return line{}, err
		}
		number, err = binary.ReadUvarint(r.record)
	}
	if err != nil {
		return line{}, err
	}
	size, err := binary.ReadUvarint(r.record)
	if err != nil {
		return line{}, err
	}
	r.text = slices.Grow(r.text[:0], int(size))[:size]
	_, err = io.ReadFull(r.record, r.text)
	return line{r.text, int64(number)}, err
}

func (r *replay) stepBack() error {
	if r.left == 0 {
		return r.err
	}
	r.left--
	start, err := r.offset(r.left)
	if err != nil {
		return err
	}
	r.record.Reset(io.NewSectionReader(r.frames, start, r.end-start))
	r.end = start
	return nil
}

func (r *replay) offset(record int64) (int64, error) {
	var entry [offsetBytes]byte
	_, err := r.index.ReadAt(entry[:], record*offsetBytes)
	return int64(binary.BigEndian.Uint64(entry[:])), err
}
