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

// blockBytes is how much is read at a time in a search.
const blockBytes = 64 << 10

// handle is an open file. Offsets count bytes of its content, after decompression.
type handle struct {
	file       *os.File
	id         identity
	compressed bool
	watching   bool
	filling    filling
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
	h := &handle{file: f, id: want}
	h.sniff()
	return h, nil
}

// sniff finds whether the file is compressed. That must be done again for one that was empty.
func (h *handle) sniff() {
	start := make([]byte, inflate.MagicBytes)
	n, _ := h.file.ReadAt(start, 0)
	h.compressed = inflate.Format(start[:n]) != ""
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
	var n int
	if h.compressed {
		n, err = h.inflateAt(buffer, offset)
	} else {
		n, err = h.file.ReadAt(buffer, offset)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffer[:n], err
}

func (h *handle) inflateAt(buffer []byte, offset int64) (n int, err error) {
	err = h.seek(offset)
	for n < len(buffer) && err == nil {
		var read int
		read, err = h.content.Read(buffer[n:])
		n += read
	}
	h.given += int64(n)
	return n, err
}

func (h *handle) seek(offset int64) error {
	if h.content == nil || h.given > offset {
		h.rest()
		content, err := inflate.Open(io.NewSectionReader(h.file, 0, math.MaxInt64))
		if err != nil {
			return err
		}
		h.content = content
		h.given = 0
	}
	n, err := io.CopyN(io.Discard, h.content, offset-h.given)
	h.given += n
	return err
}

// peek is readAt for telling files apart, where an error is as good as a difference. It leaves out unfilled space.
func (h *handle) peek(offset int64, size int) []byte {
	if !h.compressed {
		size = int(min(int64(size), max(0, h.length()-offset)))
	}
	data, _ := h.readAt(make([]byte, size), offset)
	return data
}

func (h *handle) fingerprint() []byte { return h.peek(0, fingerprintBytes) }

// length is that of a file that is not compressed, without unfilled space.
func (h *handle) length() int64 {
	s, err := statFile(h.file)
	if err != nil {
		return 0
	}
	return h.filled(s.signature)
}

// has reports whether the content has a chunk's bytes at its offset.
func (h *handle) has(l chunk) bool {
	if len(l.bytes) == 0 {
		return true
	}
	data, _ := h.readAt(make([]byte, len(l.bytes)), l.offset)
	return bytes.Equal(data, l.bytes)
}

// before returns the bytes that end at an offset.
func (h *handle) before(offset int64) chunk {
	from := max(0, offset-tailBytes)
	return chunk{from, h.peek(from, int(offset-from))}
}

// end returns the content's last bytes.
func (h *handle) end() chunk {
	if !h.compressed {
		return h.before(h.length())
	}
	var size int64
	var tail []byte
	buffer := make([]byte, blockBytes)
	for {
		data, err := h.readAt(buffer, size)
		size += int64(len(data))
		tail = lastBytes(tail, data)
		if err != nil || len(data) < len(buffer) {
			return chunk{size - int64(len(tail)), tail}
		}
	}
}

// search returns the first offset in a range at which the content has some bytes and accept agrees, or -1.
func (h *handle) search(wanted []byte, from, to int64, accept func(offset int64) bool) int64 {
	for ; from < to; from += blockBytes {
		block := h.peek(from, blockBytes+len(wanted)-1)
		if len(block) < len(wanted) {
			break
		}
		for at := 0; ; at++ {
			next := bytes.Index(block[at:], wanted)
			if next < 0 {
				break
			}
			at += next
			if accept(from + int64(at)) {
				return from + int64(at)
			}
		}
	}
	return -1
}

// lastBytes returns the new tail after data, in memory of its own.
func lastBytes(tail, data []byte) []byte {
	data = data[max(0, len(data)-tailBytes):]
	tail = tail[max(0, len(tail)+len(data)-tailBytes):]
	joined := make([]byte, 0, len(tail)+len(data))
	joined = append(joined, tail...)
	return append(joined, data...)
}
