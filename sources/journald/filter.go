package journald

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"riffle/sources"
	"riffle/sources/internal/classic"
)

// filter chooses the entries that journalctl would for the same options. An
// entry must pass each part, and an empty part passes all.
type filter struct {
	units       units
	identifiers []string
	priorities  []string
	// groups are alternatives.
	groups []group
}

// group is matches without a + between them. Each field must have one of its values.
type group map[string][]string

var fieldMatch = regexp.MustCompile(`^[A-Z0-9_]+=`)

func filterOf(o sources.Options) filter {
	var f filter
	for _, text := range withoutEmpty(o.Texts("units")) {
		pattern, err := unitPattern(text)
		if err != nil {
			o.Fail("units", fmt.Sprintf("%q is not a unit or a pattern: look for a [ without its ]", text))
		}
		f.units = append(f.units, pattern)
	}
	f.identifiers = withoutEmpty(o.Texts("identifiers"))
	// debug is no filter, so that it keeps the entries that have no priority.
	priority := o.OneOf("priority", append([]string{"debug"}, classic.Severities[:7]...)...)
	if priority != "debug" {
		for number := range slices.Index(classic.Severities, priority) + 1 {
			f.priorities = append(f.priorities, strconv.Itoa(number))
		}
	}
	f.groups = groupsOf(o)
	return f
}

func withoutEmpty(texts []string) []string {
	return slices.DeleteFunc(slices.Clone(texts), func(text string) bool { return text == "" })
}

func groupsOf(o sources.Options) []group {
	texts := o.Texts("matches")
	if len(texts) == 0 {
		return nil
	}
	groups := []group{{}}
	for i, text := range texts {
		last := groups[len(groups)-1]
		switch {
		case fieldMatch.MatchString(text):
			name, value, _ := strings.Cut(text, "=")
			last[name] = append(last[name], value)
		case text == "+" && len(last) > 0 && i < len(texts)-1:
			groups = append(groups, group{})
		default:
			o.Fail("matches", fmt.Sprintf("%q is not a match: write FIELD=value, with the field in capitals, or + between groups", text))
		}
	}
	return groups
}

func (f filter) chooses(e fields) bool {
	switch {
	case len(f.units) > 0 && !f.units.choose(e):
		return false
	case len(f.identifiers) > 0 && !e.has("SYSLOG_IDENTIFIER", f.identifiers...):
		return false
	case len(f.priorities) > 0 && !e.has("PRIORITY", f.priorities...):
		return false
	}
	return len(f.groups) == 0 || slices.ContainsFunc(f.groups, func(g group) bool { return g.chooses(e) })
}

func (g group) chooses(e fields) bool {
	for name, wanted := range g {
		if !e.has(name, wanted...) {
			return false
		}
	}
	return true
}

// matches writes the group as journalctl's arguments.
func (g group) matches() []string {
	var matches []string
	for name, wanted := range g {
		for _, value := range wanted {
			matches = append(matches, name+"="+value)
		}
	}
	return matches
}
