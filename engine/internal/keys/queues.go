package keys

import (
	"container/heap"
	"math"
)

// Queue numbers the deadlines that are read on one clock. When that clock is
// found to be off, one change of the queue's Timing moves them all.
type Queue uint32

// Timing relates a queue's deadlines to the table's own time.
type Timing struct {
	// Offset is added to a deadline to give the table's time.
	Offset int64
	// Detached keeps the queue out of Earliest.
	Detached bool
}

// queue is in the table's ranking exactly while it has a deadline and is not detached.
type queue struct {
	Timing
	heap []deadline
	// first is its first deadline in the table's time. It is valid while rankAt is not zero.
	first  deadline
	rankAt int // 1-based
}

func (t *Table) queue(number Queue) *queue {
	for int(number) >= len(t.queues) {
		t.queues = append(t.queues, &queue{})
	}
	return t.queues[number]
}

// Timing returns a queue's.
func (t *Table) Timing(of Queue) Timing { return t.queue(of).Timing }

// SetTiming changes a queue's.
func (t *Table) SetTiming(of Queue, timing Timing) {
	if q := t.queue(of); q.Timing != timing {
		q.Timing = timing
		t.rerank(of)
	}
}

// Earliest returns the key whose deadline comes first in the table's time, and
// that time. The key is zero if there is none.
func (t *Table) Earliest() (ID, int64) {
	if len(t.ranking) == 0 {
		return 0, 0
	}
	first := &t.ranking[0].first
	return first.id, first.at
}

// Due is a key's deadline in the table's time, unless it has none or its queue is detached.
func (t *Table) Due(id ID) (at int64, ok bool) {
	at, ok = t.Deadline(id)
	timing := t.Timing(t.Slot(id).queue)
	return saturatingSum(at, timing.Offset), ok && !timing.Detached
}

// EarliestIn is Earliest for one queue, in that queue's own time.
func (t *Table) EarliestIn(in Queue) (ID, int64) {
	first := t.firstIn(in)
	return first.id, first.at
}

// firstIn returns a deadline of no key if the queue is empty.
func (t *Table) firstIn(in Queue) (first deadline) {
	if t.pace.count > 0 && t.pace.queue == in {
		first = t.pacedDeadline(t.pace.first)
	}
	if q := t.queue(in); len(q.heap) > 0 && (first.id == 0 || q.heap[0].before(first)) {
		first = q.heap[0]
	}
	return first
}

// ranking is a heap of the queues that have a deadline and are not detached.
type ranking []*queue

// rerank follows any change to a queue's timing or first deadline.
func (t *Table) rerank(in Queue) {
	q := t.queue(in)
	q.first = t.firstIn(in)
	if q.first.id == 0 || q.Detached {
		if q.rankAt != 0 {
			heap.Remove(&t.ranking, q.rankAt-1)
		}
		return
	}
	q.first.at = saturatingSum(q.first.at, q.Offset)
	if q.rankAt == 0 {
		heap.Push(&t.ranking, q)
	} else {
		heap.Fix(&t.ranking, q.rankAt-1)
	}
}

func saturatingSum(a, b int64) int64 {
	switch sum := a + b; {
	case b > 0 && sum < a:
		return math.MaxInt64
	case b < 0 && sum > a:
		return math.MinInt64 + 1
	default:
		return sum
	}
}

func (r ranking) Len() int           { return len(r) }
func (r ranking) Less(i, j int) bool { return r[i].first.before(r[j].first) }

func (r ranking) Swap(i, j int) {
	r[i], r[j] = r[j], r[i]
	r[i].rankAt, r[j].rankAt = i+1, j+1
}

func (r *ranking) Push(item any) {
	q := item.(*queue)
	*r = append(*r, q)
	q.rankAt = len(*r)
}

func (r *ranking) Pop() any {
	q := (*r)[len(*r)-1]
	*r = (*r)[:len(*r)-1]
	q.rankAt = 0
	return q
}
