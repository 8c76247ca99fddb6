package fleet

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/wire"
	"riffle/engine"
	"riffle/spec"
)

// maxMessage is half of a NATS server's default max_payload. The first release reads none that is over twice as large.
const maxMessage = 512 << 10

// ofProgress stands for a partition in a message of progress, which concerns them all.
const ofProgress = -1

// message is one of the events stream.
type message struct {
	mark
	partition int
	data      []byte
}

// mark is a message of the events stream. When it was stored tells it from one that got its number after a rollback.
type mark struct {
	Sequence uint64    `json:"sequence"`
	Stored   time.Time `json:"stored,omitzero"`
}

// A message of events is the format's version, and then S2-compressed:
//
//	member, number, revision, and entries to the end
//
// An entry is an index into the message's specs, followed by the spec's name and
// digest if that is new; the time of its place; and an event or mark. An item
// with an extension takes two entries, of which the first is the carrier.
type header struct {
	member uint64
	// number counts the member's messages to the partition, from 1.
	number   uint64
	revision int
}

// specID names a spec, and what its events mean.
type specID struct{ name, meaning string }

// idOf returns a spec's.
func idOf(s *spec.Spec) specID {
	meaning, _ := s.Digests()
	return specID{s.Name, meaning}
}

// draft is a message that is being filled.
type draft struct {
	specs   []specID
	entries []byte
}

// size is that of the entries so far, before compression.
func (d *draft) size() int { return len(d.entries) }

// add appends an item, which has the time place in its spec's order.
func (d *draft) add(of specID, r *order.Record, place engine.Time) {
	if len(r.Extension) > 0 {
		carrier := r.Carrier()
		d.addEntry(of, &carrier, place)
	}
	d.addEntry(of, &r.Event, place)
}

func (d *draft) addEntry(of specID, e *engine.Event, place engine.Time) {
	at := slices.Index(d.specs, of)
	if at < 0 {
		d.entries = binary.AppendUvarint(d.entries, uint64(len(d.specs)))
		d.entries = wire.AppendBytes(d.entries, of.name)
		d.entries = wire.AppendBytes(d.entries, of.meaning)
		d.specs = append(d.specs, of)
	} else {
		d.entries = binary.AppendUvarint(d.entries, uint64(at))
	}
	// The difference is short, and wraps harmlessly for NoTime.
	d.entries = binary.AppendVarint(d.entries, int64(place-e.At))
	d.entries = wire.AppendEvent(d.entries, e)
}

func (d *draft) finish(h header) []byte {
	plain := binary.AppendUvarint(nil, h.member)
	plain = binary.AppendUvarint(plain, h.number)
	plain = binary.AppendUvarint(plain, uint64(h.revision))
	plain = append(plain, d.entries...)
	d.specs, d.entries = d.specs[:0], d.entries[:0]
	return append([]byte{formatVersion}, s2.Encode(nil, plain)...)
}

// opened is a message that is being read.
type opened struct {
	header
	wire.Reader
	specs []specID
}

func open(data []byte) (*opened, error) {
	if len(data) > 0 && data[0] > formatVersion {
		return nil, newerFormat(int(data[0]))
	}
	if len(data) == 0 || data[0] != formatVersion {
		return nil, errDamaged
	}
	size, err := s2.DecodedLen(data[1:])
	if err != nil || size > 2*maxMessage {
		return nil, errDamaged
	}
	plain, err := s2.Decode(nil, data[1:])
	m := &opened{Reader: wire.Reader{Rest: plain}}
	m.member = m.Uint()
	m.number = m.Uint()
	m.revision = int(m.Uint())
	if err != nil || m.Bad {
		return nil, errDamaged
	}
	return m, nil
}

// entry is an item of a message.
type entry struct {
	// spec is an index into the message's specs.
	spec  int
	place engine.Time
	order.Record
}

// next reads an item. It returns false after the last one, or a fault that leaves the reader Bad.
func (m *opened) next(e *entry) bool {
	if !m.nextEntry(e) {
		return false
	}
	e.Extension = order.Carried(&e.Event)
	return e.Extension == nil || m.nextEntry(e)
}

func (m *opened) nextEntry(e *entry) bool {
	if len(m.Rest) == 0 {
		return false
	}
	index := m.Uint()
	if index == uint64(len(m.specs)) {
		m.specs = append(m.specs, specID{m.Name(), m.Name()})
	}
	ahead := m.Int()
	m.Event(&e.Event)
	e.spec = int(index)
	e.place = e.Event.At + engine.Time(ahead)
	m.Bad = m.Bad || index >= uint64(len(m.specs))
	return !m.Bad
}

// progress is a forwarder's word of how far it has read, as it is published.
type progress struct {
	versioned
	members.Progress
}
