// Package dedupe remembers digests of a spec's recent lines, so that their copies are known. They are
// kept apart from the keys, since a line may be sent again after its key has been forgotten.
package dedupe

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

const (
	// MaxLines is an hour of 280 events a second, and takes about 40 MB.
	MaxLines = 1_000_000
	// chunkLength is how many lines are stored and forgotten together.
	chunkLength = 500
	// lineBytes is about what a line takes in memory.
	lineBytes = 40

	// A stored chunk is a byte for the version, and then its latest time and its digests, little-endian.
	version, headBytes, digestBytes = 1, 9, 8
)

// chunk has lines that followed each other.
type chunk struct {
	number            uint64
	latest            engine.Time
	digests           []uint64
	isStored, isDirty bool
}

// Lines are the recent ones. The zero value has none.
type Lines struct {
	known map[uint64]struct{}
	// peak is the most that known has had, whose room a map keeps.
	peak int
	// chunks has the oldest first. Only the newest may have room.
	chunks []*chunk
	next   uint64
	// gone are the numbers of stored chunks that have been forgotten.
	gone []uint64
	// unsaved counts the lines since the last Save.
	unsaved int
}

// Has reports whether a line is remembered.
func (l *Lines) Has(digest uint64) bool {
	_, isKnown := l.known[digest]
	return isKnown
}

// Add remembers a new line. It returns how many had to make room.
func (l *Lines) Add(digest uint64, at engine.Time) (dropped int) {
	if len(l.known) >= MaxLines {
		dropped = l.DropOldest()
	}
	if len(l.chunks) == 0 || len(l.chunks[len(l.chunks)-1].digests) >= chunkLength {
		l.chunks = append(l.chunks, &chunk{number: l.next, latest: at})
		l.next++
	}
	c := l.chunks[len(l.chunks)-1]
	c.latest = max(c.latest, at)
	c.isDirty = true
	l.put(c, digest)
	l.unsaved++
	return dropped
}

func (l *Lines) put(c *chunk, digest uint64) {
	if l.known == nil {
		l.known = map[uint64]struct{}{}
	}
	l.known[digest] = struct{}{}
	l.peak = max(l.peak, len(l.known))
	c.digests = append(c.digests, digest)
}

// Expire forgets lines from before a time. Those that share a chunk with a later one stay.
func (l *Lines) Expire(before engine.Time) {
	for len(l.chunks) > 0 && l.chunks[0].latest < before {
		l.DropOldest()
	}
}

// DropOldest forgets a few lines, and returns how many. That is zero only if there are none.
func (l *Lines) DropOldest() int {
	if len(l.chunks) == 0 {
		return 0
	}
	oldest := l.chunks[0]
	l.chunks[0] = nil
	l.chunks = l.chunks[1:]
	for _, digest := range oldest.digests {
		delete(l.known, digest)
	}
	if oldest.isStored {
		l.gone = append(l.gone, oldest.number)
	}
	if len(l.known) < l.peak/2 {
		l.shrink()
	}
	return len(oldest.digests)
}

func (l *Lines) shrink() {
	smaller := make(map[uint64]struct{}, len(l.known))
	for digest := range l.known {
		smaller[digest] = struct{}{}
	}
	l.known = smaller
	l.peak = len(smaller)
}

// Clear forgets all lines.
func (l *Lines) Clear() {
	for len(l.chunks) > 0 {
		l.DropOldest()
	}
}

// Bytes is about how much memory the lines take.
func (l *Lines) Bytes() int { return len(l.known) * lineBytes }

// Unsaved is about how many bytes the next Save writes.
func (l *Lines) Unsaved() int { return l.unsaved * digestBytes }

// SaveAnew has the next Save take every line.
func (l *Lines) SaveAnew() {
	for _, c := range l.chunks {
		c.isDirty = true
	}
}

func nameOf(prefix string, number uint64) string { return fmt.Sprintf("%s%016x", prefix, number) }

// Save adds what changed since the last Save, under names that begin with prefix.
func (l *Lines) Save(changes *checkpoint.Changes, prefix string) {
	for _, number := range l.gone {
		changes.Delete(nameOf(prefix, number))
	}
	l.gone = nil
	l.unsaved = 0
	for _, c := range l.chunks {
		if !c.isDirty {
			continue
		}
		out := binary.LittleEndian.AppendUint64([]byte{version}, uint64(c.latest))
		for _, digest := range c.digests {
			out = binary.LittleEndian.AppendUint64(out, digest)
		}
		changes.Put(nameOf(prefix, c.number), out)
		c.isStored = true
		c.isDirty = false
	}
}

// Load restores lines where there are none. It calls loading after each chunk, which may drop some.
func (l *Lines) Load(r checkpoint.Reader, prefix string, loading func()) error {
	for _, name := range r.Keys(prefix) {
		saved := r.Get(name)
		if len(saved) > 0 && saved[0] > version {
			return fmt.Errorf("%s has format %d, and this release reads up to %d", name, saved[0], version)
		}
		number, err := strconv.ParseUint(strings.TrimPrefix(name, prefix), 16, 64)
		if err != nil || len(saved) <= headBytes || (len(saved)-headBytes)%digestBytes != 0 {
			return fmt.Errorf("%s is damaged", name)
		}
		c := &chunk{number: number, latest: engine.Time(binary.LittleEndian.Uint64(saved[1:])), isStored: true}
		for rest := saved[headBytes:]; len(rest) > 0; rest = rest[digestBytes:] {
			l.put(c, binary.LittleEndian.Uint64(rest))
		}
		l.chunks = append(l.chunks, c)
		l.next = number + 1
		loading()
	}
	return nil
}
