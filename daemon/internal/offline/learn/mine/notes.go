package mine

import (
	"fmt"
	"slices"
)

const (
	// rareBranchShare is the share of a choice below which a reader should check
	// that a branch is not a fault.
	rareBranchShare = 0.1
	// longSubject is the longest part that a note spells out.
	longSubject = 48
)

// Notes returns a short sentence on each optional part and each rare branch,
// which says how many rounds it rests on.
func (m *Model) Notes(names []string) []string {
	n := notebook{writer: writer{alphabet: m.alphabet, names: names}}
	n.explain(m.tree, "rounds")
	return n.notes
}

type notebook struct {
	writer writer
	notes  []string
}

// explain adds the notes on a part. The unit is what its evidence counts.
func (b *notebook) explain(n *node, unit string) {
	if n.op == opRepeat && n.skipped > 0 {
		b.explainOptional(n, unit)
	}
	if n.op == opRepeat && n.most > 1 {
		unit = "passes of the loop"
	}
	if n.op == opChoice {
		b.explainRareBranches(n, unit)
	}
	for _, child := range n.children {
		b.explain(child, unit)
	}
}

func (b *notebook) explainOptional(n *node, unit string) {
	verb := agree(n.skipped, "lacks", "lack")
	b.add(fmt.Sprintf("%s is optional, since %d of %d %s %s it", b.subject(n.children[0]), n.skipped, n.seen, unit, verb))
}

func (b *notebook) explainRareBranches(choice *node, unit string) {
	for _, branch := range choice.children {
		if float64(branch.seen) >= rareBranchShare*float64(choice.seen) {
			continue
		}
		verb := agree(branch.seen, "takes", "take")
		b.add(fmt.Sprintf("%s is a rare branch, which %d of %d %s %s", b.subject(branch), branch.seen, choice.seen, unit, verb))
	}
}

func (b *notebook) add(note string) {
	if !slices.Contains(b.notes, note) {
		b.notes = append(b.notes, note)
	}
}

func (b *notebook) subject(n *node) string {
	text := b.writer.operand(n, bindsAsRepeat)
	if len(text) <= longSubject || n.op == opLeaf {
		return text
	}
	chief, _ := b.writer.leaf(chiefSymbol(n))
	return "the part with " + chief
}

func agree(count int, singular, plural string) string {
	if count == 1 {
		return singular
	}
	return plural
}
