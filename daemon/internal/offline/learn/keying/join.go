package keying

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"riffle/daemon/internal/offline/learn/record"
)

// Join returns the key that has the fields of several, which are all of one format.
func Join(keys []*Key, lines [][]byte) (*Key, error) {
	joined := &Key{Format: keys[0].Format}
	for _, k := range keys {
		if slices.Contains(joined.Names, k.Names[0]) {
			return nil, fmt.Errorf("two fields are called %s: name their groups apart, as in (?P<host>\\S+)", k.Names[0])
		}
		joined.Names = append(joined.Names, k.Names[0])
	}
	if joined.Format != record.Text {
		joined.EventFields = eventFieldsFor(joined, lines)
		return joined, nil
	}
	// One pattern has to find them all, so they must keep the order that they have in the first line with all of them.
	for _, line := range lines {
		matches := make([]Match, 0, len(keys))
		patterns := map[Match]string{}
		for _, k := range keys {
			if m, isFound := k.Find(line); isFound {
				matches = append(matches, m)
				patterns[m] = k.Patterns[m.Pattern]
			}
		}
		if len(matches) < len(keys) {
			continue
		}
		slices.SortFunc(matches, func(a, b Match) int { return a.Start - b.Start })
		var inOrder []string
		for _, m := range matches {
			inOrder = append(inOrder, patterns[m])
		}
		// The blank after one field may be the one before the next.
		for i := range inOrder[1:] {
			inOrder[i] = strings.TrimSuffix(inOrder[i], " ")
		}
		joined.Patterns = []string{strings.Join(inOrder, ".*?")}
		pattern, err := regexp.Compile(joined.Patterns[0])
		joined.finders = []finder{{Regexp: pattern}}
		return joined, err
	}
	return nil, fmt.Errorf("no line has %s", joined.Title())
}

// eventFieldsFor returns the fields that say best what happens to a key.
func eventFieldsFor(k *Key, lines [][]byte) []string {
	s := censusOfFields(lines, k.Format)
	s.kindings = slices.DeleteFunc(s.kindings, func(way kinding) bool {
		return len(way.singles) > 0 || slices.Contains(k.Names, way.fields[0])
	})
	var uses []use
	for number, line := range lines {
		if m, isFound := k.Find(line); isFound {
			uses = append(uses, use{int32(number), hashOf([]byte(m.Value))})
		}
	}
	if len(s.kindings) == 0 || len(uses) == 0 {
		return nil
	}
	return s.kindings[s.newCandidate([]*slot{{}}, uses).kinding].fields
}
