package pattern

import (
	"bytes"
	"regexp/syntax"
	"slices"
	"unicode"
	"unicode/utf8"
)

type byteSet [256]bool

// class is a set of characters. As in regexp, a byte that is not UTF-8 is the
// character U+FFFD.
type class struct {
	ascii  byteSet // false from 0x80 up
	ranges []rune  // low, high, low, high…
	wide   bool    // has a character beyond ASCII
	allBut int     // the one ASCII character that is missing, if all others are in; else -1
	// hasAllVisible says that it has every ASCII character above the space, as \S does.
	hasAllVisible bool
}

func newClass(ranges []rune) *class {
	c := &class{ranges: ranges, allBut: -1}
	for pair := range slices.Chunk(ranges, 2) {
		for r := pair[0]; r <= min(pair[1], unicode.MaxASCII); r++ {
			c.ascii[r] = true
		}
		c.wide = c.wide || pair[1] > unicode.MaxASCII
	}
	c.hasAllVisible = !slices.Contains(c.ascii['!':utf8.RuneSelf], false)
	if len(ranges) == 4 && ranges[0] == 0 && ranges[2] == ranges[1]+2 && ranges[2] <= utf8.RuneSelf && ranges[3] == unicode.MaxRune {
		c.allBut = int(ranges[1] + 1)
	}
	return c
}

// classOf returns the class of an expression that is exactly one character.
func classOf(re *syntax.Regexp) *class {
	switch {
	case re.Op == syntax.OpCharClass:
		return newClass(re.Rune)
	case re.Op == syntax.OpAnyChar:
		return newClass([]rune{0, unicode.MaxRune})
	case re.Op == syntax.OpAnyCharNotNL:
		return newClass([]rune{0, '\n' - 1, '\n' + 1, unicode.MaxRune})
	case re.Op == syntax.OpLiteral && len(re.Rune) == 1:
		return runeClass(re.Rune[0], re.Flags&syntax.FoldCase != 0)
	}
	return nil
}

func runeClass(r rune, fold bool) *class {
	ranges := []rune{r, r}
	for other := unicode.SimpleFold(r); fold && other != r; other = unicode.SimpleFold(other) {
		ranges = append(ranges, other, other)
	}
	slices.Sort(ranges)
	return newClass(ranges)
}

// width returns the length of the character at text[at] if it is in the class, else 0.
func (c *class) width(text []byte, at int) int {
	switch {
	case at >= len(text):
		return 0
	case c.ascii[text[at]]:
		return 1
	case text[at] < utf8.RuneSelf || !c.wide:
		return 0
	}
	r, size := utf8.DecodeRune(text[at:])
	if i, found := slices.BinarySearch(c.ranges, r); found || i%2 == 1 {
		return size
	}
	return 0
}

// span returns the end of the longest run of at most limit characters from at.
func (c *class) span(text []byte, at, limit int) int {
	if limit != unbounded {
		for ; limit > 0; limit-- {
			size := c.width(text, at)
			if size == 0 {
				break
			}
			at += size
		}
		return at
	}
	if c.allBut >= 0 {
		if i := bytes.IndexByte(text[at:], byte(c.allBut)); i >= 0 {
			return at + i
		}
		return len(text)
	}
	for {
		for at < len(text) && c.ascii[text[at]] {
			at++
		}
		if at == len(text) || text[at] < utf8.RuneSelf {
			return at
		}
		size := c.width(text, at)
		if size == 0 {
			return at
		}
		at += size
	}
}

// addTo adds every byte that a character of the class can begin with.
func (c *class) addTo(set *byteSet) {
	for b := range set {
		set[b] = set[b] || c.ascii[b] || c.wide && b >= utf8.RuneSelf
	}
}
