package history

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/pack"
)

// ManyKeys is where packing begins. Fewer keys take too little memory to be worth its time.
const ManyKeys = 1 << 15

// Store reads and writes the histories of a table's keys. In a large table it packs each line
// against a sample of its event's, which no caller sees.
type Store struct {
	// PackFrom is ManyKeys, except in tests.
	PackFrom int
	// Cut counts the lines that were longer than MaxText.
	Cut uint64
	// HadExtra and HadShed are set once any key has had extra state, or has lacked some of its detail.
	HadExtra, HadShed bool

	table *keys.Table
	// samples are by event. One is never replaced, since texts that it packed may remain.
	samples []*pack.Sample
	// These are scratch space.
	packed, unpacked, keptExtra []byte
}

// Content is what a history has beside its steps. It must not point into the table.
type Content struct {
	Origin       uint64
	Fields, Text []byte
}

// NewStore is for a protocol with so many events.
func NewStore(table *keys.Table, events int) *Store {
	return &Store{PackFrom: ManyKeys, table: table, samples: make([]*pack.Sample, events)}
}

// Of returns a key's history.
func (s *Store) Of(id keys.ID) History { return s.table.Value(id) }

// Add puts a key into the table, with an empty history that has so much room.
func (s *Store) Add(key []byte, hash uint32, room int) keys.ID {
	id := s.table.Add(key, hash, headerBytes+room)
	clear(s.Of(id)[:headerBytes])
	return id
}

// RoomFor guesses what an event with the line will take. A right guess saves moving a new key.
func (s *Store) RoomFor(line []byte) int {
	if s.packs() {
		return stepBytes + min(len(line), len(s.packed))
	}
	return stepBytes + min(len(line), MaxText) + s.roomToGrow()
}

// Append adds a step to h, which is the key's history, and replaces its content.
func (s *Store) Append(id keys.ID, h History, step Step, c *Content) History {
	keep := h.Steps()
	if keep == MaxSteps {
		oldest := 0
		if latest, at := h.Latest(); latest == 0 && at > step.At {
			oldest = 1 // the wait still counts from the first step
		}
		h.dropSteps(oldest, 1)
		keep--
	}
	var flags byte
	if h.Detail() != Whole {
		flags = byte(Partial) << detailShift
	}
	if len(c.Text) > MaxText {
		c.Text = Shortened(c.Text, MaxText)
		s.Cut++
	}
	if s.packs() {
		flags |= s.pack(step.Event, c)
	}
	h = s.write(id, h, keep, byte(keep+1)|flags, c)
	h.setStep(keep, step)
	return h
}

// Replace gives a key another history. Its extra state stays.
func (s *Store) Replace(id keys.ID, steps []Step, detail Detail, c Content) {
	flags := byte(detail) << detailShift
	if s.packs() && len(steps) > 0 && detail != Shed {
		flags |= s.pack(steps[len(steps)-1].Event, &c)
	}
	h := s.write(id, s.Of(id), 0, byte(len(steps))|flags, &c)
	for i, step := range steps {
		h.setStep(i, step)
	}
	s.HadShed = s.HadShed || detail != Whole
}

// Clear empties a key's history. Its extra state stays.
func (s *Store) Clear(id keys.ID) { s.Replace(id, nil, Whole, Content{}) }

// Shed keeps only the steps from first on, with other fields, and a seal in place of the text.
// If that would free nothing, it does nothing and reports false.
func (s *Store) Shed(id keys.ID, first int, fields, seal []byte) bool {
	h := s.Of(id)
	keep := h.Steps() - first
	if headerBytes+keep*stepBytes+len(fields)+len(seal) >= h.textEnd() {
		return false
	}
	h.dropSteps(0, first)
	s.write(id, h, keep, byte(keep)|byte(Shed)<<detailShift, &Content{h.Origin(), fields, seal})
	s.HadShed = true
	return true
}

// Fit gives back the room that a key has to spare.
func (s *Store) Fit(id keys.ID) { s.table.Fit(id, s.Of(id).Size()) }

// write keeps the extra state and the first steps of h. The caller sets the other steps.
func (s *Store) write(id keys.ID, h History, keep int, stepsAndFlags byte, c *Content) History {
	fieldsAt := headerBytes + int(stepsAndFlags&stepsMask)*stepBytes
	size := fieldsAt + len(c.Fields) + len(c.Text)
	hasExtra := h.has(withExtra)
	if hasExtra {
		s.keptExtra = append(s.keptExtra[:0], h.Extra()...)
		size += extraLengthBytes + len(s.keptExtra)
	}
	if !keys.Suits(len(h), size, s.roomToGrow()) {
		h = s.table.Resize(id, size, headerBytes+keep*stepBytes)
	}
	header := (*[headerBytes]byte)(h)
	little.PutUint64(header[:], c.Origin)
	little.PutUint32(header[8:], uint32(len(c.Fields)))
	little.PutUint16(header[12:], uint16(len(c.Text)))
	header[14] = stepsAndFlags
	if len(c.Fields) > 0 {
		copy(h[fieldsAt:], c.Fields)
	}
	copy(h[fieldsAt+len(c.Fields):], c.Text)
	if hasExtra {
		h.putExtra(s.keptExtra)
	}
	return h
}

// HasExtra reports whether a key has extra state.
func (s *Store) HasExtra(id keys.ID) bool { return s.HadExtra && s.Of(id).has(withExtra) }

// SetExtra replaces a key's extra state. An empty one takes no room.
func (s *Store) SetExtra(id keys.ID, extra []byte) {
	h := s.Of(id)
	h[14] &^= withExtra
	if len(extra) == 0 {
		return
	}
	s.HadExtra = true
	end := h.textEnd()
	History(s.table.Resize(id, end+extraLengthBytes+len(extra), end)).putExtra(extra)
}

// Text returns a history's line or seal, which is valid until the next call or change.
func (s *Store) Text(h History) []byte {
	if !h.has(packedText) {
		return h.text()
	}
	s.unpacked = s.samples[h.Last().Event].Unpack(s.unpacked[:0], h.text())
	return s.unpacked
}

// UnpackedSize is what Size would be if the line were not packed.
func (h History) UnpackedSize() int {
	if !h.has(packedText) {
		return h.Size()
	}
	return h.Size() - len(h.text()) + pack.Length(h.text())
}

func (s *Store) packs() bool { return s.table.Len() >= s.PackFrom }

// pack replaces the text with its packed form if that is shorter, and then returns the flag which says so.
func (s *Store) pack(event int, c *Content) (flag byte) {
	for len(s.samples) <= event { // a trace may have events that the protocol has lost
		s.samples = append(s.samples, nil)
	}
	if s.samples[event] == nil {
		s.samples[event] = pack.NewSample(c.Text)
	}
	s.packed = s.samples[event].Pack(s.packed[:0], c.Text)
	if len(s.packed) >= len(c.Text) {
		return 0
	}
	c.Text = s.packed
	return packedText
}

// roomToGrow is what a key may have to spare for its trace. While keys are few, that is worth
// the moves that it saves. Shedding takes it back, so it never costs a key its place.
func (s *Store) roomToGrow() int {
	if s.packs() {
		return 0
	}
	return 3 * stepBytes
}
