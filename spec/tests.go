package spec

import (
	"fmt"
	"slices"
	"strings"

	"riffle/spec/strictyaml"
)

// Test is an example log with all the violations it should give.
type Test struct {
	Name string
	At   strictyaml.Position
	Log  string
	// Partial judges the log as a slice of a longer one.
	Partial bool
	// Violations is nil if the test does not say, which makes it no test.
	Violations []Expected
}

// Expected describes a violation by some of its output fields. Nested ones are
// named by dotted path, such as key.order or trace.0.event. "expected" is
// sorted and joined by ", ", and "trace" is the trace's length.
type Expected map[string]string

func (l *loader) tests(list strictyaml.Node) {
	for i, n := range list.List() {
		m := n.Map()
		t := Test{
			Name:    m.Get("name").Text(fmt.Sprint("test ", i+1)),
			At:      n.Position(),
			Log:     m.Get("log").Required().Text(""),
			Partial: m.Get("partial").Bool(false),
		}
		if violations := m.Get("violations"); violations.Present() {
			t.Violations = []Expected{}
			for _, v := range violations.List() {
				t.Violations = append(t.Violations, l.expected(v.Map()))
			}
		}
		m.Close()
		l.Tests = append(l.Tests, t)
	}
}

func (l *loader) expected(m *strictyaml.Map) Expected {
	want := Expected{}
	scalars := func(from *strictyaml.Map, path string, names ...string) {
		for _, name := range names {
			if n := from.Get(name); n.Present() {
				want[path+name] = n.Text("")
			}
		}
	}
	if kind := m.Get("kind"); kind.Present() {
		want["kind"] = kind.OneOf("unexpected", "timeout", "incomplete", "overflow", "mismatch", "rate")
	}
	if severity := m.Get("severity"); severity.Present() {
		want["severity"] = strings.ToLower(severity.Text(""))
	}
	if n := m.Get("uncertain"); n.Present() {
		want["uncertain"] = fmt.Sprint(n.Bool(false))
	}
	scalars(m, "", "line", "event", "at", "text", "spec", "source", "id")
	for _, name := range []string{"key", "fields"} {
		n := m.Get(name)
		if name == "key" && len(l.Key) == 1 && n.Present() && !n.IsMap() {
			want["key."+l.Key[0]] = n.Text("")
			continue
		}
		for _, e := range n.Map().Entries {
			want[name+"."+e.Name] = e.Value.Text("")
		}
	}
	mismatch := m.Get("mismatch").Map()
	scalars(mismatch, "mismatch.", "field", "value", "first_value")
	first := mismatch.Get("first").Map()
	scalars(first, "mismatch.first.", "event", "at", "source", "line")
	first.Close()
	mismatch.Close()
	if n := m.Get("expected"); n.Present() {
		var names []string
		for _, item := range n.List() {
			names = append(names, item.Text(""))
		}
		slices.Sort(names)
		want["expected"] = strings.Join(names, ", ")
	}
	for i, step := range m.Get("trace").List() {
		path := fmt.Sprintf("trace.%d.", i)
		want["trace"] = fmt.Sprint(i + 1)
		if step.IsMap() {
			fields := step.Map()
			scalars(fields, path, "event", "at", "source", "line")
			fields.Close()
		} else {
			want[path+"event"] = step.Text("")
		}
	}
	m.Close()
	return want
}
