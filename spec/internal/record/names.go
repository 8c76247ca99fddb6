package record

import "slices"

// Names are those of the wanted fields, each of which has its index for a number. They are immutable.
type Names struct {
	list []string
	// ofLength has the names' numbers by the remainder of their length, which rules out most other names at once.
	ofLength [32][]int
}

// NewNames keeps a copy of the list.
func NewNames(list ...string) *Names {
	n := &Names{list: slices.Clone(list)}
	for number, name := range list {
		alike := &n.ofLength[len(name)%len(n.ofLength)]
		*alike = append(*alike, number)
	}
	return n
}

// Number returns a name's, or -1 if it is not wanted.
func (n *Names) Number(name []byte) int {
	for _, number := range n.ofLength[len(name)%len(n.ofLength)] {
		if n.list[number] == string(name) {
			return number
		}
	}
	return -1
}

// hasAnyInside reports whether a name begins with the path and a dot.
func (n *Names) hasAnyInside(path []byte) bool {
	for _, name := range n.list {
		if len(name) > len(path) && name[len(path)] == '.' && name[:len(path)] == string(path) {
			return true
		}
	}
	return false
}
