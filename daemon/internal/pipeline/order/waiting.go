package order

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/state/wire"
	"riffle/engine"
)

// waiter is an item whose turn has come, but that waits for concurrent events, or behind one that does.
type waiter struct {
	Item
	// data is its stored form, which record and Item point into.
	data   []byte
	record Record
	// serial counts the waiters as they came.
	serial  uint64
	horizon engine.Time
	// queue is nil unless it is an event.
	queue *keyQueue
	// isGone says that it has left ahead of its turn, with its group.
	isGone bool
}

func compareWaiters(a, b *waiter) int { return cmp.Compare(a.serial, b.serial) }

// keyQueue has the waiting events of one key, under all of its names, as they came.
type keyQueue struct {
	// names are hashes. Two keys that share a queue by chance are still judged apart.
	names   []uint64
	waiters []*waiter
	// isMixed says that it has had events of several logs.
	isMixed bool
	// These are room for the usual queue.
	firstName    [1]uint64
	firstWaiters [4]*waiter
}

// waitingList gives out items as they came, and finds those of a key.
type waitingList struct {
	// waiters never begins with one that is gone.
	waiters []*waiter
	byName  map[uint64]*keyQueue
	// scoped has the events that are for several keys.
	scoped keyQueue
	serial uint64
	total  *heldTotal
	// chunk is the one that it was last saved as, or nil.
	chunk     *Chunk
	isChanged bool

	spare       []*waiter
	spareQueues []*keyQueue
	reader      wire.Reader
}

// waiterBytes is what a waiter and its share of the index take beside its data.
const waiterBytes = 512

func (l *waitingList) isEmpty() bool { return len(l.waiters) == 0 }

// first is the time of the next item to leave, or that of End.
func (l *waitingList) first() engine.Time {
	if l.isEmpty() {
		return End.At
	}
	return l.waiters[0].Place.At
}

// mostSpare bounds the waiters and the queues that are kept for reuse.
const mostSpare = 1024

func reuse[T any](spare *[]*T) *T {
	last := len(*spare) - 1
	if last < 0 {
		return new(T)
	}
	found := (*spare)[last]
	*spare = (*spare)[:last]
	return found
}

// push adds a copy of an item, which is in no queue yet.
func (l *waitingList) push(it *Item) *waiter {
	w := reuse(&l.spare)
	var encoded Record
	encoded.Extension = w.data[:0]
	it.Encode(&encoded)
	extension := len(encoded.Extension)
	w.data = wire.AppendEvent(encoded.Extension, &encoded.Event)
	l.reader.Rest = w.data[extension:]
	l.reader.Event(&w.record.Event)
	w.record.Extension = w.data[:extension]
	w.Place = it.Place
	w.Decode(&w.record, math.MaxInt) // it was sound when it came

	l.serial++
	w.serial, w.queue, w.isGone = l.serial, nil, false
	l.waiters = append(l.waiters, w)
	l.count(w, 1)
	return w
}

func (l *waitingList) count(w *waiter, sign int) {
	l.isChanged = true
	l.total.bytes += sign * (len(w.data) + waiterBytes)
	if w.Kind == Event {
		l.total.events += sign
	}
}

// queueOf returns a key's, which it makes if there is none.
func (l *waitingList) queueOf(name []byte) *keyQueue {
	hash := xxhash.Sum64(name)
	q := l.byName[hash]
	if q == nil {
		if l.byName == nil {
			l.byName = map[uint64]*keyQueue{}
		}
		q = reuse(&l.spareQueues)
		*q = keyQueue{firstName: [1]uint64{hash}}
		q.names, q.waiters = q.firstName[:], q.firstWaiters[:0]
		l.byName[hash] = q
	}
	return q
}

func (q *keyQueue) add(w *waiter) {
	q.isMixed = q.isMixed || len(q.waiters) > 0 && q.waiters[0].Log.ID != w.Log.ID
	q.waiters = append(q.waiters, w)
	w.queue = q
}

// join makes a queue that of another name too.
func (l *waitingList) join(q *keyQueue, name []byte) {
	other := l.queueOf(name)
	if other == q {
		return
	}
	for _, name := range other.names {
		l.byName[name] = q
	}
	q.names = append(q.names, other.names...)
	for _, w := range other.waiters {
		q.add(w)
	}
	if len(other.waiters) > 0 {
		slices.SortFunc(q.waiters, compareWaiters)
	}
}

// remove takes out a waiter, which is then valid until the next push.
func (l *waitingList) remove(w *waiter) {
	w.isGone = true
	l.count(w, -1)
	if q := w.queue; q != nil {
		q.remove(w)
		if len(q.waiters) == 0 && q != &l.scoped {
			l.dropQueue(q)
		}
	}
	for !l.isEmpty() && l.waiters[0].isGone {
		if len(l.spare) < mostSpare {
			l.spare = append(l.spare, l.waiters[0])
		}
		l.waiters[0] = nil
		l.waiters = l.waiters[1:]
	}
}

func (l *waitingList) dropQueue(q *keyQueue) {
	for _, name := range q.names {
		delete(l.byName, name)
	}
	if len(l.spareQueues) < mostSpare {
		l.spareQueues = append(l.spareQueues, q)
	}
}

func (q *keyQueue) remove(w *waiter) {
	at := slices.Index(q.waiters, w) // which is nearly always the first
	copy(q.waiters[1:], q.waiters[:at])
	q.waiters[0] = nil
	q.waiters = q.waiters[1:]
}

// seal returns all waiters as the chunk of that number. To a release that has no waiting list, they are held items.
func (l *waitingList) seal(number uint64) (data []byte) {
	l.chunk = &Chunk{Number: number, IsWaiting: true}
	for _, w := range l.waiters {
		if !w.isGone {
			extension := len(w.record.Extension)
			data = binary.AppendVarint(data, int64(w.Place.At))
			data = binary.AppendVarint(data, int64(w.Place.Rank))
			data = binary.AppendUvarint(data, uint64(len(w.data)))
			data = append(append(data, w.data[extension:]...), w.data[:extension]...)
		}
	}
	return data
}
