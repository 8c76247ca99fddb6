package fleet

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/s2"

	"riffle/daemon/internal/wire"
	"riffle/engine"
)

// partitionOf is fixed for good, since members of different releases must agree on it.
func partitionOf(spec uint64, key []byte, partitions int) int {
	const odd = 0x9e3779b97f4a7c15
	return int((spec ^ xxhash.Sum64(key)) * odd >> 32 % uint64(partitions))
}

// A message of events is the format's version, and then S2-compressed:
//
//	member, number, revision, and entries to the end
//
// An entry is an index into the message's specs, followed by the spec's name and
// digest if that is new; how far its stream has reached; and the event.
type header struct {
	member uint64
	// number counts the member's messages to the partition, from 1.
	number   uint64
	revision int
}

type specID struct{ name, meaning string }

// draft is a message that is being filled.
type draft struct {
	specs   []specID
	entries []byte
}

func (d *draft) add(of specID, e *engine.Event, reach engine.Time) {
	at := slices.Index(d.specs, of)
	if at < 0 {
		d.entries = binary.AppendUvarint(d.entries, uint64(len(d.specs)))
		d.entries, d.specs = wire.AppendBytes(wire.AppendBytes(d.entries, of.name), of.meaning), append(d.specs, of)
	} else {
		d.entries = binary.AppendUvarint(d.entries, uint64(at))
	}
	// The difference is short, and wraps harmlessly for NoTime.
	d.entries = wire.AppendEvent(binary.AppendVarint(d.entries, int64(reach-e.At)), e)
}

func (d *draft) seal(h header) []byte {
	plain := binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(nil, h.member), h.number), uint64(h.revision))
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
	} else if len(data) == 0 || data[0] != formatVersion {
		return nil, errDamaged
	}
	if size, err := s2.DecodedLen(data[1:]); err != nil || size > 2*maxMessage {
		return nil, errDamaged
	}
	plain, err := s2.Decode(nil, data[1:])
	m := &opened{Reader: wire.Reader{Rest: plain}}
	if m.header = (header{m.Uint(), m.Uint(), int(m.Uint())}); err != nil || m.Bad {
		return nil, errDamaged
	}
	return m, nil
}

// next reads an entry, and returns the index of its spec. After the last one, or
// a fault that leaves the reader Bad, ok is false.
func (m *opened) next(e *engine.Event) (spec int, reach engine.Time, ok bool) {
	if len(m.Rest) == 0 {
		return 0, 0, false
	}
	index := m.Uint()
	if index == uint64(len(m.specs)) {
		m.specs = append(m.specs, specID{m.Name(), m.Name()})
	}
	ahead := m.Int()
	m.Event(e)
	m.Bad = m.Bad || index >= uint64(len(m.specs))
	return int(index), e.At + engine.Time(ahead), !m.Bad
}

// progress says how far a forwarder has read. It is published once all events
// up to there are in the stream. One without a member only marks the passing of time.
type progress struct {
	versioned
	Member uint64 `json:"member,omitempty"`
	Name   string `json:"name,omitempty"`
	// Run is new at each start of the forwarder, and Serial counts within it.
	Run    uint64                  `json:"run,omitempty"`
	Serial uint64                  `json:"serial,omitempty"`
	Specs  map[string]specProgress `json:"specs,omitempty"`
}

type specProgress struct {
	// Unfed says that none of the forwarder's sources is for the spec.
	Unfed bool `json:"unfed,omitempty"`
	// Limit is the time before which no line is unread, or nil if none is.
	Limit *engine.Time `json:"limit,omitempty"`
	// CaughtUp says that all lines have been read that were written before the
	// last progress message was stored. No two machines' clocks are compared.
	CaughtUp bool `json:"caught_up,omitempty"`
	// Latest is the latest line's time, and Clock the log's time now. Both may be NoTime.
	Latest engine.Time `json:"latest"`
	Clock  engine.Time `json:"clock"`
}
