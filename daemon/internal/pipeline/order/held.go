package order

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

// heldItem is an item in its stored form: an event, and then any extension.
type heldItem struct {
	Place
	order uint64
	data  []byte
	chunk *Chunk // nil until it is saved
}

// HeldItemBytes is what an item takes beside its data.
const HeldItemBytes = 80

func (h *heldItem) size() int { return len(h.data) + HeldItemBytes }

func compareHeld(a, b *heldItem) int {
	return cmp.Or(cmp.Compare(a.At, b.At), a.Rank-b.Rank, cmp.Compare(a.order, b.order))
}

// heldHeap has the items themselves. With pointers, comparing took a quarter of a busy worker's time in cache misses.
type heldHeap []heldItem

func (h heldHeap) Len() int           { return len(h) }
func (h heldHeap) Less(i, j int) bool { return compareHeld(&h[i], &h[j]) < 0 }
func (h heldHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *heldHeap) Push(x any)        { *h = append(*h, *x.(*heldItem)) }

// Pop gives back the room of a heap that is mostly empty.
func (h *heldHeap) Pop() any {
	const small = 1024
	last := len(*h) - 1
	item := (*h)[last]
	(*h)[last] = heldItem{}
	*h = (*h)[:last]
	if cap(*h) > small && last < cap(*h)/4 {
		*h = slices.Clone(*h)
	}
	return &item
}

// heldQueue gives out items by place, and those of one place as they came.
type heldQueue struct {
	items heldHeap
	order uint64
	// unsaved is the size of the items that are in no chunk.
	unsaved int
	chunks  []*Chunk
	total   *heldTotal

	reader          wire.Reader
	pushed, decoded Record
	item            Item
	scratch         []byte
}

// heldTotal counts what a sequencer's queue and its branches' hold together.
type heldTotal struct {
	events int
	// bytes is about the memory that the items take, and unsaved the part of that which is in no chunk.
	bytes, unsaved int
}

func (q *heldQueue) addUnsaved(bytes int) {
	q.unsaved += bytes
	q.total.unsaved += bytes
}

func (q *heldQueue) isEmpty() bool { return len(q.items) == 0 }

// first is the earliest place held, or End.
func (q *heldQueue) first() Place {
	if q.isEmpty() {
		return End
	}
	return q.items[0].Place
}

// push holds a copy of an item.
func (q *heldQueue) push(it *Item, at Place) {
	it.Encode(&q.pushed)
	q.scratch = wire.AppendEvent(q.scratch[:0], &q.pushed.Event)
	q.scratch = append(q.scratch, q.pushed.Extension...)
	held := &heldItem{Place: at, data: bytes.Clone(q.scratch)}
	q.addUnsaved(held.size())
	q.add(held, it.Kind)
}

func (q *heldQueue) add(held *heldItem, kind Kind) {
	q.order++
	held.order = q.order
	q.total.bytes += held.size()
	if kind == Event {
		q.total.events++
	}
	heap.Push(&q.items, held)
}

// pop removes the first item, which is valid until the next pop.
func (q *heldQueue) pop() *Item {
	held := heap.Pop(&q.items).(*heldItem)
	q.total.bytes -= held.size()
	if held.chunk != nil {
		held.chunk.Done++
	} else {
		q.addUnsaved(-held.size())
	}
	q.decode(held, math.MaxInt) // it was sound when it came
	if q.item.Kind == Event {
		q.total.events--
	}
	return &q.item
}

// convert takes every item out, and puts it back as one that has not been saved.
func (q *heldQueue) convert(convert func(*engine.Event) bool) {
	converted := heldQueue{total: q.total}
	for !q.isEmpty() {
		if it := q.pop(); it.Kind != Event || convert(it.Event) {
			converted.push(it, it.Place)
		}
	}
	q.items, q.order, q.unsaved = converted.items, converted.order, converted.unsaved
}

func (q *heldQueue) decode(held *heldItem, events int) bool {
	q.reader.Rest = held.data
	q.reader.Event(&q.decoded.Event)
	q.decoded.Extension = q.reader.Rest
	q.item.Place = held.Place
	return !q.reader.Bad && q.item.Decode(&q.decoded, events)
}

// Chunk describes items that were saved together. They were saved in the order
// in which they leave, so a count says which have left.
type Chunk struct {
	Number uint64 `json:"number"`
	Done   int    `json:"done"`
	// Host is that of a branch's chunk.
	Host string `json:"host,omitempty"`
	// IsWaiting says that the items' turn has come, and that they wait for concurrent events.
	IsWaiting bool `json:"waiting,omitempty"`
	size      int
}

// seal returns the items that are in no chunk yet as the chunk of that number, or nil if there are none.
func (q *heldQueue) seal(number uint64) []byte {
	if q.unsaved == 0 {
		return nil
	}
	var fresh []*heldItem
	for i := range q.items {
		if q.items[i].chunk == nil {
			fresh = append(fresh, &q.items[i])
		}
	}
	slices.SortFunc(fresh, compareHeld)
	chunk := &Chunk{Number: number, size: len(fresh)}
	data := make([]byte, 0, q.unsaved)
	for _, held := range fresh {
		held.chunk = chunk
		data = binary.AppendVarint(data, int64(held.At))
		data = binary.AppendVarint(data, int64(held.Rank))
		data = wire.AppendBytes(data, held.data)
	}
	q.chunks = append(q.chunks, chunk)
	q.addUnsaved(-q.unsaved)
	return data
}

// unseal takes all items out of their chunks, whose numbers it returns.
func (q *heldQueue) unseal() (numbers []uint64) {
	for i := range q.items {
		if held := &q.items[i]; held.chunk != nil {
			held.chunk = nil
			q.addUnsaved(held.size())
		}
	}
	for _, chunk := range q.chunks {
		numbers = append(numbers, chunk.Number)
	}
	q.chunks = nil
	return numbers
}

// sortChunks returns the chunks that are needed, and forgets those that are spent.
func (q *heldQueue) sortChunks() (needed []Chunk, spent []uint64) {
	q.chunks = slices.DeleteFunc(q.chunks, func(c *Chunk) bool {
		if c.Done == c.size {
			spent = append(spent, c.Number)
			return true
		}
		needed = append(needed, *c)
		return false
	})
	return needed, spent
}

// load takes up a needed chunk of a spec with that many events. Chunks are
// loaded in the order in which sortChunks listed them.
func (q *heldQueue) load(saved Chunk, data []byte, events int) error {
	chunk := &Chunk{Number: saved.Number, Done: saved.Done}
	for r := (wire.Reader{Rest: data}); len(r.Rest) > 0; {
		held := &heldItem{Place: readPlace(&r), data: bytes.Clone(r.Bytes()), chunk: chunk}
		if r.Bad || !q.decode(held, events) {
			return errors.New("held events are damaged")
		}
		chunk.size++
		if chunk.size > chunk.Done {
			q.add(held, q.item.Kind)
		}
	}
	if chunk.Done < 0 || chunk.size <= chunk.Done {
		return errors.New("held events are missing")
	}
	q.chunks = append(q.chunks, chunk)
	return nil
}

func readPlace(r *wire.Reader) Place { return Place{engine.Time(r.Int()), int(r.Int())} }
