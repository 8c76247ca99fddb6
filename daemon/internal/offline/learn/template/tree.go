// Package template sorts the lines that bear a key into events, and gives each a pattern and a name.
//
// Lines are split word by word, in a prefix tree like Drain's (He et al., ICWS 2017).
// What is new here is that the keys say which words matter: a key sees both opened
// and closed, but only one user's name.
package template

import (
	"bytes"
	"cmp"
	"maps"
	"regexp"
	"slices"

	"riffle/daemon/internal/offline/learn/token"
)

// Line is a line that bears a key.
type Line struct {
	Text []byte
	// Key numbers the keys from 0.
	Key int
	// KeyPattern finds the key from KeyStart to KeyEnd. It is "" if the key is not in Text.
	KeyPattern       string
	KeyStart, KeyEnd int
	// Step, if not "", is a word in KeyPattern that says by itself what happened.
	Step string
}

// word numbers a token's text. These two stand for any values in a row, and for the line's end.
type word int32

const (
	lineEnd word = iota
	anyValues
)

// sorter has the lines as words. A node of the tree is some of the lines, in order, which agree up to a depth.
type sorter struct {
	lines []Line
	words [][]word
	texts []string
	// isCode is by word.
	isCode []bool
	// previous and next are each line's neighbours within its key, or -1.
	previous, next []int32
}

// leaf is one event's lines.
type leaf struct {
	lines []int32
	// fixed marks the places at which the lines have one word, up to where they may differ.
	fixed []bool
	// firstChoice is the first place at which its word set it apart from others, or -1.
	firstChoice int
	// hasRivalRoots says that other lines have the key in another way, which sets these apart before any word does.
	hasRivalRoots bool
}

// wordTokens returns a line's tokens, with one for each run of values. The key is a value.
func wordTokens(tokens []token.Token, l Line) []token.Token {
	all := token.Split(tokens[:0], l.Text)
	kept := all[:0]
	for _, t := range all {
		if t.Kind == token.Header || t.End > l.KeyStart && t.Start < l.KeyEnd {
			t.Kind = token.Value
		}
		if last := len(kept) - 1; t.Kind == token.Value && last >= 0 && kept[last].Kind == token.Value {
			kept[last].End = t.End
		} else {
			kept = append(kept, t)
		}
	}
	return kept
}

func newSorter(lines []Line) *sorter {
	// Words further on seldom tell events apart.
	const deepest = 24
	s := &sorter{lines: lines, texts: make([]string, anyValues+1), isCode: make([]bool, anyValues+1)}
	s.words = make([][]word, len(lines))
	s.previous = make([]int32, len(lines))
	s.next = make([]int32, len(lines))
	numbers := map[string]word{}
	last := map[int]int32{}
	var tokens []token.Token
	for i, l := range lines {
		tokens = wordTokens(tokens, l)
		s.words[i] = make([]word, min(len(tokens), deepest))
		for place := range s.words[i] {
			t := tokens[place]
			number, isKnown := numbers[string(t.In(l.Text))]
			if t.Kind == token.Value {
				number = anyValues
			} else if !isKnown {
				number = word(len(s.texts))
				s.texts = append(s.texts, string(t.In(l.Text)))
				s.isCode = append(s.isCode, t.Kind == token.Code)
				numbers[s.texts[number]] = number
			}
			s.words[i][place] = number
		}
		s.previous[i] = -1
		s.next[i] = -1
		if before, isKnown := last[l.Key]; isKnown {
			s.previous[i] = before
			s.next[before] = int32(i)
		}
		last[l.Key] = int32(i)
	}
	return s
}

func (s *sorter) wordAt(line int32, place int) word {
	if place >= len(s.words[line]) {
		return lineEnd
	}
	return s.words[line][place]
}

// branch is the lines of a node that have one word next, or any of several that do not matter.
type branch struct {
	lines   []int32
	isFixed bool
}

// Kinds numbers each line's event. It spares the work of Learn's patterns.
func Kinds(lines []Line) []int {
	kinds := make([]int, len(lines))
	for number, l := range newSorter(lines).leaves() {
		for _, line := range l.lines {
			kinds[line] = number
		}
	}
	return kinds
}

func (s *sorter) leaves() []leaf {
	lines := s.lines
	// An event has one pattern, so its lines have the key in one way.
	var roots []leaf
	for i, l := range lines {
		at := slices.IndexFunc(roots, func(root leaf) bool { return lines[root.lines[0]].KeyPattern == l.KeyPattern })
		if at < 0 {
			at = len(roots)
			roots = append(roots, leaf{firstChoice: -1})
		}
		roots[at].lines = append(roots[at].lines, int32(i))
	}
	var leaves []leaf
	for _, root := range roots {
		root.hasRivalRoots = len(roots) > 1
		if lines[root.lines[0]].Step == "" {
			leaves = append(leaves, s.grow(root)...)
		} else {
			leaves = append(leaves, root)
		}
	}
	return leaves
}

// grow returns the events among a node's lines.
func (s *sorter) grow(node leaf) []leaf {
	place := len(node.fixed)
	if !slices.ContainsFunc(node.lines, func(line int32) bool { return s.wordAt(line, place) != lineEnd }) {
		return []leaf{node}
	}
	// What follows an arrow is an address, and never a step.
	if place > 0 && node.fixed[place-1] && place-1 == max(0, node.firstChoice) && isSign(s.texts[s.wordAt(node.lines[0], place-1)]) {
		return []leaf{node}
	}
	branches := s.branches(node.lines, place)
	var leaves []leaf
	for _, b := range branches {
		child := leaf{lines: b.lines, fixed: append(slices.Clip(node.fixed), b.isFixed), firstChoice: node.firstChoice, hasRivalRoots: node.hasRivalRoots}
		if len(branches) > 1 && b.isFixed && child.firstChoice < 0 {
			child.firstChoice = place
		}
		leaves = append(leaves, s.grow(child)...)
	}
	if len(branches) > 1 && (s.isNamed(node) || s.endsInVerb(node) || s.isWholeClause(node, branches) || s.isFollowedByNames(node, leaves)) {
		return s.mergeAlike(node, leaves)
	}
	return leaves
}

// endsInVerb is for a word that says what happened by itself, as Blocked does before SPAM or INFECTED.
func (s *sorter) endsInVerb(node leaf) bool {
	last := len(node.fixed) - 1
	return (node.firstChoice >= 0 || node.hasRivalRoots) && last >= 0 && node.fixed[last] && isVerb(s.texts[s.wordAt(node.lines[0], last)])
}

// beginsWithVerb reports whether the first word that set a node's lines apart is a verb.
func (s *sorter) beginsWithVerb(node leaf) bool {
	return node.firstChoice >= 0 && isVerb(s.texts[s.wordAt(node.lines[0], node.firstChoice)])
}

// An auxiliary says nothing without the word after it, as in "job was evicted".
var auxiliary = regexp.MustCompile(`^(?:is|are|was|were|has|have|been)$`)

var verb = regexp.MustCompile(`^\pL{3,}(?:ed|ing)$`)

func isVerb(word string) bool { return verb.MatchString(word) }

func isSign(word string) bool { return !token.IsWordByte(word[0]) }

// isWholeClause is for words that name an event however few they are, since some lines end with them, or a colon follows.
func (s *sorter) isWholeClause(node leaf, branches []branch) bool {
	place := len(node.fixed)
	if node.firstChoice < 0 || !node.fixed[place-1] {
		return false
	}
	if slices.ContainsFunc(branches, func(b branch) bool { return s.wordAt(b.lines[0], place) == lineEnd }) {
		return true
	}
	example := s.lines[node.lines[0]]
	return bytes.HasPrefix(example.Text[wordTokens(nil, example)[place-1].End:], []byte(": "))
}

// isNamed reports whether the words so far are enough to be an event's pattern.
func (s *sorter) isNamed(l leaf) bool {
	const enoughWords = 2
	words := 0
	for place, isFixed := range l.fixed {
		if isFixed && l.firstChoice >= 0 && place >= l.firstChoice && !auxiliary.MatchString(s.texts[s.wordAt(l.lines[0], place)]) {
			words++
		}
	}
	return words >= enoughWords
}

// branches splits a node's lines by their next word.
func (s *sorter) branches(lines []int32, place int) []branch {
	byWord := map[word][]int32{}
	for _, line := range lines {
		w := s.wordAt(line, place)
		byWord[w] = append(byWord[w], line)
	}
	words := slices.SortedFunc(maps.Keys(byWord), func(a, b word) int { return cmp.Compare(byWord[a][0], byWord[b][0]) })
	classes := s.classesOf(words, byWord, place)
	var branches []branch
	for _, class := range classes {
		var all []int32
		for _, w := range class {
			all = append(all, byWord[w]...)
		}
		slices.Sort(all)
		if len(class) > 1 && s.isParameter(class, all, place, len(classes) > 1) {
			branches = append(branches, branch{lines: all})
			continue
		}
		for _, w := range class {
			branches = append(branches, branch{lines: byWord[w], isFixed: w > anyValues})
		}
	}
	return branches
}

// classesOf groups the words that lines go on from in the same way. All codes are one class.
func (s *sorter) classesOf(words []word, byWord map[word][]int32, place int) [][]word {
	const anyCode word = -1
	var classes [][]word
	classAfter := map[word]int{}
	for _, w := range words {
		var followers []word
		if s.isCode[w] {
			followers = append(followers, anyCode)
		}
		for _, line := range byWord[w] {
			if follower := s.wordAt(line, place+1); w != lineEnd && !slices.Contains(followers, follower) && len(followers) < maxFewWords {
				followers = append(followers, follower)
			}
		}
		class := len(classes)
		for _, follower := range followers {
			if known, isKnown := classAfter[follower]; isKnown {
				class = min(class, known)
			}
		}
		if class == len(classes) {
			classes = append(classes, nil)
		}
		classes[class] = append(classes[class], w)
		for _, follower := range followers {
			classAfter[follower] = class
		}
	}
	return classes
}
