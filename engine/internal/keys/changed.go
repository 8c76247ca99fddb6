package keys

// MarkChanged adds a key to those that TakeChanged returns.
func (t *Table) MarkChanged(id ID) {
	if s := t.Slot(id); s.changedAt == 0 {
		t.changed = append(t.changed, id)
		s.changedAt = uint32(len(t.changed))
	}
}

func (t *Table) unmark(s *Slot) {
	if s.changedAt == 0 {
		return
	}
	last := t.changed[len(t.changed)-1]
	t.changed[s.changedAt-1] = last
	t.Slot(last).changedAt = s.changedAt
	t.changed = t.changed[:len(t.changed)-1]
	s.changedAt = 0
}

// IsChanged reports whether a key is marked.
func (t *Table) IsChanged(id ID) bool { return t.Slot(id).changedAt != 0 }

// Changed returns the marked keys, which are valid until the table next changes.
func (t *Table) Changed() []ID { return t.changed }

// TakeChanged visits the marked keys and clears their marks.
func (t *Table) TakeChanged(visit func(ID)) {
	for _, id := range t.changed {
		t.Slot(id).changedAt = 0
		visit(id)
	}
	t.changed = shrunk(t.changed[:0])
}
