package spec

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"strings"

	"riffle/spec/internal/pattern"
	"riffle/spec/strictyaml"
)

func compilePattern(n strictyaml.Node) *pattern.Pattern {
	text := n.Required().Text("")
	if !n.Present() || n.IsMap() || n.IsList() {
		return nil
	}
	if strings.ContainsAny(text, "\a\b") {
		n.Fail(`in double quotes YAML turns \b and \a into control characters: put the pattern in single quotes`)
		return nil
	}
	p, err := pattern.Compile(text)
	if err == nil {
		return p
	}
	at := n.Position()
	message := err.Error()
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		at = n.PositionAt(max(0, strings.Index(text, e.Expr)))
		message = fmt.Sprintf("bad pattern: %s: %.80s", e.Code, e.Expr)
		for _, unsupported := range []string{"(?=", "(?!", "(?<=", "(?<!", `\1`, `\2`} {
			if strings.HasPrefix(e.Expr, unsupported) {
				message += "; patterns are RE2, which has no look-around or back-references: let an earlier event take the lines to leave out"
			}
		}
	}
	n.FailAt(at, message)
	return nil
}

// pattern returns nil for one that does not compile.
func (l *loader) pattern(n strictyaml.Node) *pattern.Pattern {
	p := compilePattern(n)
	if p == nil {
		l.fieldMistakes++
		return nil
	}
	if n.Cropped() {
		l.warn(n, "YAML takes the # after this pattern for a comment: if it is part of the pattern, put that in single quotes")
	}
	return p
}

func (l *loader) capturer(n strictyaml.Node) *capturer {
	p := l.pattern(n)
	if p == nil {
		return nil
	}
	c := &capturer{Pattern: p}
	for group, name := range p.Names() {
		if name != "" {
			c.groups = append(c.groups, binding{group, l.field(name)})
		}
	}
	return c
}

// capturers loads a pattern or a list of them.
func (l *loader) capturers(n strictyaml.Node) []*capturer {
	if n.IsList() && len(n.List()) == 0 {
		n.Fail("an empty list of patterns fits no line")
	}
	var list []*capturer
	for _, item := range n.List() {
		c := l.capturer(item)
		if c != nil {
			list = append(list, c)
		}
	}
	return list
}
