package keys

// Pass names some work that a key needs at most once after each use. A pass
// keeps its place in each list, so it never looks at a key twice in vain.
type Pass uint8

// The passes.
const (
	Shedding Pass = iota
	Closing
	passes
)

// Next returns the longest unused key of a list that the pass has not been
// given since the key's last use, or zero.
func (t *Table) Next(p Pass, in List) ID {
	l := &t.lists[in]
	id := l.due[p]
	if id != 0 {
		l.due[p] = t.Slot(id).next
	}
	return id
}

// redirect moves the passes that would take one key next to another. Zero stands for the list's end.
func (l *list) redirect(from, to ID) {
	const _ = uint(2 - passes) // Go unrolls no loop, so each pass is named here, and a third would not compile
	if l.due[Shedding] == from {
		l.due[Shedding] = to
	}
	if l.due[Closing] == from {
		l.due[Closing] = to
	}
}
