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

// Earliest returns the key whose deadline comes first, or zero.
func (t *Table) Earliest() (ID, int64) {
	if len(t.heap) == 0 {
		return 0, 0
	}
	return t.heap[0].id, t.heap[0].at
}

// Deadline returns a key's deadline, if it has one.
func (t *Table) Deadline(id ID) (at int64, ok bool) {
	if s := t.Slot(id); s.heapAt != 0 {
		return t.heap[s.heapAt-1].at, true
	}
	return 0, false
}

// SetDeadline gives a key a deadline in place of the one it had.
func (t *Table) SetDeadline(id ID, at int64) {
	s := t.Slot(id)
	if s.heapAt == 0 {
		t.heap = append(t.heap, deadline{})
		s.heapAt = uint32(len(t.heap))
	}
	t.sift(int(s.heapAt-1), deadline{at, id, uint32(s.Order)})
}

// ClearDeadline takes a key's deadline away.
func (t *Table) ClearDeadline(id ID) {
	s := t.Slot(id)
	if s.heapAt == 0 {
		return
	}
	hole, last := int(s.heapAt-1), t.heap[len(t.heap)-1]
	t.heap, s.heapAt = shrunk(t.heap[:len(t.heap)-1]), 0
	if hole < len(t.heap) {
		t.sift(hole, last)
	}
}

// sift moves the hole to where d belongs, and puts d there.
func (t *Table) sift(hole int, d deadline) {
	for hole > 0 && d.before(t.heap[(hole-1)/heapArity]) {
		parent := (hole - 1) / heapArity
		t.put(hole, t.heap[parent])
		hole = parent
	}
	for {
		least, first := hole, d
		for child := hole*heapArity + 1; child < min(len(t.heap), (hole+1)*heapArity+1); child++ {
			if t.heap[child].before(first) {
				least, first = child, t.heap[child]
			}
		}
		if least == hole {
			break
		}
		t.put(hole, t.heap[least])
		hole = least
	}
	t.put(hole, d)
}

func (t *Table) put(at int, d deadline) {
	t.heap[at] = d
	t.Slot(d.id).heapAt = uint32(at + 1)
}
