package otlp

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"
)

const positionVersion = 1

const (
	// answeredReceipts are shared among the senders, since a stream's are all written at each of its checkpoints.
	answeredReceipts, leastAnsweredReceipts = 4096, 16
	// unansweredReceipts is for each sender. It is above maxWaiting, so a request that waits keeps its receipt.
	unansweredReceipts = 1024
)

// receipt says how much of a part has been sent to a stream.
type receipt struct {
	id   partID
	sent int
	// isAnswered says that a client was still there for the 200. Any other request is likely to come again.
	isAnswered bool
}

// position is what is stored of a sender: a version, the first three
// values as varints, and then each receipt's id with twice its count, plus one if it is answered.
type position struct {
	// active is when the sender's last request came.
	active time.Time
	// lead is how far its clock is ahead of this machine's, or zero.
	lead time.Duration
	// undated counts its requests without times, whose violations must differ in id even where they are alike.
	undated uint64
	// receipts has the oldest first.
	receipts []*receipt
}

func (p *position) marshal() []byte {
	out := make([]byte, 0, 4*binary.MaxVarintLen64+len(p.receipts)*(len(partID{})+2))
	for _, n := range []uint64{positionVersion, uint64(p.active.UnixNano()), uint64(p.lead), p.undated} {
		out = binary.AppendUvarint(out, n)
	}
	for _, r := range p.receipts {
		state := uint64(r.sent) * 2
		if r.isAnswered {
			state++
		}
		out = append(out, r.id[:]...)
		out = binary.AppendUvarint(out, state)
	}
	return out
}

var errDamaged = errors.New("it is damaged")

func unmarshalPosition(data []byte) (position, error) {
	var header [4]uint64
	for i := range header {
		n, size := binary.Uvarint(data)
		if size <= 0 {
			return position{}, errDamaged
		}
		if i == 0 && n != positionVersion {
			return position{}, errors.New("it was written by a newer Riffle")
		}
		header[i], data = n, data[size:]
	}
	p := position{active: time.Unix(0, int64(header[1])), lead: time.Duration(header[2]), undated: header[3]}
	for len(data) > 0 {
		r := new(receipt)
		data = data[copy(r.id[:], data):]
		state, size := binary.Uvarint(data)
		if size <= 0 || state/2 > maxItems {
			return position{}, errDamaged
		}
		data = data[size:]
		r.sent, r.isAnswered = int(state/2), state%2 == 1
		p.receipts = append(p.receipts, r)
	}
	return p, nil
}

// renew makes a receipt the newest.
func (p *position) renew(r *receipt) {
	p.receipts = slices.DeleteFunc(p.receipts, func(other *receipt) bool { return other == r })
	p.receipts = append(p.receipts, r)
}

// trim drops and returns the oldest receipts beyond the limits. Answered ones never
// push out the others, so a retry is known however many requests have overtaken it.
func (p *position) trim(senders int) (dropped []*receipt) {
	answered := 0
	for _, r := range p.receipts {
		if r.isAnswered {
			answered++
		}
	}
	spareAnswered := answered - max(leastAnsweredReceipts, answeredReceipts/senders)
	spareUnanswered := len(p.receipts) - answered - unansweredReceipts
	p.receipts = slices.DeleteFunc(p.receipts, func(r *receipt) bool {
		spare := &spareUnanswered
		if r.isAnswered {
			spare = &spareAnswered
		}
		if *spare <= 0 {
			return false
		}
		*spare--
		dropped = append(dropped, r)
		return true
	})
	return dropped
}
