package pattern

import (
	"bytes"
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// guess is a way to write a line that a pattern is likely to match.
type guess uint8

const (
	// sparse takes the first of each choice, and repeats as little as it can.
	sparse guess = iota
	// ample takes the last of each choice, and leaves nothing out.
	ample
)

// surroundings are what is tried before and after a guess. A pattern's anchors rule some out.
var surroundings = [][2]string{{"", ""}, {"", "~"}, {"~", ""}}

// hasOwnExample tries a few lines for one that p matches and none of the others does.
// Most patterns of a spec differ plainly, and this shows it far more cheaply than a proof.
func hasOwnExample(others []*Pattern, p *Pattern) bool {
	line := make([]byte, 0, 64)
	for _, around := range surroundings {
		for _, g := range []guess{sparse, ample} {
			line = append(line[:0], around[0]...)
			line = g.appendText(line, p.tree)
			line = append(line, around[1]...)
			matches := func(q *Pattern) bool { return q.exact.Match(line) }
			if bytes.IndexByte(line, '\n') < 0 && matches(p) && !slices.ContainsFunc(others, matches) {
				return true
			}
		}
	}
	return false
}

// appendText ignores anchors and word boundaries, so the pattern may not match the text after all.
func (g guess) appendText(line []byte, tree *syntax.Regexp) []byte {
	switch tree.Op {
	case syntax.OpLiteral:
		for _, r := range tree.Rune {
			line = utf8.AppendRune(line, r)
		}
	case syntax.OpCharClass:
		if len(tree.Rune) > 0 {
			line = utf8.AppendRune(line, choose(g, tree.Rune))
		}
	case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		line = append(line, '~')
	case syntax.OpAlternate:
		line = g.appendText(line, choose(g, tree.Sub))
	case syntax.OpConcat, syntax.OpCapture, syntax.OpPlus:
		for _, sub := range tree.Sub {
			line = g.appendText(line, sub)
		}
	case syntax.OpStar, syntax.OpQuest, syntax.OpRepeat:
		times := tree.Min
		if g == ample {
			times = max(times, 1)
		}
		for range times {
			line = g.appendText(line, tree.Sub[0])
		}
	default:
	}
	return line
}

func choose[E rune | *syntax.Regexp](g guess, choices []E) E {
	if g == sparse {
		return choices[0]
	}
	return choices[len(choices)-1]
}
