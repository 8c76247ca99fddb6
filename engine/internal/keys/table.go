// Package keys stores what the engine knows of each key, without pointers, so
// that a million keys cost the garbage collector nothing. Storage is dense: a
// removal moves the last item into the hole, so memory follows the keys held.
//
// With a million keys of 16 bytes and values of 100, a map of linked structs took 279 bytes a key and
// 270 ms for a collection. A Table took 209 bytes and 7 ms.
package keys

import (
	"bytes"
	"hash/maphash"
)

// ID names a key's slot until the next Remove. Zero is no key.
type ID uint32

// Slot is the fixed-size part of a key. The exported fields are the engine's.
type Slot struct {
	Since  int64 // when the key turned pending
	State  int32
	Status uint8
	Sweep  uint8 // which one last saved the key

	class      uint8
	list       List
	cell       uint32
	keyLen     uint32
	hash       uint32
	prev, next ID
	heapAt     int32 // 1-based, like changedAt; or paced
	changedAt  uint32
	queue      Queue
	touched    int64
	order      uint64
}

// Touched is the clock when the key was last active.
func (s *Slot) Touched() int64 { return s.touched }

// Order breaks ties of Touched.
func (s *Slot) Order() uint64 { return s.order }

const pageSlots = 256

// Table maps keys to slots and values, and keeps them in order of use and of
// deadline.
type Table struct {
	// HeapsOnly keeps keys from being paced. It is for tests.
	HeapsOnly bool

	seed    maphash.Seed
	pages   []*[pageSlots]Slot
	last    ID
	index   index
	cells   cells
	lists   [NoList]list
	queues  []*queue
	ranking ranking
	pace    pace
	changed []ID
	// cellBytes is the size of the cells in use.
	cellBytes int
	// charged is the sum of what Charge was given.
	charged int
}

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{seed: maphash.MakeSeed(), index: newIndex()}
}

// Len is the number of keys. Their IDs are 1 to Len.
func (t *Table) Len() int { return int(t.last) }

// Slot returns a key's slot, valid until the next Remove.
func (t *Table) Slot(id ID) *Slot { return &t.pages[id/pageSlots][id%pageSlots] }

// Key returns a key's bytes, valid until the next Resize or Remove.
func (t *Table) Key(id ID) []byte {
	s := t.Slot(id)
	return t.cells.data(s.class, s.cell)[:s.keyLen]
}

// Value returns a key's value and the spare room after it, valid until the
// next Resize or Remove.
func (t *Table) Value(id ID) []byte {
	s := t.Slot(id)
	return t.cells.data(s.class, s.cell)[s.keyLen:]
}

// Hash is what the index files a key under.
func (t *Table) Hash(key []byte) uint32 { return uint32(maphash.Bytes(t.seed, key)) }

// Find looks a key up. The hash is for Add.
func (t *Table) Find(key []byte) (id ID, hash uint32) {
	hash = t.Hash(key)
	return t.FindHashed(key, hash), hash
}

// FindHashed is Find for a key whose hash is known.
func (t *Table) FindHashed(key []byte, hash uint32) ID {
	x := &t.index
	for i := hash & x.mask; ; i = (i + 1) & x.mask {
		e := x.entries[i]
		if e.id == 0 || e.hash == hash && bytes.Equal(t.Key(e.id), key) {
			return e.id
		}
	}
}

// Add stores a key that Find did not find, with room for a value of size bytes.
func (t *Table) Add(key []byte, hash uint32, size int) ID {
	t.last++
	id := t.last
	if int(id/pageSlots) == len(t.pages) {
		t.pages = append(t.pages, new([pageSlots]Slot))
	}
	s := t.Slot(id)
	*s = Slot{hash: hash, keyLen: uint32(len(key)), class: classFor(len(key) + size), list: NoList}
	s.cell = t.allocCell(s.class, id)
	copy(t.cells.data(s.class, s.cell), key)
	t.index.add(entry{hash, id}, t.Len())
	return id
}

// Suits reports whether so much room will do for a value that may yet grow by some bytes.
// A little slack saves a move each time a line is shorter than the last.
func Suits(room, size, growth int) bool { return size <= room && room <= size+size/4+32+growth }

// Resize makes room for a value of size bytes, keeps the first keep bytes of
// the old one, and returns the value.
func (t *Table) Resize(id ID, size, keep int) []byte {
	old := t.Value(id)
	if Suits(len(old), size, 0) {
		return old
	}
	return t.moveCell(id, classFor(int(t.Slot(id).keyLen)+size), keep)
}

// Fit keeps the first size bytes of a key's value, and gives back all the room that it can.
func (t *Table) Fit(id ID, size int) {
	t.moveCell(id, classFor(int(t.Slot(id).keyLen)+size), size)
}

func (t *Table) moveCell(id ID, class uint8, keep int) (value []byte) {
	s := t.Slot(id)
	old := t.cells.data(s.class, s.cell)
	if class == s.class {
		return old[s.keyLen:]
	}
	cell := t.allocCell(class, id)
	data := t.cells.data(class, cell)
	copy(data, old[:int(s.keyLen)+keep])
	t.freeCell(s)
	s.class = class
	s.cell = cell
	return data[s.keyLen:]
}

func (t *Table) allocCell(class uint8, owner ID) uint32 {
	cell := t.cells.alloc(class, owner)
	t.cellBytes += int(t.cells[class].size)
	return cell
}

func (t *Table) freeCell(s *Slot) {
	t.cellBytes -= int(t.cells[s.class].size)
	if moved := t.cells.free(s.class, s.cell); moved != 0 {
		t.Slot(moved).cell = s.cell
	}
}

// Remove forgets a key. The key with the highest ID takes over its ID.
func (t *Table) Remove(id ID) {
	s := t.Slot(id)
	t.ClearDeadline(id)
	t.unlink(s, id)
	t.unmark(s)
	t.freeCell(s)
	t.index.remove(entry{s.hash, id}, t.Len()-1)
	if id != t.last {
		*s = *t.Slot(t.last)
		t.index.entries[t.index.find(entry{s.hash, t.last})].id = id
		t.cells.setOwner(s.class, s.cell, id)
		t.relink(s, t.last, id)
		t.renameDeadline(s, t.last, id)
		if s.changedAt != 0 {
			t.changed[s.changedAt-1] = id
		}
	}
	t.last--
	t.pages = dropSpare(t.pages, int(t.last/pageSlots)+1)
}

// dropSpare keeps one page beyond those in use, so that a table whose size
// hovers at a page's edge does not allocate.
func dropSpare[P *[pageSlots]Slot | []byte](pages []P, used int) []P {
	if len(pages) <= used+1 {
		return pages
	}
	clear(pages[used+1:])
	return pages[:used+1]
}

// shrunk gives back the room of a slice that is mostly empty.
func shrunk[E ID | deadline | member](s []E) []E {
	if cap(s) > 1<<16 && len(s) < cap(s)/4 {
		return append(make([]E, 0, 2*len(s)), s...)
	}
	return s
}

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
func (t *Table) Bytes() int {
	return t.Len()*(slotBytes+indexBytes+deadlineBytes) + t.cellBytes + t.charged
}

// Charge adds to Bytes what a key keeps outside the table. A negative number gives that back.
func (t *Table) Charge(bytes int) { t.charged += bytes }
