package spec

import (
	"fmt"
	"slices"

	"riffle/spec/internal/decimal"
)

// condition is one entry of an event's where.
type condition struct {
	field int
	choice
}

// choice holds for a value that is one of values, or fits one of match or of compounds.
type choice struct {
	values    []string
	match     []*capturer
	compounds []compound
}

// compound is a mapping with comparisons or not. It holds if all that it has hold.
type compound struct {
	bounds []bound
	match  []*capturer
	not    *choice
}

// comparison is one of gt, gte, lt and lte.
type comparison struct {
	name, symbol string
	// side is 1 if it admits numbers above the limit, and -1 if below.
	side        int
	admitsEqual bool
}

var comparisons = []comparison{{"gte", ">=", 1, true}, {"gt", ">", 1, false}, {"lte", "<=", -1, true}, {"lt", "<", -1, false}}

// bound is a comparison with its limit.
type bound struct {
	comparison
	limit decimal.Number
}

func (b *bound) admits(n *decimal.Number) bool {
	order := n.Compare(&b.limit)
	return order == b.side || order == 0 && b.admitsEqual
}

// String is the same for choices that are written alike. It is part of the spec's digest.
func (c *choice) String() string {
	text := fmt.Appendf(nil, "%q %q", c.values, c.match)
	for _, all := range c.compounds {
		text = fmt.Appendf(text, " {%q", all.match)
		for _, b := range all.bounds {
			text = fmt.Appendf(text, " %s %s", b.name, b.limit.Append(nil))
		}
		if all.not != nil {
			text = fmt.Appendf(text, " not %s", all.not)
		}
		text = append(text, '}')
	}
	return string(text)
}

func (c *choice) captures(field int) bool {
	return anyCaptures(c.match, field) || slices.ContainsFunc(c.compounds, func(all compound) bool { return anyCaptures(all.match, field) })
}

// holds tests a field's value. A field that is not found fails every form, and so passes its not.
func (r *lineReader) holds(c *choice, value []byte, found bool) bool {
	if found {
		for _, v := range c.values {
			if v == string(value) {
				return true
			}
		}
		if r.captureAny(c.match, value) {
			return true
		}
	}
	for i := range c.compounds {
		if r.holdsAll(&c.compounds[i], value, found) {
			return true
		}
	}
	return false
}

func (r *lineReader) holdsAll(c *compound, value []byte, found bool) bool {
	if len(c.bounds) > 0 && (!found || !isWithin(c.bounds, value)) {
		return false
	}
	if c.not != nil {
		before := len(r.captured)
		isExcluded := r.holds(c.not, value, found)
		r.captured = r.captured[:before]
		if isExcluded {
			return false
		}
	}
	// Patterns come last, so that nothing is captured unless all holds.
	return len(c.match) == 0 || found && r.captureAny(c.match, value)
}

func isWithin(bounds []bound, value []byte) bool {
	n, isNumber := decimal.Parse(value)
	if !isNumber {
		return false
	}
	for i := range bounds {
		if !bounds[i].admits(&n) {
			return false
		}
	}
	return true
}
