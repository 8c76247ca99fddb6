package engine

import (
	"hash/maphash"
	"slices"

	"riffle/engine/internal/paper"
)

// gone is the number of an event that a protocol no longer has.
const gone = -1

// renumber returns each event's number in another version of the protocol, and whether both versions expect the same.
// Events go by their names. Those that have lost theirs count as renamed if new ones stand just where they stood in Expect.
func (p *Protocol) renumber(to *Protocol) (numbers []int, isSame bool) {
	unclaimed := map[string]int{}
	own := make([]int, len(to.events))
	for number, name := range to.events {
		unclaimed[name] = number
		own[number] = number
	}
	for _, name := range p.events {
		number, isKept := unclaimed[name]
		if !isKept {
			number = gone
		}
		numbers = append(numbers, number)
		delete(unclaimed, name)
	}
	renamed := slices.Clone(numbers)
	for number, name := range to.events {
		_, isNew := unclaimed[name]
		if at := slices.Index(renamed, gone); isNew && at >= 0 && p.outside[at] == to.outside[number] {
			renamed[at] = number
		}
	}
	wanted := shapeOf(to.whole(), own)
	for _, candidate := range [][]int{numbers, renamed} {
		if shapeOf(p.whole(), candidate) == wanted {
			return candidate, true
		}
	}
	return numbers, false
}

var shapeSeed = maphash.MakeSeed()

// shapeOf hashes an expression as it would be if its events had these numbers.
func shapeOf(e *paper.Expr, numbers []int) uint64 {
	if e == nil {
		return 0
	}
	left, right := shapeOf(e.L, numbers), shapeOf(e.R, numbers)
	if e.Op == paper.OpUnion {
		return left + right // any and except list the events by number, so the order must not count
	}
	event := 0
	if e.Op == paper.OpEvent {
		event = numbers[e.Event]
	}
	return maphash.Comparable(shapeSeed, [...]uint64{uint64(e.Op), uint64(event), uint64(e.Min), uint64(e.Max), left, right})
}
