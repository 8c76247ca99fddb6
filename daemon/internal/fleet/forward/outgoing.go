package forward

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

// Outgoing is a forwarder's identity, and its events that JetStream has yet to
// acknowledge. It is stored together with the positions that the events came
// from, and before they are sent. So a message is only ever sent again as it
// was, under the same number, and a worker knows it however long ago that was.
type Outgoing struct {
	fleetName string
	Member    uint64
	// numbers has the last message's, for each partition.
	numbers  []uint64
	Messages []message.Message

	// limit is the size of the largest message that NATS takes.
	limit    int
	revision int
	// finishes counts the calls of finish.
	finishes uint64
	drafts   []message.Draft
	bytes    int // of what has been added since the last finish
}

const outgoingKey = "forwarder"

// NewOutgoing returns that of a new member.
func NewOutgoing(fleetName string, partitions int) *Outgoing {
	return &Outgoing{fleetName: fleetName, Member: rand.Uint64() | 1, numbers: make([]uint64, partitions), drafts: make([]message.Draft, partitions), limit: message.MaxSize}
}

// Add reports what had to be done to an item for it to fit a message. It may change r.
func (o *Outgoing) Add(partition int, of message.SpecID, r *order.Record, place engine.Time) fit {
	room := o.limit - messageFraming - len(of.Name) - len(of.Meaning)
	outcome := fitInto(room, r)
	if outcome == tooLarge {
		return outcome
	}
	d := &o.drafts[partition]
	if d.Size()+sizeOf(r) > room {
		o.finishDraft(partition)
	}
	before := d.Size()
	d.Add(of, r, place)
	o.bytes += d.Size() - before
	return outcome
}

// refit follows a change of the limit, and must not overlap a publication. Messages that are too large cannot have been
// stored, nor can their partition's later ones. So all those are made again. It returns how many items each outcome had.
func (o *Outgoing) refit() (outcomes [fits]int) {
	o.Finish()
	messages, isRemade := o.Messages, map[int]bool{}
	o.Messages = nil
	for _, queued := range messages {
		m, err := message.Open(queued.Data)
		if err != nil || len(queued.Data) <= o.limit && !isRemade[queued.Partition] {
			o.Messages = append(o.Messages, queued)
			continue
		}
		if !isRemade[queued.Partition] {
			isRemade[queued.Partition] = true
			o.numbers[queued.Partition] = m.Number - 1
		}
		for e := (message.Entry{}); m.Next(&e); {
			outcomes[o.Add(queued.Partition, m.Specs[e.Spec], &e.Record, e.Place)]++
		}
	}
	o.Finish()
	return outcomes
}

// hasOversizedMessage reports whether refit has anything to do.
func (o *Outgoing) hasOversizedMessage() bool {
	return slices.ContainsFunc(o.Messages, func(queued message.Message) bool { return len(queued.Data) > o.limit })
}

// sent counts all messages that have ever been finished.
func (o *Outgoing) sent() (count uint64) {
	for _, number := range o.numbers {
		count += number
	}
	return count
}

func (o *Outgoing) finishDraft(partition int) {
	if d := &o.drafts[partition]; d.Size() > 0 {
		o.numbers[partition]++
		o.Messages = append(o.Messages, message.Message{Partition: partition, Data: d.Finish(message.Header{Member: o.Member, Number: o.numbers[partition], Revision: o.revision})})
	}
}

// Finish turns all drafts into Messages.
func (o *Outgoing) Finish() {
	for partition := range o.drafts {
		o.finishDraft(partition)
	}
	o.bytes = 0
	o.finishes++
}

func (o *Outgoing) marshal() []byte {
	out := wire.AppendBytes([]byte{fleet.Version}, o.fleetName)
	out = binary.AppendUvarint(out, o.Member)
	out = binary.AppendUvarint(out, uint64(len(o.numbers)))
	for _, number := range o.numbers {
		out = binary.AppendUvarint(out, number)
	}
	for _, queued := range o.Messages {
		out = binary.AppendUvarint(out, uint64(queued.Partition))
		out = wire.AppendBytes(out, queued.Data)
	}
	return out
}

func unmarshalOutgoing(data []byte) (*Outgoing, error) {
	r := wire.Reader{Rest: data}
	version := r.Uint()
	o := &Outgoing{limit: message.MaxSize}
	o.fleetName = r.Name()
	o.Member = r.Uint()
	for n := r.Uint(); n > 0 && !r.Bad; n-- {
		o.numbers = append(o.numbers, r.Uint())
	}
	for len(r.Rest) > 0 {
		partition := r.Uint()
		r.Bad = r.Bad || partition >= uint64(len(o.numbers))
		o.Messages = append(o.Messages, message.Message{Partition: int(partition), Data: bytes.Clone(r.Bytes())})
	}
	o.drafts = make([]message.Draft, len(o.numbers))
	if r.Bad || version != fleet.Version {
		return nil, errors.New("the forwarder's unsent events are damaged, or in a newer format")
	}
	return o, nil
}
