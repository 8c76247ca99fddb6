// Package prefilter finds which of many literals a line may hold, in one pass
// whose cost does not grow with their number. It only nominates: it ignores a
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
	// isFiled is set where the table has entries. It is a quarter of the size, and so stays in the nearest cache.
	isFiled  [1 << tableBits]bool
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
			f.isFiled[bucket(sample)] = true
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

// Scan appends the number of each literal that line may hold, once for each place.
func (f *Filter) Scan(line []byte, found []int32) []int32 {
	// A literal at the very start has samples up to here.
	for at := f.seek(line, f.stride-1); at >= 0; at = f.seek(line, at+f.stride) {
		sample := sampleAt(line, at)
		for i := f.table[bucket(sample)]; i != 0; {
			e := &f.entries[i]
			if start := at - int(e.offset); e.sample == sample && start >= 0 && begins(line[start:], f.literals[e.literal]) {
				found = append(found, e.literal)
			}
			i = e.next
		}
	}
	return found
}

// seek returns the place of the next sample that has entries, or -1.
func (f *Filter) seek(line []byte, at int) int {
	for stride := f.stride; at >= 0 && at <= len(line)-Sample; at += stride {
		if f.isFiled[bucket(sampleAt(line, at))] {
			return at
		}
	}
	return -1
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
