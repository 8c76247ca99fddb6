package keys

// These are what a key takes beside its cell. The index and the heaps grow in
// leaps, so a key is charged the most that it can take of them. A table's size
// then depends on its keys alone, and is the same after a restart.
const (
	slotBytes     = 64
	indexBytes    = 32
	deadlineBytes = 20
	// MemberBytes is for each Groups.
	MemberBytes = 20
)

// Bytes is about how much memory the keys take.
func (t *Table) Bytes() int { return t.Len()*(slotBytes+indexBytes+deadlineBytes) + t.cellBytes }
