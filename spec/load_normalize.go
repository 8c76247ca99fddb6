package spec

import (
	"fmt"
	"slices"

	"riffle/spec/strictyaml"
)

// normalize needs the events to be loaded, since it puts the values of their where in form too.
func (l *loader) normalize(n strictyaml.Node) {
	if n.Present() && !n.IsMap() {
		n.Fail("normalize must give each field its form, as in {id: hex}")
		return
	}
	for _, entry := range n.Map().Entries {
		name := entry.Value.Required().OneOf(spellingNames[lowerSpelling:]...)
		field := slices.Index(l.fields, entry.Name)
		if field < 0 {
			if l.fieldMistakes == 0 {
				entry.Key.Fail(fmt.Sprintf("nothing captures or uses the field %q, so normalize would change nothing: %s",
					entry.Name, strictyaml.Suggest(entry.Name, l.usedFields())))
			}
			continue
		}
		if l.spellings == nil {
			l.spellings = make([]spelling, len(l.fields))
		}
		l.spellings[field] = spelling(slices.Index(spellingNames, name))
	}
	for _, e := range l.logged {
		for i := range e.where {
			e.where[i].respell(l.spellingOf(e.where[i].field))
		}
	}
}

// usedFields leaves out those that are only looked at for a line's time.
func (l *loader) usedFields() []string {
	return slices.DeleteFunc(slices.Clone(l.fields), func(name string) bool { return name == "date" || slices.Contains(usualTimeFields, name) })
}

func (c *choice) respell(form spelling) {
	for i, value := range c.values {
		c.values[i] = form.of(value)
	}
	for _, all := range c.compounds {
		if all.not != nil {
			all.not.respell(form)
		}
	}
}
