package spec

import (
	"fmt"
	"strings"

	"riffle/spec/internal/decimal"
	"riffle/spec/strictyaml"
)

const forms = "a value, a list of values or {match: PATTERN}, a comparison such as {gte: 500}, or {not: …}"

func (l *loader) where(n strictyaml.Node) []condition {
	var conditions []condition
	for _, entry := range n.Map().Entries {
		if len(entry.Value.List()) == 0 {
			entry.Key.Fail(fmt.Sprintf("%q needs %s", entry.Name, forms))
		}
		conditions = append(conditions, condition{l.field(entry.Name), l.choice(entry.Value)})
	}
	return conditions
}

func (l *loader) choice(n strictyaml.Node) choice {
	var c choice
	for _, item := range n.List() {
		if !item.IsMap() {
			c.values = append(c.values, item.Text(""))
			l.warnOfComparison(item)
			continue
		}
		all := l.compound(item)
		if len(all.bounds) == 0 && all.not == nil {
			c.match = append(c.match, all.match...)
		} else {
			c.compounds = append(c.compounds, all)
		}
	}
	return c
}

func (l *loader) compound(n strictyaml.Node) compound {
	m := n.Map()
	if len(m.Entries) == 0 {
		n.Fail("this tests nothing: write " + forms)
	}
	for _, entry := range m.Entries {
		entry.Value.Required()
	}
	all := compound{match: l.capturers(m.Get("match"))}
	for _, c := range comparisons {
		limit := m.Get(c.name)
		if !limit.Present() {
			continue
		}
		number, isNumber := decimal.Parse([]byte(strings.ReplaceAll(limit.Text("0"), "_", "")))
		if !isNumber {
			limit.Fail(fmt.Sprintf("%s must be a number such as 500 or 0.25, without a unit, not %q", c.name, limit.Text("")))
			continue
		}
		all.bounds = append(all.bounds, bound{c, number})
	}
	checkBounds(all.bounds, n)
	if not := m.Get("not"); not.Present() {
		if len(not.List()) == 0 {
			not.Fail("not needs " + forms)
		}
		excluded := l.choice(not)
		all.not = &excluded
	}
	m.Close()
	return all
}

// checkBounds refuses bounds that leave no number between them.
func checkBounds(bounds []bound, at strictyaml.Node) {
	for _, low := range bounds {
		for _, high := range bounds {
			if low.side > high.side && (!low.admits(&high.limit) || !high.admits(&low.limit)) {
				at.Fail(fmt.Sprintf("no number fits both %s and %s: for one that fits either, write a list, as in [{lt: 200}, {gte: 500}]",
					low.name, high.name))
			}
		}
	}
}

// warnOfComparison warns of a value such as '>=500', which is compared as text.
func (l *loader) warnOfComparison(n strictyaml.Node) {
	if n.IsList() {
		return
	}
	text := n.Text("")
	meant := meantBy(text)
	if meant != "" {
		l.warn(n, fmt.Sprintf("%q fits only that very text: to compare, write %s", text, meant))
	}
}

// meantBy returns the form that a value seems to be meant as, or "".
func meantBy(text string) string {
	if rest, found := strings.CutPrefix(text, "!="); found && rest != "" {
		return fmt.Sprintf("{not: %s}", strings.TrimSpace(rest))
	}
	for _, c := range comparisons {
		rest, found := strings.CutPrefix(text, c.symbol)
		rest = strings.TrimSpace(rest)
		if found && isNumber(rest) {
			return fmt.Sprintf("{%s: %s}", c.name, rest)
		}
	}
	if low, high, found := strings.Cut(text, ".."); found && isNumber(low) && isNumber(high) {
		return fmt.Sprintf("{gte: %s, lte: %s}", low, high)
	}
	return ""
}

func isNumber(text string) bool {
	_, ok := decimal.Parse([]byte(text))
	return ok
}
