package check

import "github.com/cespare/xxhash/v2"

// exactKeys is how many keys are counted exactly. Beyond it a sample of them is
// kept, in 4 MiB, and the count is off by well under 1%.
const exactKeys = 1 << 18

// distinct counts different keys, by their hashes.
type distinct struct {
	slots []uint64 // open addressing; zero is empty
	used  int
	// Only hashes whose top bits, this many, are zero are kept.
	bits uint
}

func (d *distinct) add(key []byte) {
	if 2*d.used >= len(d.slots) {
		d.rebuild()
	}
	d.insert(xxhash.Sum64(key) | 1)
}

func (d *distinct) insert(hash uint64) {
	if hash>>(64-d.bits) != 0 {
		return
	}
	mask := uint64(len(d.slots) - 1)
	for at := hash >> 1 & mask; d.slots[at] != hash; at = (at + 1) & mask {
		if d.slots[at] == 0 {
			d.slots[at] = hash
			d.used++
			return
		}
	}
}

func (d *distinct) rebuild() {
	old := d.slots
	if d.used >= exactKeys {
		d.bits++
	}
	d.slots, d.used = make([]uint64, min(max(4*len(old), 128), 2*exactKeys)), 0
	for _, hash := range old {
		if hash != 0 {
			d.insert(hash)
		}
	}
}

func (d *distinct) count() (n uint64, exact bool) { return uint64(d.used) << d.bits, d.bits == 0 }
