package keys

// List names an order of use. A key is in at most one.
type List uint8

// Waiting keys are in mid-protocol. Idle ones can be forgotten without loss, and Counting ones are kept for a rate.
const (
	Waiting List = iota
	Idle
	Counting
	NoList
)

// list is linked through the slots' prev and next, with zero at both ends.
type list struct {
	oldest, newest ID
	// due has each pass's next key, or zero if it has had them all.
	due [passes]ID
}

// SetTouched says when a key was active, and leaves its place in its list.
func (t *Table) SetTouched(id ID, at int64, order uint64) {
	s := t.Slot(id)
	t.unpace(s, id)
	s.touched = at
	s.order = order
}

// Use makes a key the newest of a list, or with NoList takes it out of its own.
func (t *Table) Use(id ID, in List) {
	s := t.Slot(id)
	t.unpace(s, id)
	if in == NoList {
		t.unlink(s, id)
		return
	}
	t.use(s, id, in)
}

func (t *Table) use(s *Slot, id ID, in List) {
	l := &t.lists[in]
	if newest := l.newest; newest != id {
		t.unlink(s, id)
		s.list = in
		s.prev = newest
		s.next = 0
		if newest != 0 {
			t.Slot(newest).next = id
		} else {
			l.oldest = id
		}
		l.newest = id
	}
	l.redirect(0, id)
}

// Oldest returns the longest unused key of a list, or zero.
func (t *Table) Oldest(in List) ID { return t.lists[in].oldest }

// Newer returns the key that follows id in its list, or zero.
func (t *Table) Newer(id ID) ID { return t.Slot(id).next }

func (t *Table) unlink(s *Slot, id ID) {
	if s.list != NoList {
		t.lists[s.list].redirect(id, s.next)
		t.point(s, s.next, s.prev)
		s.list = NoList
	}
}

// relink follows a change of a key's ID.
func (t *Table) relink(s *Slot, old, id ID) {
	if s.list != NoList {
		t.lists[s.list].redirect(old, id)
		t.point(s, id, id)
	}
}

// point sets the links that lead to s from before and from behind.
func (t *Table) point(s *Slot, forward, backward ID) {
	if s.prev != 0 {
		t.Slot(s.prev).next = forward
	} else {
		t.lists[s.list].oldest = forward
	}
	if s.next != 0 {
		t.Slot(s.next).prev = backward
	} else {
		t.lists[s.list].newest = backward
	}
}
