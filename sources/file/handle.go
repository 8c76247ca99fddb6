package file

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"syscall"

	"riffle/sources/internal/inflate"
)

// A part's content is known by its first and last bytes read.
const headBytes, tailBytes = 1024, 256

// handle is an open file. Offsets count bytes of its content, after decompression.
type handle struct {
	file       *os.File
	id         identity
	compressed bool
	watching   bool
	// content is a compressed file's decoder, which has given out given bytes.
	content io.ReadCloser
	given   int64
}

var errMoved = errors.New("the file was replaced while it was being opened")

func openHandle(path string, want identity) (*handle, error) {
	// Without O_NONBLOCK, a pipe put in the file's place would block the open.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if s, err := statFile(f); err != nil || s.identity != want {
		_ = f.Close()
		return nil, errMoved
	}
	start := make([]byte, inflate.MagicBytes)
	n, _ := f.ReadAt(start, 0)
	return &handle{file: f, id: want, compressed: inflate.Format(start[:n]) != ""}, nil
}

func (h *handle) close() {
	h.unwatch()
	h.rest()
	_ = h.file.Close()
}

// rest lets go of the decoder, which is large.
func (h *handle) rest() {
	if h.content != nil {
		_ = h.content.Close()
		h.content = nil
	}
}

// readAt fills as much of buffer as there is content for. The end is no error.
func (h *handle) readAt(buffer []byte, offset int64) (data []byte, err error) {
	n := 0
	if !h.compressed {
		n, err = h.file.ReadAt(buffer, offset)
	} else if err = h.seek(offset); err == nil {
		for n < len(buffer) && err == nil {
			var read int
			read, err = h.content.Read(buffer[n:])
			n += read
		}
		h.given += int64(n)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffer[:n], err
}

func (h *handle) seek(offset int64) error {
	if h.content == nil || h.given > offset {
		h.rest()
		content, err := inflate.Open(io.NewSectionReader(h.file, 0, math.MaxInt64))
		if err != nil {
			return err
		}
		h.content, h.given = content, 0
	}
	n, err := io.CopyN(io.Discard, h.content, offset-h.given)
	h.given += n
	return err
}

// peek is readAt for telling files apart, where an error is as good as a difference.
func (h *handle) peek(offset int64, size int) []byte {
	data, _ := h.readAt(make([]byte, size), offset)
	return data
}

// holds reports whether the content has these bytes at the offset.
func (h *handle) holds(offset int64, want []byte) bool {
	return len(want) == 0 || bytes.Equal(h.peek(offset, len(want)), want)
}

// end returns the content's length and last bytes.
func (h *handle) end() (size int64, tail []byte) {
	if s, err := statFile(h.file); err == nil && !h.compressed {
		size = max(0, s.Size-tailBytes)
	}
	for buffer := make([]byte, 64<<10); ; {
		data, err := h.readAt(buffer, size)
		if size, tail = size+int64(len(data)), lastBytes(tail, data); err != nil || len(data) < len(buffer) {
			return size, tail
		}
	}
}

// landmark is some bytes of a file, with their offset.
type landmark struct {
	offset int64
	bytes  []byte
}

// begins reports whether all of h's content is the beginning of other's, and returns h's end.
func (h *handle) begins(other *handle) (end landmark, is bool) {
	if !other.holds(0, h.peek(0, headBytes)) {
		return end, false
	}
	size, tail := h.end()
	end = landmark{size - int64(len(tail)), tail}
	return end, other.holds(end.offset, end.bytes)
}

// lastBytes returns the new tail after data, in memory of its own.
func lastBytes(tail, data []byte) []byte {
	data = data[max(0, len(data)-tailBytes):]
	tail = tail[max(0, len(tail)+len(data)-tailBytes):]
	return append(append(make([]byte, 0, len(tail)+len(data)), tail...), data...)
}
