package checkpoint

import "go.etcd.io/bbolt"

// dropEvery is about how much of the file may be resident while it is read.
const dropEvery = 2 << 20

// pages keeps a file that is larger than the memory limit from being resident all at once.
type pages struct {
	tx   *bbolt.Tx
	read int
}

func (p *pages) note(bytes int) {
	// The system maps this much around any page that is touched.
	const neighbourhood = 64 << 10
	p.read += max(bytes, neighbourhood)
	if p.read >= dropEvery {
		p.read = 0
		dropPages(p.tx)
	}
}

// mapped is a Reader whose values point into the map of a file.
type mapped struct {
	Memory
	pages *pages
}

// Get implements Reader.
func (m mapped) Get(key string) []byte {
	value := m.Memory.Get(key)
	m.pages.note(len(value))
	return value
}

// Progress is for a caller that is part of the way through a large value of r, and lets r free what has been read.
func Progress(r Reader) {
	if m, isMapped := r.(mapped); isMapped {
		m.pages.note(0)
	}
}
