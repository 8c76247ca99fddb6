package spec

import (
	"fmt"
	"slices"
	"strings"

	"riffle/spec/internal/schedule"
	"riffle/spec/strictyaml"
)

// schedule loads an event's cron. It needs the event's time and scope to be loaded.
func (l *loader) schedule(e *event, n strictyaml.Node) {
	if !n.Present() {
		return
	}
	e.role.Scheduled = true
	e.recipients = &recipients{}
	var err error
	e.schedule, err = schedule.Parse(n.Text("@daily"), l.zones[e.dialect.time.zone])
	if err != nil {
		n.Fail(err.Error())
	}
	needsKeys := len(l.Key) > 0 && (e.role.Scope == nil || len(e.role.Scope.Parts) > 0)
	if needsKeys && len(l.root.Get("keys").List()) == 0 {
		n.Fail(fmt.Sprintf("event %q has no line to take its key from: list the keys that it is due for, as in keys: [%s]",
			e.name, l.exampleKey()))
	}
}

func (l *loader) exampleKey() string {
	if len(l.Key) == 1 {
		return "VALUE, …"
	}
	return "{" + strings.Join(l.Key, ": VALUE, ") + ": VALUE}, …"
}

func (l *loader) scheduledKeys(list strictyaml.Node) {
	switch {
	case len(list.List()) == 0:
		// One key stands for the one monitor, or for the scope that has no field.
		l.keys = [][]string{make([]string, len(l.Key))}
		return
	case len(l.scheduled) == 0:
		list.Fail("keys lists the keys that cron events go to, and no event has cron: " +
			"add one, or write key if you mean the fields that tell keys apart")
		return
	case len(l.Key) == 0:
		list.Fail("keys lists values of the key, and the spec has none: add key, or remove keys")
		return
	}
	isListed := map[string]bool{}
	for _, n := range list.List() {
		values := l.scheduledKey(n)
		if values == nil {
			continue
		}
		for i, field := range l.keyFields {
			values[i] = l.spellingOf(field).of(values[i])
		}
		text := fmt.Sprintf("%q", values)
		if isListed[text] {
			n.Fail("this key is listed twice: remove one")
		}
		isListed[text] = true
		l.keys = append(l.keys, values)
	}
}

// scheduledKey returns the value of each key field, or nil.
func (l *loader) scheduledKey(n strictyaml.Node) []string {
	var values []string
	switch {
	case n.IsMap():
		m := n.Map()
		for _, name := range l.Key {
			values = append(values, m.Get(name).Required().Text(""))
		}
		m.Close()
	case len(l.Key) == 1:
		values = []string{n.Text("")}
	default:
		n.Fail(fmt.Sprintf("the key has several fields, so name each, as in keys: [%s]", l.exampleKey()))
		return nil
	}
	if !slices.ContainsFunc(values, func(v string) bool { return v != "" }) {
		n.Fail("no line can have an empty key: write its value")
		return nil
	}
	return values
}
