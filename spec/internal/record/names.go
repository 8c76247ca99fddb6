package record

import (
	"slices"
	"strings"
)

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

// number is Names.Number for a field's name, whose letter case may be wrong.
func (r *Reader) number(name []byte) int {
	const lowerCase = 0x20
	miscased := -1
	for _, number := range r.names.ofLength[len(name)%len(r.names.ofLength)] {
		wanted := r.names.list[number]
		if wanted == string(name) {
			return number
		}
		if len(wanted) == len(name) && wanted[0]|lowerCase == name[0]|lowerCase && strings.EqualFold(wanted, string(name)) {
			miscased = number
		}
	}
	if miscased < 0 || r.IgnoreCase {
		return miscased
	}
	r.Miscased = true
	return -1
}

// hasAnyInside reports whether a name begins with the path, in any letter case, and a dot.
func (n *Names) hasAnyInside(path []byte) bool {
	for _, name := range n.list {
		if len(name) > len(path) && name[len(path)] == '.' && strings.EqualFold(name[:len(path)], string(path)) {
			return true
		}
	}
	return false
}
