// Package hold keeps events until it is their turn in time order.
package hold

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"riffle/daemon/internal/wire"
	"riffle/engine"
)

// Place orders events by time, and those of one time by the rank of their stream.
type Place struct {
	At   engine.Time
	Rank int
}

// Start is before every event's place, and End after.
var (
	Start = Place{engine.NoTime, -1}
	End   = Place{math.MaxInt64, math.MaxInt32}
)

// Before reports whether p comes before q.
func (p Place) Before(q Place) bool { return p.At < q.At || p.At == q.At && p.Rank < q.Rank }

// Earlier returns whichever place comes first.
func Earlier(p, q Place) Place {
	if q.Before(p) {
		return q
	}
	return p
}

// Marks travel among events, with these in place of an event's number.
const (
	// GapMark is a gap. If it has a time, lines are missing all the way up to that.
	GapMark = -1
	// TimeMark says that the log has reached the mark's time.
	TimeMark = -2
)

type item struct {
	Place
	order uint64
	event []byte
	chunk *Chunk // nil until it is saved
}

func compare(a, b *item) int {
	return cmp.Or(cmp.Compare(a.At, b.At), a.Rank-b.Rank, cmp.Compare(a.order, b.order))
}

type items []*item

func (h items) Len() int           { return len(h) }
func (h items) Less(i, j int) bool { return compare(h[i], h[j]) < 0 }
func (h items) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *items) Push(x any)        { *h = append(*h, x.(*item)) }
func (h *items) Pop() any {
	last := len(*h) - 1
	it := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return it
}

// Queue gives out events by place, and those of one place as they came.
type Queue struct {
	items   items
	order   uint64
	bytes   int
	unsaved int // bytes
	chunks  []*Chunk
	reader  wire.Reader
	event   engine.Event
	scratch []byte
}

// itemBytes is what an event takes beside its encoding.
const itemBytes = 80

// Len is the number of events held.
func (q *Queue) Len() int { return len(q.items) }

// Bytes is about the memory that they take.
func (q *Queue) Bytes() int { return q.bytes }

// Unsaved is the part of Bytes that the next Save will return.
func (q *Queue) Unsaved() int { return q.unsaved }

// First is the earliest place held, or End.
func (q *Queue) First() Place {
	if len(q.items) == 0 {
		return End
	}
	return q.items[0].Place
}

// Push holds a copy of e.
func (q *Queue) Push(e *engine.Event, at Place) {
	q.scratch = wire.AppendEvent(q.scratch[:0], e)
	q.unsaved += len(q.scratch) + itemBytes
	q.push(&item{Place: at, event: bytes.Clone(q.scratch)})
}

func (q *Queue) push(it *item) {
	q.order++
	it.order, q.bytes = q.order, q.bytes+len(it.event)+itemBytes
	heap.Push(&q.items, it)
}

// Pop removes the first event, which is valid until the next Pop.
func (q *Queue) Pop() *engine.Event {
	it := heap.Pop(&q.items).(*item)
	if q.bytes -= len(it.event) + itemBytes; it.chunk != nil {
		it.chunk.Done++
	} else {
		q.unsaved -= len(it.event) + itemBytes
	}
	q.reader.Rest = it.event
	q.reader.Event(&q.event)
	return &q.event
}

// Chunk describes events that were saved together. They were saved in the order
// in which they leave, so a count says which have left.
type Chunk struct {
	Number uint64 `json:"number"`
	Done   int    `json:"done"`
	size   int
}

// Save returns the events that came since the last Save as chunk number, or nil
// if there are none. It also returns the chunks that are needed and the numbers
// of those that no longer are.
func (q *Queue) Save(number uint64) (data []byte, needed []Chunk, spent []uint64) {
	var fresh []*item
	for _, it := range q.items {
		if it.chunk == nil {
			fresh = append(fresh, it)
		}
	}
	slices.SortFunc(fresh, compare)
	data, q.unsaved = slices.Grow(data, q.unsaved), 0
	added := &Chunk{Number: number, size: len(fresh)}
	for _, it := range fresh {
		it.chunk = added
		data = wire.AppendBytes(binary.AppendVarint(binary.AppendVarint(data, int64(it.At)), int64(it.Rank)), it.event)
	}
	if len(fresh) > 0 {
		q.chunks = append(q.chunks, added)
	}
	q.chunks = slices.DeleteFunc(q.chunks, func(c *Chunk) bool {
		if c.Done == c.size {
			spent = append(spent, c.Number)
		} else {
			needed = append(needed, *c)
		}
		return c.Done == c.size
	})
	return data, needed, spent
}

// Load takes up a needed chunk, whose events must have numbers below events.
// Chunks are loaded in the order in which Save listed them.
func (q *Queue) Load(saved Chunk, data []byte, events int) error {
	c := &Chunk{Number: saved.Number, Done: saved.Done}
	for r := (wire.Reader{Rest: data}); len(r.Rest) > 0; {
		it := &item{Place: Place{engine.Time(r.Int()), int(r.Int())}, event: bytes.Clone(r.Bytes()), chunk: c}
		q.reader.Rest = it.event
		if q.reader.Event(&q.event); r.Bad || q.reader.Bad || q.event.Number < TimeMark || q.event.Number >= events {
			return errors.New("held events are damaged")
		}
		if c.size++; c.size > c.Done {
			q.push(it)
		}
	}
	if c.Done < 0 || c.size <= c.Done {
		return errors.New("held events are missing")
	}
	q.chunks = append(q.chunks, c)
	return nil
}
