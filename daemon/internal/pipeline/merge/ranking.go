package merge

import (
	"container/heap"

	"riffle/daemon/internal/pipeline/order"
)

// ranking finds the stream with the earliest place, so that nothing has to scan all streams.
type ranking []*ranked

// ranked is a stream's entry in one ranking.
type ranked struct {
	stream *Stream
	place  order.Place
	at     int // 1-based, and zero while it is not in the ranking
}

func (r *ranking) set(e *ranked, place order.Place) {
	switch {
	case e.at == 0:
		e.place = place
		heap.Push(r, e)
	case e.place != place:
		e.place = place
		heap.Fix(r, e.at-1)
	}
}

func (r *ranking) remove(e *ranked) {
	if e.at != 0 {
		heap.Remove(r, e.at-1)
	}
}

// first returns nil if the ranking is empty.
func (r ranking) first() *ranked {
	if len(r) == 0 {
		return nil
	}
	return r[0]
}

func (r ranking) Len() int           { return len(r) }
func (r ranking) Less(i, j int) bool { return r[i].place.Before(r[j].place) }

func (r ranking) Swap(i, j int) {
	r[i], r[j] = r[j], r[i]
	r[i].at = i + 1
	r[j].at = j + 1
}

func (r *ranking) Push(item any) {
	e := item.(*ranked)
	*r = append(*r, e)
	e.at = len(*r)
}

func (r *ranking) Pop() any {
	last := len(*r) - 1
	e := (*r)[last]
	(*r)[last] = nil
	*r = (*r)[:last]
	e.at = 0
	return e
}
