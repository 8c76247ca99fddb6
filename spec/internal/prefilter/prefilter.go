// Package prefilter finds which of many literals a line may hold, in one pass
// whose cost does not grow with their number. It may find too many: it ignores a
// bit of each byte, which makes it blind to ASCII case.
//
// It looks at four bytes in every stride. A literal that is stride+3 bytes
// long covers such a sample wherever it lies, so each literal is filed under
// stride consecutive samples of itself.
//
// An Aho-Corasick automaton has to look at every byte. With 205 literals on the benchmark's log,
// coregx/ahocorasick took 1.6 times as long as a stride of 3, and over 4 times as long as one of 11.
package prefilter

import (
	"encoding/binary"
	"math"
)

// Sample is the number of bytes looked at in each stride.
const Sample = 4

const (
	tableBits = 13
	caseBits  = 0x2020202020202020
)

// entry files a literal under the sample that it has at an offset. next is
// the following entry of its bucket. Entry 0 is unused, and ends each chain.
type entry struct {
	sample  uint32
	next    uint32
	offset  int32
	literal int32
}

// Filter is immutable, and safe for concurrent use.
type Filter struct {
	stride int
	// isFiled is 1 where the table has entries. It is a quarter of the size, and so stays in the nearest cache.
	isFiled  [1 << tableBits]uint8
	table    [1 << tableBits]uint32
	entries  []entry
	literals [][]byte
}

func sampleAt(b []byte, at int) uint32 {
	return binary.LittleEndian.Uint32(b[at:at+Sample:at+Sample]) | caseBits>>32
}

func bucket(sample uint32) uint32 { return sample * 0x9e3779b1 >> (32 - tableBits) }

// New takes literals of at least stride+Sample-1 bytes.
func New(literals []string, stride int) *Filter {
	f := &Filter{stride: stride, entries: make([]entry, 1)}
	shared := map[uint32]int{}
	for _, text := range literals {
		literal := []byte(text)
		f.literals = append(f.literals, literal)
		for at := range len(literal) - Sample + 1 {
			shared[sampleAt(literal, at)]++
		}
	}
	for number, literal := range f.literals {
		start := leastShared(literal, stride, shared)
		for at := start; at < start+stride; at++ {
			sample := sampleAt(literal, at)
			f.entries = append(f.entries, entry{sample, f.table[bucket(sample)], int32(at), int32(number)})
			f.table[bucket(sample)] = uint32(len(f.entries) - 1)
			f.isFiled[bucket(sample)] = 1
		}
	}
	return f
}

// leastShared picks the stretch of a literal that fewest others have a part
// of, so that literals with a common beginning do not pile up in one bucket.
func leastShared(literal []byte, stride int, shared map[uint32]int) int {
	best, least := 0, math.MaxInt
	for start := 0; start+stride+Sample-1 <= len(literal); start++ {
		cost := 0
		for at := start; at < start+stride; at++ {
			cost += shared[sampleAt(literal, at)]
		}
		if cost < least {
			best, least = start, cost
		}
	}
	return best
}

// Find says that a line may hold a literal.
type Find struct{ Line, Literal int32 }

// place is a line's index in its high half, and an offset into that line in its low half.
type place uint64

func (p place) line() int   { return int(p >> 32) }
func (p place) offset() int { return int(uint32(p)) }

// suspects is room for the places of samples that have entries.
type suspects [math.MaxUint8 + 1]place

// Scan appends the literals that some lines may hold, in the order of the lines. A line may have one several times.
func (f *Filter) Scan(lines [][]byte, finds []Find) []Find {
	if len(f.literals) == 0 {
		return finds
	}
	var room suspects
	for next := f.firstSample(0); next.line() < len(lines); {
		var count uint8
		count, next = f.suspect(lines, next, &room)
		finds = f.confirm(lines, room[:count], finds)
	}
	return finds
}

// firstSample is the last of those that a literal at the start of a line covers.
func (f *Filter) firstSample(line int) place { return place(line)<<32 | place(f.stride-1) }

// suspect samples the lines from a place on, until they end or the room is full. Where a literal lies cannot be
// predicted, so it does not branch on a sample. It writes each place down, and counts only those that have entries.
func (f *Filter) suspect(lines [][]byte, from place, room *suspects) (count uint8, next place) {
	stride := place(f.stride)
	at := from
	for number := from.line(); number < len(lines); number++ {
		line := lines[number]
		for last := len(line) - Sample; at.offset() <= last; at += stride {
			if count == math.MaxUint8 {
				return count, at
			}
			room[count] = at
			count += f.isFiled[bucket(sampleAt(line, at.offset()))]
		}
		at = f.firstSample(number + 1)
	}
	return count, at
}

// confirm appends the literals that lie around some places.
func (f *Filter) confirm(lines [][]byte, places []place, finds []Find) []Find {
	for _, at := range places {
		line := lines[at.line()]
		sample := sampleAt(line, at.offset())
		for i := f.table[bucket(sample)]; i != 0; {
			e := &f.entries[i]
			start := at.offset() - int(e.offset)
			if e.sample == sample && start >= 0 && begins(line[start:], f.literals[e.literal]) {
				finds = appendNew(finds, Find{int32(at.line()), e.literal})
			}
			i = e.next
		}
	}
	return finds
}

// appendNew keeps a line that has one literal over and over from filling the list.
func appendNew(finds []Find, find Find) []Find {
	if len(finds) > 0 && finds[len(finds)-1] == find {
		return finds
	}
	return append(finds, find)
}

func begins(text, literal []byte) bool {
	n := len(literal)
	if len(text) < n {
		return false
	}
	if n < 8 {
		return sampleAt(text, 0) == sampleAt(literal, 0) && sampleAt(text, n-Sample) == sampleAt(literal, n-Sample)
	}
	differences := wordAt(text, n-8) ^ wordAt(literal, n-8)
	for at := 0; at < n-8; at += 8 {
		differences |= wordAt(text, at) ^ wordAt(literal, at)
	}
	return differences&^caseBits == 0
}

func wordAt(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8 : at+8]) }
