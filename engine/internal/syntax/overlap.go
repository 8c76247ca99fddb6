package syntax

import (
	"fmt"
	"strconv"
	"strings"
)

// maxLanes bounds the counts of an overlap, so that they fit an int anywhere.
const maxLanes = 1_000_000_000

const overlapUsage = "overlap is written overlap(e) for any number of e, overlap(e, n) for exactly n, or overlap(e, n, m) for n to m"

// overlap reads what follows the word.
func (p *parser) overlap(start int) *Node {
	if !p.take("(") {
		return p.fail(start, overlapUsage)
	}
	open := p.at - 1
	n := &Node{Op: OpOverlap, Offset: start, Max: Unbounded}
	n.Subs = []*Node{p.nested()}
	if p.take(",") {
		n.Min = p.laneCount()
		n.Max = n.Min
	}
	if p.take(",") {
		n.Max = p.laneCount()
	}
	if n.Max != Unbounded && n.Max < n.Min {
		return p.fail(start, fmt.Sprintf("the counts of this overlap run backwards: write overlap(e, %d, %d)", n.Max, n.Min))
	}
	if p.sees(",") {
		return p.fail(p.at, overlapUsage)
	}
	p.closeBracket(open)
	return n
}

func (p *parser) laneCount() int {
	p.skipSpace()
	start := p.at
	digits := p.word()
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		p.fail(start, overlapUsage)
		return 0
	}
	count, err := strconv.Atoi(digits)
	if err != nil || count > maxLanes {
		p.fail(start, fmt.Sprintf("an overlap may count up to %d: write overlap(e) for any number", maxLanes))
		return 0
	}
	return count
}
