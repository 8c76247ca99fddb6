// Package history keeps what explains a violation in a key's value: its last events, its fields and
// its last line. It also carries the key's extra state, whose meaning it does not know.
package history

import (
	"encoding/binary"
	"time"

	"riffle/engine/internal/keys"
)

const (
	// MaxSteps is the length of a trace.
	MaxSteps = 8
	// MaxText bounds the line and each field that a key keeps for a later alert, so that one
	// huge line for each key cannot exhaust memory.
	MaxText = 16 << 10
	// CutMark ends a text that was cut.
	CutMark = "…"
	// LongestStepBack is as late as an event can be. One that is further back shows that the clock was set.
	LongestStepBack = 15 * time.Minute

	headerBytes      = 15
	stepBytes        = 20
	extraLengthBytes = 4

	// These share the header's last byte.
	stepsMask               = 0x0f
	detailMask, detailShift = 0x30, 4
	packedText              = 0x40
	withExtra               = 0x80
)

// Detail is how much a history has of what explains a violation.
//
//	Whole → Shed ⇄ Partial
//
// Clearing a history makes it whole again.
type Detail uint8

// These numbers are stored.
const (
	Whole Detail = iota
	// Shed has a seal in place of its text.
	Shed
	// Partial has had events since it was shed.
	Partial
)

// History is a key's value in the table, and is valid until the table next changes.
//
//	origin(8) fields' length(4) text's length(2) steps and flags(1) | steps | fields | text | extra's length(4) extra
//
// A step is time(8) line(6) event(2) clock(4). The last two parts are there only with the flag withExtra.
type History []byte

// Step is an event in a trace.
type Step struct {
	At, Line int64
	Event    int
	Clock    keys.Queue
}

var little = binary.LittleEndian

// Origin is that of the last event.
func (h History) Origin() uint64 { return little.Uint64(h) }

// Steps is the length of the trace.
func (h History) Steps() int { return int(h[14] & stepsMask) }

// Detail says whether the history has been shed.
func (h History) Detail() Detail { return Detail(h[14] & detailMask >> detailShift) }

// Fields returns them as they were given.
func (h History) Fields() []byte { return h[h.fieldsAt():h.textAt()] }

// Extra returns the key's extra state, or nil.
func (h History) Extra() []byte {
	if !h.has(withExtra) {
		return nil
	}
	rest := h[h.textEnd():]
	return rest[extraLengthBytes:][:little.Uint32(rest)]
}

// Size leaves out the room that the history has to spare.
func (h History) Size() int {
	if !h.has(withExtra) {
		return h.textEnd()
	}
	return h.textEnd() + extraLengthBytes + len(h.Extra())
}

func (h History) has(flag byte) bool { return h[14]&flag != 0 }
func (h History) fieldsAt() int      { return headerBytes + h.Steps()*stepBytes }
func (h History) textAt() int        { return h.fieldsAt() + int(little.Uint32(h[8:])) }
func (h History) textEnd() int       { return h.textAt() + int(little.Uint16(h[12:])) }
func (h History) text() []byte       { return h[h.textAt():h.textEnd()] }
func (h History) timeOf(i int) int64 { return int64(little.Uint64(h[headerBytes+i*stepBytes:])) }

// Step returns one by its index, the oldest first.
func (h History) Step(i int) Step {
	b := (*[stepBytes]byte)(h[headerBytes+i*stepBytes:])
	packed := little.Uint64(b[8:])
	return Step{int64(little.Uint64(b[:])), int64(packed >> 16), int(uint16(packed)), keys.Queue(little.Uint32(b[16:]))}
}

// Last is for a history that has a step.
func (h History) Last() Step { return h.Step(h.Steps() - 1) }

func (h History) setStep(i int, s Step) {
	b := (*[stepBytes]byte)(h[headerBytes+i*stepBytes:])
	little.PutUint64(b[:], uint64(s.At))
	little.PutUint64(b[8:], uint64(s.Line)<<16|uint64(s.Event))
	little.PutUint32(b[16:], uint32(s.Clock))
}

// dropSteps moves the steps that follow some over them. It leaves the header as it is.
func (h History) dropSteps(first, count int) {
	copy(h[headerBytes+first*stepBytes:], h[headerBytes+(first+count)*stepBytes:h.fieldsAt()])
}

// Latest returns the index and the time of the step that a key's wait counts from. That is the
// last, unless it was written late: it cannot have happened before an earlier one of the same clock.
func (h History) Latest() (index int, at int64) {
	last := h.Steps() - 1
	index, at = last, h.timeOf(last)
	for i := range last {
		if h.timeOf(i) > at && h.Step(last).isLateAfter(h.Step(i)) {
			index, at = i, h.timeOf(i)
		}
	}
	return index, at
}

// isLateAfter is for a step that is dated before an earlier one. The difference is unsigned, so it cannot overflow.
func (s Step) isLateAfter(earlier Step) bool {
	return s.Clock == earlier.Clock && uint64(earlier.At-s.At) < uint64(LongestStepBack)
}

// putExtra is for a history that has room for the extra state, and none yet.
func (h History) putExtra(extra []byte) {
	rest := h[h.textEnd():]
	little.PutUint32(rest, uint32(len(extra)))
	copy(rest[extraLengthBytes:], extra)
	h[14] |= withExtra
}

// Shortened cuts a value that is kept only to be shown.
func Shortened(value []byte, limit int) []byte {
	if len(value) <= limit {
		return value
	}
	return append(value[:limit:limit], CutMark...)
}
