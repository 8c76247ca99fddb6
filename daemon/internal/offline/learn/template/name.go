package template

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	notInAName  = regexp.MustCompile(`[^\pL\pN]+`)
	wordInCamel = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	filler      = regexp.MustCompile(`^(?:an|the|for|from|to|of|by|at|is|was|has|been|with|and|via|because|event|msg|step|action|status|state|type)$`)
	// numberedName is a thing such as eth0.
	numberedName = regexp.MustCompile(`^[a-z]{2,}\d$`)
	// signNames are for events that the log marks with signs.
	signNames = map[string]string{"<=": "in", "<-": "in", "<<": "in", "=>": "out", "->": "onward", ">>": "out", "*>": "starred", "==": "equals", "**": "stars"}
	// reserved have a meaning in expect, or in a learnt spec.
	reserved = []string{"any", "eps", "ε", "except", "overlap", "other"}
)

// Names returns a different name for each event, made from its words.
func Names(words [][]string) []string {
	choices := make([][]string, len(words))
	for i := range words {
		choices[i] = namesFor(words[i])
	}
	names := make([]string, len(words))
	for i := range names {
		// A name that would suit another event too explains little.
		at := slices.IndexFunc(choices[i], func(name string) bool {
			for j := range choices {
				if j != i && slices.Contains(choices[j], name) {
					return false
				}
			}
			return !slices.Contains(reserved, name)
		})
		if at < 0 {
			at = slices.IndexFunc(choices[i], func(name string) bool { return !slices.Contains(names[:i], name) })
		}
		names[i] = choices[i][max(at, 0)]
		for n := 2; slices.Contains(names[:i], names[i]) || slices.Contains(reserved, names[i]); n++ {
			names[i] = fmt.Sprint(choices[i][0], "_", n)
		}
	}
	return names
}

// namesFor returns at least one name, the shortest good one first.
func namesFor(words []string) []string {
	const longestWord, mostWords = 24, 6
	if len(words) > 0 && signNames[words[0]] != "" {
		return []string{signNames[words[0]]}
	}
	var plain []string
	for _, w := range words {
		w = strings.ToLower(wordInCamel.ReplaceAllString(w[strings.LastIndexByte(w, '.')+1:], "${1}_$2"))
		w = strings.Trim(notInAName.ReplaceAllString(w, "_"), "_")
		isLeadingDirection := len(plain) == 0 && (w == "from" || w == "to")
		isLaterValue := len(plain) > 0 && numberedName.MatchString(w)
		isTelling := w != "" && !isLaterValue && len(w) <= longestWord && (!filler.MatchString(w) || isLeadingDirection)
		if isTelling && !slices.Contains(plain, w) && len(plain) < mostWords {
			plain = append(plain, w)
		}
	}
	switch {
	case len(plain) == 0 && len(words) > 0 && filler.MatchString(words[0]):
		return []string{words[0]}
	case len(plain) == 0:
		return []string{"line"}
	case plain[0][0] <= '9':
		return []string{"event_" + strings.Join(plain[:min(len(plain), 2)], "_")}
	case len(plain) == 1:
		return plain
	}
	var names []string
	// What happened is enough, as in "stock reserved" and "finished task".
	for _, w := range []string{plain[0], plain[1]} {
		if len(w) > 4 && strings.HasSuffix(w, "ed") && w[0] > '9' && plain[0] != "error" {
			names = append(names, w)
		}
	}
	for _, other := range plain[1:] {
		names = append(names, plain[0]+"_"+other)
	}
	for _, other := range plain[2:] {
		names = append(names, plain[0]+"_"+plain[1]+"_"+other)
	}
	return names
}
