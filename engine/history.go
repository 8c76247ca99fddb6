package engine

import (
	"bytes"
	"encoding/binary"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
)

const (
	traceSteps = 8
	// maxText bounds the line and each field that a key keeps for a later alert, so that one
	// huge line for each key cannot exhaust memory.
	maxText = 16 << 10
	cutMark = "…"

	historyHeader = 15
	stepBytes     = 20
	extraHeader   = 4

	// These share the byte that counts a history's steps.
	stepsMask               = 0x0f
	detailMask, detailShift = 0x30, 4
	packedText              = 0x40
	withExtra               = 0x80
)

// detail is how much a history has of what explains a violation. These numbers are stored.
//
//	whole → shedText ⇄ partial
//
// Clearing a history makes it whole again.
type detail uint8

const (
	whole detail = iota
	// shedText was shed, and has a seal in place of its text.
	shedText
	// partial has had events since it was shed.
	partial
	details
)

// history is a key's value in the table:
//
//	origin(8) fields' length(4) text's length(2) steps(1) | steps | fields | text | extra's length(4) extra
//
// A step is time(8) line(6) event(2) clock(4). A field is a name and a value,
// each after its length. The extra is there only if the count of steps has withExtra.
type history []byte

type step struct {
	at    Time
	line  int64
	event int
	clock keys.Queue
}

var little = binary.LittleEndian

func (h history) origin() uint64  { return little.Uint64(h) }
func (h history) steps() int      { return int(h[14] & stepsMask) }
func (h history) hasExtra() bool  { return h[14]&withExtra != 0 }
func (h history) hasFields() bool { return little.Uint32(h[8:]) > 0 }
func (h history) last() step      { return h.step(h.steps() - 1) }

func (h history) isPacked() bool { return h[14]&packedText != 0 }
func (h history) markPacked()    { h[14] |= packedText }

func (h history) detail() detail     { return detail(h[14] & detailMask >> detailShift) }
func (h history) setDetail(d detail) { h[14] = h[14]&^detailMask | byte(d)<<detailShift }

func (h history) size() int {
	if !h.hasExtra() {
		return h.textEnd()
	}
	return h.textEnd() + extraHeader + len(h.extra())
}

func (h history) fields() []byte {
	return h[historyHeader+h.steps()*stepBytes:][:little.Uint32(h[8:])]
}

func (h history) text() []byte {
	return h[historyHeader+h.steps()*stepBytes+int(little.Uint32(h[8:])):][:little.Uint16(h[12:])]
}

// textEnd is where the extra's length is, if there is one.
func (h history) textEnd() int {
	return historyHeader + h.steps()*stepBytes + int(little.Uint32(h[8:])) + int(little.Uint16(h[12:]))
}

func (h history) extra() []byte {
	if !h.hasExtra() {
		return nil
	}
	rest := h[h.textEnd():]
	return rest[extraHeader:][:little.Uint32(rest)]
}

func (h history) step(i int) step {
	b := h[historyHeader+i*stepBytes:][:stepBytes]
	packed := little.Uint64(b[8:])
	return step{Time(little.Uint64(b)), int64(packed >> 16), int(uint16(packed)), keys.Queue(little.Uint32(b[16:]))}
}

func (h history) setStep(i int, s step) {
	b := h[historyHeader+i*stepBytes:][:stepBytes]
	little.PutUint64(b, uint64(s.at))
	little.PutUint64(b[8:], uint64(s.line)<<16|uint64(s.event))
	little.PutUint32(b[16:], uint32(s.clock))
}

// latest returns the index of the step that a key's wait counts from. That is the last, unless it was written late: it cannot have happened before an earlier one.
func (h history) latest() int {
	last := h.steps() - 1
	latest := last
	for i := range last {
		if h.timeOf(i) > h.timeOf(latest) && h.step(last).isLateAfter(h.step(i)) {
			latest = i
		}
	}
	return latest
}

func (h history) timeOf(i int) Time { return Time(little.Uint64(h[historyHeader+i*stepBytes:])) }
func (h history) waitsFrom() Time   { return h.timeOf(h.latest()) }

// isLateAfter is for a step that is dated before an earlier one. It may instead be of another clock.
func (s step) isLateAfter(earlier step) bool {
	return s.clock == earlier.clock && s.at != NoTime && earlier.at < s.at.Add(longestStepBack)
}

func (m *Monitors) hasExtra(id keys.ID) bool {
	return m.hasExtras && history(m.keys.Value(id)).hasExtra()
}

// store writes all of a key's history but its steps. Of those, the first keep
// stay as they are, and the caller sets the rest. The extra stays too, the detail is whole and the text is not packed.
func (m *Monitors) store(id keys.ID, origin uint64, steps, keep int, fields, text []byte) history {
	return m.storeIn(m.keys.Value(id), id, origin, steps, keep, fields, text)
}

// storeIn is store for a key whose value is at hand.
func (m *Monitors) storeIn(h history, id keys.ID, origin uint64, steps, keep int, fields, text []byte) history {
	at := historyHeader + steps*stepBytes
	size := at + len(fields) + len(text)
	var extra []byte
	if h.hasExtra() {
		m.keptExtra = append(m.keptExtra[:0], h.extra()...)
		extra = m.keptExtra
		size += extraHeader + len(extra)
	}
	if !keys.Suits(len(h), size, m.roomToGrow()) {
		h = m.keys.Resize(id, size, historyHeader+keep*stepBytes)
	}
	header := (*[historyHeader]byte)(h)
	little.PutUint64(header[:], origin)
	little.PutUint32(header[8:], uint32(len(fields)))
	little.PutUint16(header[12:], uint16(len(text)))
	header[14] = byte(steps)
	if len(fields) > 0 {
		copy(h[at:], fields)
	}
	copy(h[at+len(fields):], text)
	if len(extra) > 0 {
		h.putExtra(extra)
	}
	return h
}

// storeExtra replaces a key's extra, or with an empty one takes it away.
func (m *Monitors) storeExtra(id keys.ID, extra []byte) {
	h := history(m.keys.Value(id))
	h[14] &^= withExtra
	if len(extra) == 0 {
		return
	}
	m.hasExtras = true
	end := h.textEnd()
	history(m.keys.Resize(id, end+extraHeader+len(extra), end)).putExtra(extra)
}

// putExtra is for a history that has room for the extra, and none yet.
func (h history) putExtra(extra []byte) {
	rest := h[h.textEnd():]
	little.PutUint32(rest, uint32(len(extra)))
	copy(rest[extraHeader:], extra)
	h[14] |= withExtra
}

func (m *Monitors) clearHistory(id keys.ID) { m.store(id, 0, 0, 0, nil, nil) }

// record adds an event to a key's history.
func (m *Monitors) record(id keys.ID, e *Event, clock keys.Queue) {
	h := history(m.keys.Value(id))
	wasWhole := h.detail() == whole
	keep := h.steps()
	var fields []byte
	if len(e.Fields) > 0 || h.hasFields() {
		m.scratch = mergeFields(m.scratch[:0], h.fields(), e.Fields)
		fields = m.scratch
	}
	if keep == traceSteps {
		dropped := 0
		if h.step(0).at > e.At && h.latest() == 0 {
			dropped = 1 // the wait still counts from the oldest step
		}
		keep--
		at := historyHeader + dropped*stepBytes
		copy(h[at:], h[at+stepBytes:][:(keep-dropped)*stepBytes])
	}
	text := e.Text
	if len(text) > maxText {
		text = append(text[:maxText:maxText], cutMark...)
		m.cut++
	}
	text, isPacked := m.packText(e.Number, text)
	h = m.storeIn(h, id, e.Origin, keep+1, keep, fields, text)
	if isPacked {
		h.markPacked()
	}
	h.setStep(keep, step{e.At, e.Line, e.Number, clock})
	if !wasWhole {
		h.setDetail(partial)
	}
}

func appendField[Name string | []byte](out []byte, name Name, value []byte) []byte {
	out = codec.AppendBytes(out, name)
	return codec.AppendBytes(out, value)
}

// mergeFields appends the stored fields that newer does not replace, then newer.
func mergeFields(out, stored []byte, newer []Field) []byte {
	if len(newer) == 0 {
		return append(out, stored...)
	}
	for r := (codec.Reader{Rest: stored}); len(r.Rest) > 0; {
		name := r.Bytes()
		value := r.Bytes()
		if !slices.ContainsFunc(newer, func(f Field) bool { return f.Name == string(name) }) {
			out = appendField(out, name, value)
		}
	}
	for _, f := range newer {
		out = appendField(out, f.Name, shortened(f.Value, maxText))
	}
	return out
}

// shortened cuts a value that is kept only to be shown. Rules.Same compares digests of whole values.
func shortened(value []byte, limit int) []byte {
	if len(value) <= limit {
		return value
	}
	return append(value[:limit:limit], cutMark...)
}

// parseFields returns fields whose values point into stored.
func parseFields(stored []byte) []Field {
	var fields []Field
	for r := (codec.Reader{Rest: stored}); len(r.Rest) > 0; {
		fields = append(fields, Field{string(r.Bytes()), r.Bytes()})
	}
	return fields
}

func (m *Monitors) historyOf(id keys.ID) History {
	h := history(m.keys.Value(id))
	out := History{
		Key: bytes.Clone(m.keys.Key(id)), Text: bytes.Clone(m.textOf(h)), Origin: h.origin(),
		Fields: parseFields(bytes.Clone(h.fields())), LostDetail: h.detail() != whole,
	}
	if h.detail() == shedText {
		out.Seal = out.Text
		out.Text = nil
	}
	for i := range h.steps() {
		s := h.step(i)
		out.Trace = append(out.Trace, Step{m.protocol.events[s.event], s.at, m.clocks.names[s.clock].source, s.line})
	}
	return out
}

// historyWith is the history of a key, which may be unknown, followed by e.
func (m *Monitors) historyWith(id keys.ID, e *Event) History {
	var before History
	var stored []byte
	if id != 0 {
		before = m.historyOf(id)
		stored = history(m.keys.Value(id)).fields()
	}
	trace := before.Trace
	trace = append(trace, Step{m.protocol.events[e.Number], e.At, e.Source, e.Line})
	return History{
		Key: bytes.Clone(e.Key), Text: bytes.Clone(e.Text), Origin: e.Origin, LostDetail: before.LostDetail,
		Trace: trace[max(0, len(trace)-traceSteps):], Fields: parseFields(mergeFields(nil, stored, e.Fields)),
	}
}
