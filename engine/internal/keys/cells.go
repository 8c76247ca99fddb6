package keys

import (
	"encoding/binary"
	"math/bits"
)

// A cell is its owner's ID, the key and the value. Sizes go up by 32 bytes to
// smallCell, then by halves of a power of two.
const (
	ownerBytes   = 4
	smallStep    = 32
	smallCell    = 512
	smallClasses = smallCell / smallStep
	classCount   = smallClasses + 2*(32-9)
	pageBits     = 14 // a page is the most cells, a power of two, that fit 16 to 32 KiB
)

// class holds the cells of one size. Those in use are always the first count of them.
type class struct {
	pages  [][]byte
	size   uint32
	shift  uint8  // log2 of the cells in a page
	inPage uint32 // the bits of a cell's number that are below shift
	count  uint32
}

// cells has a class for each size. A class's size is zero until its first cell is taken.
type cells [classCount]class

func classFor(payload int) uint8 {
	last := uint(payload + ownerBytes - 1)
	if last < smallCell {
		return uint8(last / smallStep)
	}
	top := bits.Len(last) - 1
	return uint8(smallClasses + 2*(top-9) + int(last>>(top-1)&1))
}

func classSize(c uint8) uint32 {
	if c < smallClasses {
		return (uint32(c) + 1) * smallStep
	}
	c -= smallClasses
	return (3 + uint32(c&1)) << (8 + c/2)
}

func (cs *cells) whole(c uint8, cell uint32) []byte {
	k := &cs[c]
	at := int(cell&k.inPage) * int(k.size)
	end := at + int(k.size)
	return k.pages[cell>>(k.shift%32)][at:end:end]
}

func (cs *cells) data(c uint8, cell uint32) []byte { return cs.whole(c, cell)[ownerBytes:] }

func (cs *cells) setOwner(c uint8, cell uint32, owner ID) {
	binary.LittleEndian.PutUint32(cs.whole(c, cell), uint32(owner))
}

func (cs *cells) alloc(c uint8, owner ID) uint32 {
	k := &cs[c]
	if k.size == 0 {
		k.size = classSize(c)
		k.shift = uint8(max(0, pageBits+1-bits.Len32(k.size)))
		k.inPage = 1<<k.shift - 1
	}
	cell := k.count
	k.count++
	if int(cell>>k.shift) == len(k.pages) {
		k.pages = append(k.pages, make([]byte, k.size<<k.shift))
	}
	cs.setOwner(c, cell, owner)
	return cell
}

// free moves the class's last cell into the hole and returns its owner, or
// zero if the hole was last.
func (cs *cells) free(c uint8, cell uint32) (moved ID) {
	k := &cs[c]
	k.count--
	if cell != k.count {
		last := cs.whole(c, k.count)
		copy(cs.whole(c, cell), last)
		moved = ID(binary.LittleEndian.Uint32(last))
	}
	if used := int(k.count>>k.shift) + 1; len(k.pages) > used+1 {
		k.pages = dropSpare(k.pages, used)
	}
	return moved
}
