package message

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/wire"
	"riffle/engine"
	"riffle/spec"
)

// MaxSize is half of a NATS server's default max_payload. The first release reads none that is over twice as large.
const MaxSize = 512 << 10

// OfProgress stands for a partition in a message of progress, which concerns them all.
const OfProgress = -1

// Message is one of the events stream.
type Message struct {
	Mark
	Partition int
	Data      []byte
}

// Mark is a message of the events stream. When it was stored tells it from one that got its number after a rollback.
type Mark struct {
	Sequence uint64    `json:"sequence"`
	Stored   time.Time `json:"stored,omitzero"`
}

// Header begins a message of events, which is the format's version, and then S2-compressed:
//
//	member, number, revision, and entries to the end
//
// An entry is an index into the message's specs, followed by the spec's name and
// digest if that is new; the time of its place; and an event or mark. An item
// with an extension takes two entries, of which the first is the carrier.
type Header struct {
	Member uint64
	// Number counts the member's messages to the partition, from 1.
	Number   uint64
	Revision int
}

// SpecID names a spec, and what its events mean.
type SpecID struct{ Name, Meaning string }

// IDOf returns a spec's.
func IDOf(s *spec.Spec) SpecID {
	meaning, _ := s.Digests()
	return SpecID{s.Name, meaning}
}

// Draft is a message that is being filled.
type Draft struct {
	specs   []SpecID
	entries []byte
}

// Size is that of the entries so far, before compression.
func (d *Draft) Size() int { return len(d.entries) }

// Add appends an item, which has the time place in its spec's order.
func (d *Draft) Add(of SpecID, r *order.Record, place engine.Time) {
	if len(r.Extension) > 0 {
		carrier := r.Carrier()
		d.addEntry(of, &carrier, place)
	}
	d.addEntry(of, &r.Event, place)
}

func (d *Draft) addEntry(of SpecID, e *engine.Event, place engine.Time) {
	at := slices.Index(d.specs, of)
	if at < 0 {
		d.entries = binary.AppendUvarint(d.entries, uint64(len(d.specs)))
		d.entries = wire.AppendBytes(d.entries, of.Name)
		d.entries = wire.AppendBytes(d.entries, of.Meaning)
		d.specs = append(d.specs, of)
	} else {
		d.entries = binary.AppendUvarint(d.entries, uint64(at))
	}
	// The difference is short, and wraps harmlessly for NoTime.
	d.entries = binary.AppendVarint(d.entries, int64(place-e.At))
	d.entries = wire.AppendEvent(d.entries, e)
}

// Finish returns the message's data, and empties the draft.
func (d *Draft) Finish(h Header) []byte {
	plain := binary.AppendUvarint(nil, h.Member)
	plain = binary.AppendUvarint(plain, h.Number)
	plain = binary.AppendUvarint(plain, uint64(h.Revision))
	plain = append(plain, d.entries...)
	d.specs, d.entries = d.specs[:0], d.entries[:0]
	return append([]byte{fleet.Version}, s2.Encode(nil, plain)...)
}

// Opened is a message that is being read.
type Opened struct {
	Header
	wire.Reader
	Specs []SpecID
}

// Open reads the header of a message of events.
func Open(data []byte) (*Opened, error) {
	if len(data) > 0 && data[0] > fleet.Version {
		return nil, fleet.NewerFormat(int(data[0]))
	}
	if len(data) == 0 || data[0] != fleet.Version {
		return nil, fleet.ErrDamaged
	}
	size, err := s2.DecodedLen(data[1:])
	if err != nil || size > 2*MaxSize {
		return nil, fleet.ErrDamaged
	}
	plain, err := s2.Decode(nil, data[1:])
	m := &Opened{Reader: wire.Reader{Rest: plain}}
	m.Member = m.Uint()
	m.Number = m.Uint()
	m.Revision = int(m.Uint())
	if err != nil || m.Bad {
		return nil, fleet.ErrDamaged
	}
	return m, nil
}

// Entry is an item of a message.
type Entry struct {
	// Spec is an index into the message's specs.
	Spec  int
	Place engine.Time
	order.Record
}

// Next reads an item. It returns false after the last one, or a fault that leaves the reader Bad.
func (m *Opened) Next(e *Entry) bool {
	if !m.nextEntry(e) {
		return false
	}
	e.Extension = order.Carried(&e.Event)
	return e.Extension == nil || m.nextEntry(e)
}

func (m *Opened) nextEntry(e *Entry) bool {
	if len(m.Rest) == 0 {
		return false
	}
	index := m.Uint()
	if index == uint64(len(m.Specs)) {
		m.Specs = append(m.Specs, SpecID{m.Name(), m.Name()})
	}
	ahead := m.Int()
	m.Event(&e.Event)
	e.Spec = int(index)
	e.Place = e.Event.At + engine.Time(ahead)
	m.Bad = m.Bad || index >= uint64(len(m.Specs))
	return !m.Bad
}

// Progress is a forwarder's word of how far it has read, as it is published.
type Progress struct {
	fleet.Versioned
	members.Progress
}
