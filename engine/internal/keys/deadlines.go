package keys

// deadline is an item of a 4-ary heap. A new deadline is nearly always the
// latest, and most items are leaves, so most operations move nothing.
type deadline struct {
	at    int64
	id    ID
	order uint32 // breaks ties the same way before and after a restart
}

func (d deadline) before(other deadline) bool {
	return d.at < other.at || d.at == other.at && int32(d.order-other.order) < 0
}

const heapArity = 4

// Deadline returns a key's deadline, if it has one.
func (t *Table) Deadline(id ID) (at int64, ok bool) {
	s := t.Slot(id)
	switch s.heapAt {
	case 0:
		return 0, false
	case paced:
		return t.pacedDeadline(id).at, true
	default:
		return t.deadlineOf(s).at, true
	}
}

// deadlineOf is for a key in a heap.
func (t *Table) deadlineOf(s *Slot) *deadline { return &t.queues[s.queue].heap[s.heapAt-1] }

// SetDeadline gives a key a deadline in a queue, in place of the one it had.
func (t *Table) SetDeadline(id ID, in Queue, at int64) {
	s := t.Slot(id)
	if s.queue != in || s.heapAt == paced {
		t.ClearDeadline(id)
		s.queue = in
	}
	q := t.queue(in)
	wasFirst := s.heapAt == 1
	d := deadline{at, id, uint32(s.order)}
	if s.heapAt == 0 {
		q.heap = append(q.heap, d)
		t.siftUp(q.heap, len(q.heap)-1, d)
	} else {
		t.replace(q.heap, int(s.heapAt-1), d)
	}
	if wasFirst || s.heapAt == 1 {
		t.rerank(in)
	}
}

// ClearDeadline takes a key's deadline away.
func (t *Table) ClearDeadline(id ID) {
	s := t.Slot(id)
	switch s.heapAt {
	case 0:
	case paced:
		t.clearPaced(s, id)
	default:
		t.clearInHeap(s)
	}
}

func (t *Table) clearInHeap(s *Slot) {
	q := t.queues[s.queue]
	hole := int(s.heapAt - 1)
	last := q.heap[len(q.heap)-1]
	q.heap = shrunk(q.heap[:len(q.heap)-1])
	s.heapAt = 0
	if hole < len(q.heap) {
		t.replace(q.heap, hole, last)
	}
	if hole == 0 {
		t.rerank(s.queue)
	}
}

// renameDeadline follows a change of a key's ID.
func (t *Table) renameDeadline(s *Slot, old, id ID) {
	if s.heapAt == 0 {
		return
	}
	if s.heapAt != paced {
		t.deadlineOf(s).id = id
	}
	if t.pace.first == old {
		t.pace.first = id
	}
	if first := &t.queues[s.queue].first; first.id == old {
		first.id = id
	}
}

// replace puts d in the place of an item. That item shows which way d has to
// move, which spares a look at its parent, and so a cache miss.
func (t *Table) replace(heap []deadline, at int, d deadline) {
	if d.before(heap[at]) {
		t.siftUp(heap, at, d)
	} else {
		t.siftDown(heap, at, d)
	}
}

// siftUp moves the hole up to where d belongs, and puts d there.
func (t *Table) siftUp(heap []deadline, hole int, d deadline) {
	for hole > 0 && d.before(heap[(hole-1)/heapArity]) {
		parent := (hole - 1) / heapArity
		t.put(heap, hole, heap[parent])
		hole = parent
	}
	t.put(heap, hole, d)
}

// siftDown moves the hole down to where d belongs, and puts d there.
func (t *Table) siftDown(heap []deadline, hole int, d deadline) {
	for {
		least, first := hole, d
		for child := hole*heapArity + 1; child < min(len(heap), (hole+1)*heapArity+1); child++ {
			if heap[child].before(first) {
				least, first = child, heap[child]
			}
		}
		if least == hole {
			break
		}
		t.put(heap, hole, heap[least])
		hole = least
	}
	t.put(heap, hole, d)
}

func (t *Table) put(heap []deadline, at int, d deadline) {
	heap[at] = d
	t.Slot(d.id).heapAt = int32(at + 1)
}
