package spec

import (
	"slices"
	"strings"

	"riffle/spec/internal/pattern"
	"riffle/spec/internal/prefilter"
)

// plan says which specs and events a line is worth trying on, from the
// literals that their patterns require. Whether the line fits is for the patterns to say.
type plan struct {
	specs          []*Spec
	filter         *prefilter.Filter
	clausesOf      [][]int32 // for each literal, the clauses that it satisfies
	wakes          [][]int32 // for each clause, the specs to try once it is satisfied
	always         []int32   // specs to try on every line
	gates          []gate    // for each spec
	withBlindSpots []int32   // specs that have blind spots

	// Most lines have no literal or just one, and are in no blind spot. Their candidates are worked out beforehand.
	withoutLiteral []candidate
	withOnly       [][]candidate // by literal; it may lack the last ones
}

// gate is what the plan knows of one spec.
type gate struct {
	needs [][]int32 // for each logged event, the clauses that must all be satisfied
	// blindSpots are the lines of which needs says nothing, so that every event is tried on them.
	blindSpots blindSpots
	check      formatCheck
}

// blindSpots is a set of reasons why a line may fit an event without having its literals.
type blindSpots uint8

const (
	// notASCII lines may fit a pattern that ignores case: (?i)k also matches the Kelvin sign.
	notASCII blindSpots = 1 << iota
	// escaped lines have a backslash, so a field's value may differ from its text.
	escaped
	// sourced lines have fields from their source, which where may test.
	sourced
)

// formatCheck says which lines are looked at to count the malformed ones.
type formatCheck uint8

const (
	// checkCandidates looks only at lines that might have been events.
	checkCandidates formatCheck = iota
	// checkJSON also gives every line a quick test, which specs share.
	checkJSON
	// checkAll opens every line.
	checkAll
)

func formatCheckFor(s *Spec) formatCheck {
	switch {
	case s.isBareJSON():
		return checkJSON
	case s.claimsEveryLine():
		return checkAll
	default:
		return checkCandidates
	}
}

func (g *gate) required(c *capturer) []pattern.Clause {
	clauses, folds := c.Required()
	if folds {
		g.blindSpots |= notASCII
	}
	return clauses
}

// either returns clauses that hold if the text is one of values or fits one of list.
func (g *gate) either(values []string, list []*capturer) []pattern.Clause {
	if len(values) == 0 && len(list) == 1 {
		return g.required(list[0])
	}
	union := pattern.Clause(slices.Clone(values))
	for _, c := range list {
		clauses := g.required(c)
		if len(clauses) == 0 {
			return nil
		}
		union = append(union, longest(clauses)...)
	}
	if len(union) == 0 {
		return nil
	}
	return []pattern.Clause{union}
}

func longest(clauses []pattern.Clause) pattern.Clause {
	return slices.MaxFunc(clauses, func(a, b pattern.Clause) int { return a.Shortest() - b.Shortest() })
}

// requirements returns, for each logged event of s, the clauses that its lines satisfy.
func (g *gate) requirements(s *Spec) [][]pattern.Clause {
	var all [][]pattern.Clause
	for _, e := range s.logged {
		clauses := g.either(nil, e.match)
		for _, c := range e.where {
			clauses = append(clauses, g.requiredOfField(s, e.dialect.format, &c)...)
		}
		if e.dialect.prefix != nil {
			clauses = append(clauses, g.required(e.dialect.prefix)...)
		}
		all = append(all, clauses)
	}
	return all
}

// requiredOfField returns the clauses that a line satisfies if a condition holds on it.
func (g *gate) requiredOfField(s *Spec, f format, c *condition) []pattern.Clause {
	g.blindSpots |= sourced
	if f == formatJSON || f == formatLogfmt {
		g.blindSpots |= escaped
	}
	// A comparison, a not or a normal form can hold whatever text the line has.
	if len(c.compounds) > 0 || s.spellingOf(c.field) != asWritten || strings.HasPrefix(s.fields[c.field], sourcePrefix) {
		return nil
	}
	clauses := g.either(c.values, c.match)
	if f == formatCSV {
		// A quote in a value is doubled in the line.
		hasQuote := func(c pattern.Clause) bool { return strings.Contains(strings.Join(c, ""), `"`) }
		return slices.DeleteFunc(slices.Clone(clauses), hasQuote)
	}
	return clauses
}

func newPlan(specs []*Spec) *plan {
	p := &plan{specs: specs, gates: make([]gate, len(specs))}
	required := make([][][]pattern.Clause, len(specs))
	for i, s := range specs {
		required[i] = p.gates[i].requirements(s)
		p.gates[i].check = formatCheckFor(s)
	}
	shortest := 1
	if len(specs) <= fewSpecs {
		shortest = minStrideForFew
	}
	stride := chooseStride(slices.Concat(required...), shortest)

	known := newNumbering()
	needed := withoutIdle(slices.Concat(required...), stride)
	for i := range specs {
		for range required[i] {
			var needs []int32
			for _, c := range needed[0] {
				needs = append(needs, known.use(c))
			}
			p.gates[i].needs = append(p.gates[i].needs, needs)
			needed = needed[1:]
		}
	}
	p.clausesOf = known.clausesOf
	p.filter = prefilter.New(known.literals, stride)
	p.route(known.users)
	p.precomputeCandidates()
	return p
}

// route has each event woken by the clause that it shares with the fewest others.
func (p *plan) route(users []int) {
	p.wakes = make([][]int32, len(users))
	for i, g := range p.gates {
		if g.blindSpots != 0 {
			p.withBlindSpots = append(p.withBlindSpots, int32(i))
		}
		if g.check == checkAll || slices.ContainsFunc(g.needs, func(needs []int32) bool { return len(needs) == 0 }) {
			p.always = append(p.always, int32(i))
			continue
		}
		for _, needs := range g.needs {
			rarest := slices.MinFunc(needs, func(a, b int32) int { return users[a] - users[b] })
			if !slices.Contains(p.wakes[rarest], int32(i)) {
				p.wakes[rarest] = append(p.wakes[rarest], int32(i))
			}
		}
	}
}
