// Package pattern matches Go regular expressions several times faster than
// package regexp does on log lines, with the same matches and captures.
//
// It is a backtracker whose steps are whole literals and whole runs of a
// character class. A pattern it cannot take, or a line on which it spends its
// budget, goes to regexp, so matching stays linear in the line. In BenchmarkFind,
// regexp takes about ten times as long as the backtracker, and twenty times as long as a straight program.
package pattern

import (
	"regexp"
	"regexp/syntax"
	"sync"

	"riffle/spec/internal/shortcut"
)

// Pattern is a compiled expression, safe for concurrent use.
type Pattern struct {
	exact    *regexp.Regexp
	tree     *syntax.Regexp
	program  *program  // nil if only regexp can run the pattern
	straight *straight // nil unless the program has no choice to make

	// unfinished compiles what Unfinished needs, once.
	unfinished func() (*regexp.Regexp, error)
}

// Compile accepts what regexp.Compile accepts.
func Compile(text string) (*Pattern, error) {
	exact, err := regexp.Compile(text)
	if err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(text, syntax.Perl)
	if err != nil {
		return nil, err
	}
	p := &Pattern{exact: exact, tree: tree}
	p.unfinished = sync.OnceValues(p.compileUnfinished)
	if shortcut.Backtracker {
		p.program = compile(tree)
	}
	if p.program != nil && shortcut.Straight {
		p.straight = straighten(p.program)
	}
	return p, nil
}

// String returns the pattern's source.
func (p *Pattern) String() string { return p.exact.String() }

// Names returns each group's name, or "". Group 0 is the whole match.
func (p *Pattern) Names() []string { return p.exact.SubexpNames() }

// Find returns what regexp's FindSubmatchIndex would. The result is valid
// until m is used again.
func (p *Pattern) Find(m *Machine, text []byte) []int {
	s := p.straight
	if s == nil {
		return p.search(m, text)
	}
	places := 2 * p.program.groups
	if len(m.straightGroups) < places {
		m.straightGroups = make([]int, places)
	}
	groups := m.straightGroups[:places]
	var end int
	if len(s.vectors) > 0 && hasVectorRoom(text) {
		end = runVectors(s, text, &groups[0])
	} else {
		end = s.run(text, groups)
	}
	if end < 0 || s.endsText && end < len(text) {
		return nil
	}
	groups[groupEnd] = end
	return groups
}

// search is Find for a pattern that is not straight.
func (p *Pattern) search(m *Machine, text []byte) []int {
	if p.program != nil {
		found := m.search(p.program, text)
		if m.budget >= 0 {
			if found {
				return m.groups
			}
			return nil
		}
	}
	return p.exact.FindSubmatchIndex(text)
}

// FindAll returns the start and end of every match.
func (p *Pattern) FindAll(text []byte) [][]int { return p.exact.FindAllIndex(text, -1) }

// FindAllGroups returns what Find would for every match.
func (p *Pattern) FindAllGroups(text []byte) [][]int { return p.exact.FindAllSubmatchIndex(text, -1) }
