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
	numbers  []uint64
	messages []message

	// limit is the size of the largest message that NATS takes.
	limit    int
	revision int
	// finishes counts the calls of finish.
	finishes uint64
	drafts   []draft
	bytes    int // of what has been added since the last finish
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
		o.finishDraft(partition)
	}
	before := d.size()
	d.add(of, r, place)
	o.bytes += d.size() - before
	return outcome
}

// refit follows a change of the limit, and must not overlap a publication. Messages that are too large cannot have been
// stored, nor can their partition's later ones. So all those are made again. It returns how many items each outcome had.
func (o *outgoing) refit() (outcomes [fits]int) {
	o.finish()
	messages, isRemade := o.messages, map[int]bool{}
	o.messages = nil
	for _, queued := range messages {
		m, err := open(queued.data)
		if err != nil || len(queued.data) <= o.limit && !isRemade[queued.partition] {
			o.messages = append(o.messages, queued)
			continue
		}
		if !isRemade[queued.partition] {
			isRemade[queued.partition] = true
			o.numbers[queued.partition] = m.number - 1
		}
		for e := (entry{}); m.next(&e); {
			outcomes[o.add(queued.partition, m.specs[e.spec], &e.Record, e.place)]++
		}
	}
	o.finish()
	return outcomes
}

// hasOversizedMessage reports whether refit has anything to do.
func (o *outgoing) hasOversizedMessage() bool {
	return slices.ContainsFunc(o.messages, func(queued message) bool { return len(queued.data) > o.limit })
}

// sent counts all messages that have ever been finished.
func (o *outgoing) sent() (count uint64) {
	for _, number := range o.numbers {
		count += number
	}
	return count
}

func (o *outgoing) finishDraft(partition int) {
	if d := &o.drafts[partition]; d.size() > 0 {
		o.numbers[partition]++
		o.messages = append(o.messages, message{partition: partition, data: d.finish(header{o.member, o.numbers[partition], o.revision})})
	}
}

func (o *outgoing) finish() {
	for partition := range o.drafts {
		o.finishDraft(partition)
	}
	o.bytes = 0
	o.finishes++
}

func (o *outgoing) marshal() []byte {
	out := wire.AppendBytes([]byte{formatVersion}, o.fleetName)
	out = binary.AppendUvarint(out, o.member)
	out = binary.AppendUvarint(out, uint64(len(o.numbers)))
	for _, number := range o.numbers {
		out = binary.AppendUvarint(out, number)
	}
	for _, queued := range o.messages {
		out = binary.AppendUvarint(out, uint64(queued.partition))
		out = wire.AppendBytes(out, queued.data)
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
		o.messages = append(o.messages, message{partition: int(partition), data: bytes.Clone(r.Bytes())})
	}
	o.drafts = make([]draft, len(o.numbers))
	if r.Bad || version != formatVersion {
		return nil, errors.New("the forwarder's unsent events are damaged, or in a newer format")
	}
	return o, nil
}
