package keys

// Most pending keys wait equally long, on one clock, from their last use. Their order of use is then
// also the order of their deadlines, so they need no place in a heap. Such keys are paced. With
// a heap, keeping the deadlines took a tenth of the judging on the benchmark's log.
//
// A paced key is in the Waiting list, and its deadline is the pace's wait after it was touched. Along that
// list the paced keys' deadlines never decrease. Whatever would break that moves the key to its heap first.

// paced is the heapAt of a paced key.
const paced = -1

// pace describes the paced keys. Its other fields mean nothing while count is zero.
type pace struct {
	count int
	queue Queue
	wait  int64
	// first is the paced key that was used longest ago.
	first ID
	// latest is the last deadline that was paced.
	latest int64
}

// Renew is SetTouched, Use for the Waiting list, and SetDeadline.
func (t *Table) Renew(id ID, touched int64, order uint64, in Queue, at int64) {
	p := &t.pace
	fits := p.count == 0 || in == p.queue && at-touched == p.wait && at >= p.latest
	if !fits || t.HeapsOnly {
		t.SetTouched(id, touched, order)
		t.Use(id, Waiting)
		t.SetDeadline(id, in, at)
		return
	}
	s := t.Slot(id)
	if s.heapAt == paced && id != p.first {
		p.count-- // which is all that ClearDeadline would come to
	} else if s.heapAt != 0 {
		t.ClearDeadline(id)
	}
	s.touched = touched
	s.order = order
	t.use(s, id, Waiting)
	s.heapAt = paced
	s.queue = in
	p.latest = at
	p.count++
	if p.count == 1 {
		p.queue = in
		p.wait = at - touched
		p.first = id
		t.rerank(in)
	}
}

func (t *Table) pacedDeadline(id ID) deadline {
	s := t.Slot(id)
	return deadline{s.touched + t.pace.wait, id, uint32(s.order)}
}

// clearPaced takes away a paced key's deadline. The search for the next passes a key at most once for each use.
func (t *Table) clearPaced(s *Slot, id ID) {
	p := &t.pace
	s.heapAt = 0
	p.count--
	if id != p.first {
		return
	}
	for p.count > 0 && t.Slot(p.first).heapAt != paced {
		p.first = t.Slot(p.first).next
	}
	t.rerank(p.queue)
}

// unpace moves a key's deadline to its heap, if it is paced.
func (t *Table) unpace(s *Slot, id ID) {
	if s.heapAt == paced {
		t.SetDeadline(id, s.queue, s.touched+t.pace.wait)
	}
}
