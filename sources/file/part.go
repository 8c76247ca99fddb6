package file

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"riffle/sources/internal/split"
)

const positionVersion = 1

// position is a log's stored state. Its slices are never changed in place.
type position struct {
	Version int `json:"version"`
	// Generations counts the parts that have given lines.
	Generations uint64 `json:"generations,omitempty"`
	// HadLive is false for a log that has only ever been written under dated names.
	HadLive bool         `json:"had_live,omitempty"`
	Parts   []record     `json:"parts"`
	Joiner  split.Joiner `json:"joiner,omitzero"`
}

// MarshalBinary implements sources.Batch.Position.
func (p *position) MarshalBinary() ([]byte, error) { return json.Marshal(p) }

func parsePosition(data []byte) (position, error) {
	var p position
	if err := json.Unmarshal(data, &p); err != nil {
		return p, fmt.Errorf("the saved position is damaged: %w", err)
	}
	if p.Version != positionVersion {
		return p, fmt.Errorf("the saved position has format %d, and this release reads %d", p.Version, positionVersion)
	}
	return p, nil
}

// record is what is stored of a part.
type record struct {
	// Path and File are where the part was last seen.
	Path string    `json:"path"`
	File signature `json:"file"`
	// Head is the content's first bytes, and Tail those just before Offset.
	Offset int64  `json:"offset"`
	Head   []byte `json:"head,omitempty"`
	Tail   []byte `json:"tail,omitempty"`
	// Generation is given with the first bytes read, so that empty files, which a
	// replay may never meet, do not change it.
	Generation uint64         `json:"generation,omitempty"`
	Splitter   split.Splitter `json:"splitter,omitzero"`
	// Unnumbered is for a part that was begun without counting the lines before.
	Unnumbered bool `json:"unnumbered,omitempty"`
	// Sealed parts are finished and closed. They are remembered so as not to be
	// read again under another name.
	Sealed bool `json:"sealed,omitempty"`
	// Skipped parts were never read, and are known only by File.
	Skipped bool `json:"skipped,omitempty"`
	// Copy is for a part that was copied away before its file was truncated.
	Copy bool `json:"copy,omitempty"`
	// Gap is a gap to report once the part is read.
	Gap string `json:"gap,omitempty"`
	// Missing is when the part's file was found to be gone.
	Missing time.Time `json:"missing,omitzero"`
}

// part is one file's worth of a log, wherever that content is now.
type part struct {
	record
	handle *handle
	// place is the listed file with the part's content, or nil. It is not the open
	// one if that was compressed and deleted.
	place *candidate
	// seen is the open file as of the last look, and checked its time as of the
	// last look that verified its content.
	seen    status
	checked int64
	active  time.Time
	// ahead is the end of a copy of the file. If that goes, the file was truncated.
	ahead landmark
	// denied is why the file cannot be read, and blocking since when that has kept
	// a newer part waiting.
	denied   error
	blocking time.Time
}

// verify reports whether h has the content that was read from the part, and
// returns its present head.
func (p *part) verify(h *handle) (head []byte, ok bool) {
	head = h.peek(0, headBytes)
	return head, bytes.HasPrefix(head, p.Head) && h.holds(p.Offset-int64(len(p.Tail)), p.Tail)
}

// stillIn reports whether the part's own file has all that is known of it. The
// size tells where there is no tail, as after a start at the end of an unreadable file.
func (p *part) stillIn(h *handle) bool {
	_, ok := p.verify(h)
	if !ok || h.compressed {
		return ok
	}
	s, err := statFile(h.file)
	return err == nil && s.Size >= p.Offset && h.holds(p.ahead.offset, p.ahead.bytes)
}

// resembles reports whether h begins as the part does, as far as both go.
func (p *part) resembles(h *handle) bool {
	head := h.peek(0, headBytes)
	return len(head) > 0 && len(p.Head) > 0 && (bytes.HasPrefix(head, p.Head) || bytes.HasPrefix(p.Head, head))
}

// distinctive is for content long enough that no other file is taken to have it by chance.
func (p *part) distinctive() bool { return p.Offset >= headBytes }

func (p *part) unread() bool {
	if p.handle == nil {
		return false
	}
	return p.handle.compressed || p.seen.Size != p.Offset || p.seen.Modified != p.checked
}

func (p *part) live() bool { return p.place != nil && p.place.live }

func (p *part) close() {
	if p.handle != nil {
		p.handle.close()
		p.handle = nil
	}
}

func (p *part) seal() {
	p.close()
	p.Sealed, p.denied = true, nil
}
