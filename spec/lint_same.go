package spec

import (
	"fmt"
	"slices"
)

// comparedValues warns of a field in same that no round can have twice.
func (l *linter) comparedValues() {
	for i, field := range l.sameFields {
		hasField := func(e *event) bool { return !e.isOutside() && l.mayHave(e, field) }
		if !slices.ContainsFunc(l.logged, hasField) {
			l.warn(l.places.same[i], fmt.Sprintf("%q is never compared", l.fields[field]))
		}
	}
}
