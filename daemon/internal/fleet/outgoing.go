package fleet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

// outgoing is a forwarder's identity, and its events that JetStream has yet to
// acknowledge. It is stored together with the positions that the events came
// from, and before they are sent. So a message is only ever sent again as it
// was, under the same number, and a worker knows it however long ago that was.
type outgoing struct {
	fleetName string
	member    uint64
	// numbers has the last message's, for each partition.
	numbers []uint64
	parcels []message

	// limit is the size of the largest message that NATS takes.
	limit    int
	revision int
	// seals counts the calls of seal.
	seals  uint64
	drafts []draft
	bytes  int // of what has been added since the last seal
}

const outgoingKey = "forwarder"

func newOutgoing(fleetName string, partitions int) *outgoing {
	return &outgoing{fleetName: fleetName, member: rand.Uint64() | 1, numbers: make([]uint64, partitions), drafts: make([]draft, partitions), limit: maxMessage}
}

// add reports what had to be done to an item for it to fit a message. It may change r.
func (o *outgoing) add(partition int, of specID, r *order.Record, place engine.Time) fit {
	room := o.limit - messageFraming - len(of.name) - len(of.meaning)
	outcome := fitInto(room, r)
	if outcome == tooLarge {
		return outcome
	}
	d := &o.drafts[partition]
	if d.size()+sizeOf(r) > room {
		o.sealOne(partition)
	}
	before := d.size()
	d.add(of, r, place)
	o.bytes += d.size() - before
	return outcome
}

// refit follows a change of the limit, and must not overlap a round. Parcels that are too large cannot have been
// stored, nor can their partition's later ones. So all those are made again. It returns how many items each outcome had.
func (o *outgoing) refit() (outcomes [fits]int) {
	o.seal()
	parcels, isRemade := o.parcels, map[int]bool{}
	o.parcels = nil
	for _, p := range parcels {
		m, err := open(p.data)
		if err != nil || len(p.data) <= o.limit && !isRemade[p.partition] {
			o.parcels = append(o.parcels, p)
			continue
		}
		if !isRemade[p.partition] {
			isRemade[p.partition] = true
			o.numbers[p.partition] = m.number - 1
		}
		for e := (entry{}); m.next(&e); {
			outcomes[o.add(p.partition, m.specs[e.spec], &e.Record, e.place)]++
		}
	}
	o.seal()
	return outcomes
}

// hasOversizedParcel reports whether refit has anything to do.
func (o *outgoing) hasOversizedParcel() bool {
	return slices.ContainsFunc(o.parcels, func(p message) bool { return len(p.data) > o.limit })
}

// sent counts all messages that have ever been sealed.
func (o *outgoing) sent() (count uint64) {
	for _, number := range o.numbers {
		count += number
	}
	return count
}

func (o *outgoing) sealOne(partition int) {
	if d := &o.drafts[partition]; d.size() > 0 {
		o.numbers[partition]++
		o.parcels = append(o.parcels, message{partition: partition, data: d.seal(header{o.member, o.numbers[partition], o.revision})})
	}
}

func (o *outgoing) seal() {
	for partition := range o.drafts {
		o.sealOne(partition)
	}
	o.bytes = 0
	o.seals++
}

func (o *outgoing) marshal() []byte {
	out := wire.AppendBytes([]byte{formatVersion}, o.fleetName)
	out = binary.AppendUvarint(out, o.member)
	out = binary.AppendUvarint(out, uint64(len(o.numbers)))
	for _, number := range o.numbers {
		out = binary.AppendUvarint(out, number)
	}
	for _, p := range o.parcels {
		out = binary.AppendUvarint(out, uint64(p.partition))
		out = wire.AppendBytes(out, p.data)
	}
	return out
}

func unmarshalOutgoing(data []byte) (*outgoing, error) {
	r := wire.Reader{Rest: data}
	version := r.Uint()
	o := &outgoing{limit: maxMessage}
	o.fleetName = r.Name()
	o.member = r.Uint()
	for n := r.Uint(); n > 0 && !r.Bad; n-- {
		o.numbers = append(o.numbers, r.Uint())
	}
	for len(r.Rest) > 0 {
		partition := r.Uint()
		r.Bad = r.Bad || partition >= uint64(len(o.numbers))
		o.parcels = append(o.parcels, message{partition: int(partition), data: bytes.Clone(r.Bytes())})
	}
	o.drafts = make([]draft, len(o.numbers))
	if r.Bad || version != formatVersion {
		return nil, errors.New("the forwarder's unsent events are damaged, or in a newer format")
	}
	return o, nil
}
