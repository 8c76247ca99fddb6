// Package disk is the file source's access to the file system: which file is at a path, what an open one has,
// when it changes, and what a directory lists. It hides compression, unfilled space and the differences between
// systems, and knows nothing of logs.
package disk

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"syscall"

	"riffle/sources/file/internal/content"
	"riffle/sources/internal/inflate"
)

// blockBytes is how much is read at a time in a search.
const blockBytes = 64 << 10

// Handle is an open file. Offsets count bytes of its content, after decompression.
type Handle struct {
	file       *os.File
	id         Identity
	compressed bool
	watching   bool
	behindFUSE bool
	filling    filling
	// decoder is a compressed file's, and has given out given bytes.
	decoder io.ReadCloser
	given   int64
}

// ErrMoved is for a path that does not have the wanted file, and for a handle that no longer stands for its own.
var ErrMoved = errors.New("the file was moved or replaced")

// Open opens the file at a path, if it is the wanted one.
func Open(path string, want Identity) (*Handle, error) {
	// Without O_NONBLOCK, a pipe put in the file's place would block the open.
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if s, err := statFile(f); err != nil || s.Identity != want {
		_ = f.Close()
		return nil, ErrMoved
	}
	h := &Handle{file: f, id: want, behindFUSE: isBehindFUSE(f)}
	h.Sniff()
	return h, nil
}

// Sniff finds whether the file is compressed. That must be done again for one that was empty.
func (h *Handle) Sniff() {
	start := make([]byte, inflate.MagicBytes)
	n, _ := h.file.ReadAt(start, 0)
	h.compressed = inflate.Format(start[:n]) != ""
}

// ID says which file it is.
func (h *Handle) ID() Identity { return h.id }

// Stat looks at the open file, whatever its name is now. Behind FUSE that fails with ErrMoved once the file
// is renamed on the far side, for there a descriptor is described by the path that it was opened at. Such
// a handle must be closed: it shares the kernel's cache with the path's next file, and may read that one's bytes.
func (h *Handle) Stat() (Status, error) {
	s, err := statFile(h.file)
	isGone := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ESTALE)
	if isGone || err == nil && s.Identity != h.id {
		return Status{}, ErrMoved
	}
	return s, err
}

// Reopen is for a path that has the handle's identity. Behind FUSE it takes a new descriptor from there, since an
// identity may belong to the path and not to the file, and then nothing shows that the old descriptor is another file's.
func (h *Handle) Reopen(path string) {
	if h.IsInflating() || !h.behindFUSE {
		return
	}
	if again, err := Open(path, h.id); err == nil {
		h.Close()
		*h = *again
	}
}

// IsCompressed is as of the last Sniff.
func (h *Handle) IsCompressed() bool { return h.compressed }

// IsInflating reports whether a compressed file is being read. Reading it elsewhere would lose the decoder's place.
func (h *Handle) IsInflating() bool { return h.decoder != nil }

// Close also ends a watch.
func (h *Handle) Close() {
	h.Unwatch()
	h.Rest()
	_ = h.file.Close()
}

// Rest lets go of the decoder, which is large.
func (h *Handle) Rest() {
	if h.decoder != nil {
		_ = h.decoder.Close()
		h.decoder = nil
	}
}

// ReadInto fills as much of buffer as there is content for. The end is no error.
func (h *Handle) ReadInto(buffer []byte, offset int64) (data []byte, err error) {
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

func (h *Handle) inflateAt(buffer []byte, offset int64) (n int, err error) {
	err = h.seek(offset)
	for n < len(buffer) && err == nil {
		var read int
		read, err = h.decoder.Read(buffer[n:])
		n += read
	}
	h.given += int64(n)
	return n, err
}

func (h *Handle) seek(offset int64) error {
	if h.decoder == nil || h.given > offset {
		h.Rest()
		decoder, err := inflate.Open(io.NewSectionReader(h.file, 0, math.MaxInt64))
		if err != nil {
			return err
		}
		h.decoder = decoder
		h.given = 0
	}
	n, err := io.CopyN(io.Discard, h.decoder, offset-h.given)
	h.given += n
	return err
}

// Peek is ReadInto for telling files apart, where an error is as good as a difference. It leaves out unfilled space.
func (h *Handle) Peek(offset int64, size int) []byte {
	if !h.compressed {
		size = int(min(int64(size), max(0, h.Length()-offset)))
	}
	data, _ := h.ReadInto(make([]byte, size), offset)
	return data
}

// Section returns what a file that is not compressed has now.
func (h *Handle) Section() *io.SectionReader { return io.NewSectionReader(h.file, 0, h.Length()) }

// Holds reports whether the file has all that is known of a text.
func (h *Handle) Holds(t *content.Text) bool {
	return h.Has(content.Chunk{Bytes: t.Fingerprint}) && h.Has(t.LastRead())
}

// Fingerprint returns the content's first bytes.
func (h *Handle) Fingerprint() []byte { return h.Peek(0, content.FingerprintBytes) }

// Length is that of a file that is not compressed, without unfilled space.
func (h *Handle) Length() int64 {
	s, err := h.Stat()
	if err != nil {
		return 0
	}
	return h.Filled(s.Signature)
}

// Has reports whether the content has a chunk's bytes at its offset.
func (h *Handle) Has(l content.Chunk) bool {
	if len(l.Bytes) == 0 {
		return true
	}
	data, _ := h.ReadInto(make([]byte, len(l.Bytes)), l.Offset)
	return bytes.Equal(data, l.Bytes)
}

// Before returns the bytes that end at an offset.
func (h *Handle) Before(offset int64) content.Chunk {
	from := max(0, offset-content.TailBytes)
	return content.Chunk{Offset: from, Bytes: h.Peek(from, int(offset-from))}
}

// End returns the content's last bytes.
func (h *Handle) End() content.Chunk {
	if !h.compressed {
		return h.Before(h.Length())
	}
	var size int64
	var tail []byte
	buffer := make([]byte, blockBytes)
	for {
		data, err := h.ReadInto(buffer, size)
		size += int64(len(data))
		tail = content.LastBytes(tail, data)
		if err != nil || len(data) < len(buffer) {
			return content.Chunk{Offset: size - int64(len(tail)), Bytes: tail}
		}
	}
}

// CountLines counts the line ends before an offset.
func (h *Handle) CountLines(to int64) (lines int64) {
	for from := int64(0); from < to; from += blockBytes {
		lines += int64(bytes.Count(h.Peek(from, int(min(blockBytes, to-from))), []byte("\n")))
	}
	return lines
}
