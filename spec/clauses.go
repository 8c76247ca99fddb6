package spec

import (
	"fmt"
	"slices"

	"riffle/spec/internal/pattern"
	"riffle/spec/internal/prefilter"
	"riffle/spec/internal/shortcut"
)

// Of the clauses that events require, only some are worth looking for. This file chooses and numbers those.

const (
	// Longer strides gain nothing measurable.
	maxStride = 24
	// Below this stride the filter costs more than trying a few specs' patterns.
	minStrideForFew, fewSpecs = 3, 2
)

func strideFor(c pattern.Clause) int { return c.Shortest() - prefilter.Sample + 1 }

// usable keeps the clauses that a filter with that stride can look for.
func usable(clauses []pattern.Clause, stride int) []pattern.Clause {
	if !shortcut.Prefilter {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(clauses), func(c pattern.Clause) bool { return strideFor(c) < stride })
}

// chooseStride returns the longest stride that tells as many events apart as the shortest.
func chooseStride(events [][]pattern.Clause, shortest int) int {
	distinct := func(stride int) (kinds, ungated int) {
		seen := map[string]bool{}
		for _, clauses := range events {
			kept := usable(clauses, stride)
			seen[fmt.Sprintf("%q", kept)] = true
			if len(kept) == 0 {
				ungated++
			}
		}
		return len(seen), ungated
	}
	wantKinds, wantUngated := distinct(shortest)
	for stride := maxStride; stride > shortest; stride-- {
		if kinds, ungated := distinct(stride); kinds == wantKinds && ungated == wantUngated {
			return stride
		}
	}
	return shortest
}

// withoutIdle returns each event's usable clauses, but for those that tell no events apart: what all of a log's lines
// begin with would only be found in every line. A clause is idle beside a rarer one whose events all have it.
func withoutIdle(events [][]pattern.Clause, stride int) [][]pattern.Clause {
	all := newNumbering()
	numbers := make([][]int32, len(events))
	for i, clauses := range events {
		for _, c := range usable(clauses, stride) {
			numbers[i] = append(numbers[i], all.use(c))
		}
	}
	together := map[[2]int32]int{}
	for _, own := range numbers {
		for _, a := range own {
			for _, b := range own {
				together[[2]int32{a, b}]++
			}
		}
	}
	kept := make([][]pattern.Clause, len(events))
	for i, own := range numbers {
		for at, c := range usable(events[i], stride) {
			makesIdle := func(other int32) bool {
				return all.users[other] < all.users[own[at]] && together[[2]int32{other, own[at]}] >= all.users[other]
			}
			if !slices.ContainsFunc(own, makesIdle) {
				kept[i] = append(kept[i], c)
			}
		}
	}
	return kept
}

// numbering gives each distinct clause and each distinct literal a number.
type numbering struct {
	clauseNumbers map[string]int32
	users         []int // for each clause, how many events need it

	literalNumbers map[string]int
	literals       []string
	clausesOf      [][]int32 // for each literal, the clauses that it satisfies
}

func newNumbering() *numbering {
	return &numbering{clauseNumbers: map[string]int32{}, literalNumbers: map[string]int{}}
}

// use counts one more user of a clause, and returns its number.
func (n *numbering) use(c pattern.Clause) int32 {
	text := fmt.Sprintf("%q", c)
	clause, isKnown := n.clauseNumbers[text]
	if !isKnown {
		clause = int32(len(n.users))
		n.clauseNumbers[text] = clause
		n.users = append(n.users, 0)
		for _, literal := range c {
			number := n.literal(literal)
			n.clausesOf[number] = append(n.clausesOf[number], clause)
		}
	}
	n.users[clause]++
	return clause
}

func (n *numbering) literal(text string) int {
	if _, isKnown := n.literalNumbers[text]; !isKnown {
		n.literalNumbers[text] = len(n.literals)
		n.literals = append(n.literals, text)
		n.clausesOf = append(n.clausesOf, nil)
	}
	return n.literalNumbers[text]
}
