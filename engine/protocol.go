package engine

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"riffle/engine/internal/paper"
	"riffle/engine/internal/syntax"
)

// maxEvents keeps an event's number within a trace step's 16 bits.
const maxEvents = 10_000

// Grammar is a protocol as it is written.
type Grammar struct {
	// Events are the names that Event.Number indexes.
	Events []string
	// Outside names those of Events that Expect does not judge, because they end
	// a key or are forbidden wherever they come. No expression may name them,
	// and any and except leave them out.
	Outside []string
	// Define names expressions that Expect, and each other, may use.
	Define map[string]string
	Expect string
	// Once checks a key against Expect, not against (Expect)*.
	Once bool
}

// Fault is one mistake in a Grammar.
type Fault struct {
	// Name is the event or definition at fault, or "" for Expect.
	Name string
	// Offset counts bytes into the expression. It is -1 if the name itself is wrong.
	Offset  int
	Message string
}

// Faults is the error that Compile returns.
type Faults []Fault

func (fs Faults) Error() string {
	lines := make([]string, len(fs))
	for i, f := range fs {
		switch {
		case f.Offset < 0:
			lines[i] = f.Message
		case f.Name == "":
			lines[i] = fmt.Sprintf("expect, byte %d: %s", f.Offset+1, f.Message)
		default:
			lines[i] = fmt.Sprintf("definition %s, byte %d: %s", f.Name, f.Offset+1, f.Message)
		}
	}
	return strings.Join(lines, "\n")
}

// Protocol is a compiled Grammar. It is immutable, and may be shared.
type Protocol struct {
	grammar     Grammar
	events      []string
	outside     []bool // by event number
	tree        *syntax.Node
	definitions map[string]*syntax.Node
	unused      []string
	expect      *paper.Expr
	once        bool
}

// Compile checks a grammar. Its error is Faults, with all that it found.
func Compile(g Grammar) (*Protocol, error) {
	p := &Protocol{events: slices.Clone(g.Events), definitions: map[string]*syntax.Node{}, once: g.Once}
	p.grammar = Grammar{p.events, slices.Clone(g.Outside), maps.Clone(g.Define), g.Expect, g.Once}
	definitions := slices.Sorted(maps.Keys(g.Define))
	faults := checkNames(g.Events, definitions)
	faults = append(faults, p.markOutside(g.Outside)...)
	overlapIsName := slices.Contains(g.Events, "overlap") || slices.Contains(definitions, "overlap")
	parse := func(name, text string) *syntax.Node {
		tree, err := syntax.Parse(text, overlapIsName)
		if err != nil {
			faults = append(faults, Fault{name, err.Offset, err.Message})
			return &syntax.Node{Op: syntax.OpZero}
		}
		return tree
	}
	for _, name := range definitions {
		p.definitions[name] = parse(name, g.Define[name])
	}
	p.tree = parse("", g.Expect)

	x := syntax.NewExpander(p.events, p.outside, p.definitions)
	p.expect = x.Expand(p.tree)
	p.unused = slices.DeleteFunc(definitions, x.Uses)
	for _, name := range p.unused {
		x.Expand(&syntax.Node{Op: syntax.OpName, Name: name})
	}
	for _, err := range x.Errors {
		faults = append(faults, Fault{err.Definition, err.Offset, err.Message})
	}
	if len(faults) > 0 {
		return nil, faults
	}
	return p, nil
}

func (p *Protocol) markOutside(names []string) Faults {
	var faults Faults
	p.outside = make([]bool, len(p.events))
	for _, name := range names {
		number := slices.Index(p.events, name)
		if number < 0 {
			faults = append(faults, Fault{name, -1, fmt.Sprintf("%q is in Outside, so it must be in Events too", name)})
			continue
		}
		p.outside[number] = true
	}
	return faults
}

func checkNames(events, definitions []string) Faults {
	var faults Faults
	if len(events) > maxEvents {
		message := fmt.Sprintf("a protocol may have %d events, and this has %d", maxEvents, len(events))
		faults = append(faults, Fault{events[maxEvents], -1, message})
	}
	taken := map[string]bool{}
	for _, name := range slices.Concat(events, definitions) {
		if why := syntax.CheckName(name); why != "" {
			faults = append(faults, Fault{name, -1, why})
		} else if taken[name] {
			faults = append(faults, Fault{name, -1, fmt.Sprintf("%q already names an event", name)})
		}
		taken[name] = true
	}
	return faults
}

// Events returns the events' names, by number.
func (p *Protocol) Events() []string { return slices.Clone(p.events) }

// String writes Expect as it was understood, with every grouping bracketed.
func (p *Protocol) String() string { return p.tree.String() }

// Definitions writes each definition as "name: expression", in the manner of String.
func (p *Protocol) Definitions() []string {
	var list []string
	for _, name := range slices.Sorted(maps.Keys(p.definitions)) {
		list = append(list, name+": "+p.definitions[name].String())
	}
	return list
}

// Once is the grammar's.
func (p *Protocol) Once() bool { return p.once }

// Digest is the same for protocols whose monitors can load each other's saved
// keys. Spacing and the names of definitions play no part in it.
func (p *Protocol) Digest() string {
	buf := fmt.Appendf(nil, "%q %t", p.events, p.once)
	var write func(e *paper.Expr)
	write = func(e *paper.Expr) {
		if e != nil {
			buf = append(buf, byte(e.Op), byte(e.Event), byte(e.Event>>8))
			if e.Op == paper.OpOverlap {
				buf = fmt.Appendf(buf, "%d,%d;", e.Min, e.Max)
			}
			write(e.L)
			write(e.R)
		}
	}
	write(p.expect)
	sum := sha256.Sum256(buf)
	return hex.EncodeToString(sum[:16])
}

// whole is the expression that a key is checked against.
func (p *Protocol) whole() *paper.Expr {
	if p.once {
		return p.expect
	}
	return paper.Star(p.expect)
}

// names returns the marked events, sorted.
func (p *Protocol) names(marks []bool) []string {
	names := []string{}
	for number, marked := range marks {
		if marked {
			names = append(names, p.events[number])
		}
	}
	slices.Sort(names)
	return names
}
