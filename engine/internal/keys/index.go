package keys

// entry is a place in the index. It is empty if its id is zero.
type entry struct {
	hash uint32
	id   ID
}

// index is a linear-probing hash table, between an eighth and half full.
type index struct {
	entries []entry
	mask    uint32
}

const minIndex = 64

func newIndex() index { return index{entries: make([]entry, minIndex), mask: minIndex - 1} }

func (x *index) add(e entry, count int) {
	if count > len(x.entries)/2 {
		x.resize(len(x.entries) * 2)
	}
	x.place(e)
}

func (x *index) place(e entry) {
	i := e.hash & x.mask
	for x.entries[i].id != 0 {
		i = (i + 1) & x.mask
	}
	x.entries[i] = e
}

func (x *index) find(e entry) uint32 {
	i := e.hash & x.mask
	for x.entries[i] != e {
		i = (i + 1) & x.mask
	}
	return i
}

// remove shifts later entries back over the hole, so there are no tombstones.
func (x *index) remove(e entry, count int) {
	hole := x.find(e)
	for i := (hole + 1) & x.mask; x.entries[i].id != 0; i = (i + 1) & x.mask {
		if (i-x.entries[i].hash)&x.mask >= (i-hole)&x.mask {
			x.entries[hole] = x.entries[i]
			hole = i
		}
	}
	x.entries[hole] = entry{}
	if count < len(x.entries)/8 && len(x.entries) > minIndex {
		x.resize(len(x.entries) / 2)
	}
}

func (x *index) resize(size int) {
	old := x.entries
	x.entries = make([]entry, size)
	x.mask = uint32(size - 1)
	for _, e := range old {
		if e.id != 0 {
			x.place(e)
		}
	}
}
