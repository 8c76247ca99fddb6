package disk

import (
	"bytes"

	"riffle/sources/file/internal/content"
)

// A writer that maps its log into memory sizes the file first, and fills it later.
// So NULs at a file's end are not content yet. Such a writer raises no inotify
// event, and need not change the file's time.

// unfilledEnd is more NULs than a character of UTF-16 can end with.
var unfilledEnd = make([]byte, 4)

// filling is what was last found of how far a file is filled.
type filling struct {
	of     Signature
	filled int64
}

func (f filling) hasRoom() bool { return f.filled < f.of.Size }

// HasRoom reports whether the file had unfilled space when it was last measured.
func (h *Handle) HasRoom() bool { return h.filling.hasRoom() }

// Filled returns the length of a file that is not compressed, without its unfilled space.
func (h *Handle) Filled(now Signature) int64 {
	before := h.filling
	if now == before.of && !before.hasRoom() {
		return before.filled
	}
	h.filling = filling{of: now, filled: now.Size}
	if now.Size < int64(len(unfilledEnd)) || !h.Has(content.Chunk{Offset: now.Size - int64(len(unfilledEnd)), Bytes: unfilledEnd}) {
		return now.Size
	}
	// Going on from the last end is cheap. The whole of the space is searched
	// only when something else must explain a change.
	filled := before.filled
	if before.hasRoom() && now.Size == before.of.Size {
		filled = h.endOfRun(before.filled)
	}
	if filled == before.filled && now != before.of {
		filled = h.lastFilled(now.Size)
	}
	if isLittleEndian := h.Has(content.Chunk{Offset: 0, Bytes: []byte("\xff\xfe")}); isLittleEndian {
		filled += filled % 2
	}
	h.filling.filled = filled
	return filled
}

// endOfRun returns the offset at which unfilled space next begins.
func (h *Handle) endOfRun(from int64) int64 {
	const step = 4 << 10
	buffer := make([]byte, step+len(unfilledEnd))
	for ; ; from += step {
		data, _ := h.ReadInto(buffer, from)
		if at := bytes.Index(data, unfilledEnd); at >= 0 {
			return from + int64(at)
		}
		if len(data) < len(buffer) {
			return from + int64(len(data))
		}
	}
}

// lastFilled returns the offset after the last byte that is not NUL.
func (h *Handle) lastFilled(size int64) int64 {
	buffer, nuls := make([]byte, blockBytes), make([]byte, blockBytes)
	for size > 0 {
		from := max(0, size-blockBytes)
		data, _ := h.ReadInto(buffer[:size-from], from)
		if !bytes.Equal(data, nuls[:len(data)]) {
			return from + int64(len(bytes.TrimRight(data, "\x00")))
		}
		size = from
	}
	return 0
}
