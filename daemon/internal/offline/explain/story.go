package explain

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// story follows keys through a log.
type story struct {
	page
	spec *spec.Spec
	// named are values for given key fields, and loose values for any of them.
	named  map[string]string
	loose  []string
	events []string
	// last is the key of the last event that was told, or nil.
	last map[string]string
	// caused are the violations that the event being judged has caused.
	caused []*violation.Violation
}

func newStory(p page, s *spec.Spec, values []string) (*story, error) {
	st := &story{page: p, spec: s, named: map[string]string{}, events: s.Protocol.Events()}
	if len(s.Key) == 0 && slices.ContainsFunc(values, func(v string) bool { return v != "" }) {
		return nil, fmt.Errorf("spec %s has no key: to follow its one monitor, write --key ''", s.Name)
	}
	if len(values) == 1 && len(s.Key) > 1 && strings.Count(values[0], ",") == len(s.Key)-1 {
		values = strings.Split(values[0], ",")
	}
	for _, value := range values {
		if name, rest, _ := strings.Cut(value, "="); name != value && slices.Contains(s.Key, name) {
			st.named[name] = rest
		} else if len(s.Key) > 0 {
			st.loose = append(st.loose, value)
		}
	}
	p.heading("Key " + readable.Safe(strings.Join(values, " ")))
	return st, nil
}

func (st *story) follows(key map[string]string) bool {
	for name, value := range st.named {
		if !st.has(key, name, value) {
			return false
		}
	}
	for _, value := range st.loose {
		if !slices.ContainsFunc(st.spec.Key, func(name string) bool { return st.has(key, name, value) }) {
			return false
		}
	}
	return true
}

// has reports whether a key stays the same with a value in one of its fields, as it does with another spelling under normalize.
func (st *story) has(key map[string]string, name, value string) bool {
	var values []string
	for _, field := range st.spec.Key {
		values = append(values, key[field])
	}
	own := st.spec.MakeKey(values...)
	values[slices.Index(st.spec.Key, name)] = value
	return bytes.Equal(own, st.spec.MakeKey(values...))
}

func (st *story) report(v *violation.Violation) {
	switch {
	case !st.follows(v.Key):
	case v.Kind == string(engine.Timeout) || v.Kind == string(engine.Incomplete):
		fmt.Fprintln(st)
		st.violation(v)
	default:
		st.caused = append(st.caused, v)
	}
}

func (st *story) violation(v *violation.Violation) {
	st.rows("violation", st.Severe("error", v.Kind+": ")+v.Reason)
}

func (st *story) judged(j *judge.Judge, e *engine.Event) {
	const shownTerms = 8
	// With redact, an event that came by a scope or an alias does not have all of its key to show.
	m, known := j.Lookup(e.Key)
	key := judge.Recount(st.spec, &engine.History{Key: e.Key, Fields: slices.Concat(e.Fields, m.Fields)}).Key
	if !st.follows(key) {
		return
	}
	st.last = key
	st.head(e, key)
	role := st.spec.Rules.Roles[st.events[e.Number]]
	if !role.Scheduled {
		st.rows("line", shownLine(e.Text))
	}
	st.concurrent(j.ConcurrentWith(e))
	for _, v := range st.caused {
		st.violation(v)
	}
	st.caused = nil
	switch {
	case role.Ends:
		st.rows("frontier", "none: the event ends the key, which is forgotten")
		return
	case !known:
		st.rows("frontier", "the first again: the key is settled, and forgotten")
		return
	case m.Status == "muted":
		st.rows("frontier", "none: the key is muted until "+readable.Either(m.Expected))
		return
	}
	terms := m.Frontier
	if len(terms) > shownTerms {
		terms = append(terms[:shownTerms], "and "+readable.Count(len(terms)-shownTerms, "other term"))
	}
	st.rows("frontier", terms...)
	next := readable.Either(m.Expected)
	if m.Deadline != engine.NoTime {
		next += ", by " + terminal.Moment(m.Deadline.UTC())
	}
	st.rows(m.Status, "next: "+next)
}

// gap tells of an event that says that lines are missing, unless its scope leaves out the key that is being told.
func (st *story) gap(e *engine.Event) {
	event := st.events[e.Number]
	if scope := st.spec.Rules.Roles[event].Scope; scope != nil {
		own := st.keyOf(e)
		differs := func(part int) bool { return own[st.spec.Key[part]] != st.last[st.spec.Key[part]] }
		if st.last != nil && slices.ContainsFunc(scope.Parts, differs) {
			return
		}
	}
	st.head(e, nil)
	st.rows("line", shownLine(e.Text))
	st.rows("gap", dutiesOf(st.spec, event)...)
}

func (st *story) copied(e *engine.Event) {
	if key := st.keyOf(e); st.follows(key) {
		st.head(e, key)
		st.rows("copy", "of an earlier line, and not judged again")
	}
}

func (st *story) keyOf(e *engine.Event) map[string]string {
	return judge.Recount(st.spec, &engine.History{Key: e.Key, Fields: e.Fields}).Key
}

// head begins what is told of an event.
func (st *story) head(e *engine.Event, key map[string]string) {
	fmt.Fprintf(st, "\n%s  %s  %s  %s\n",
		readable.Place(e.Source, e.Line), st.Bold(st.events[e.Number]), readable.Pairs(key), st.Faint(terminal.Moment(e.At.UTC())))
}

// concurrent lists the events that may have come before or after the one that is being told.
func (st *story) concurrent(others []*engine.Event) {
	const shown = 8
	var rows []string
	for _, e := range others[:min(len(others), shown)] {
		rows = append(rows, fmt.Sprintf("with %s (%s)", st.events[e.Number], readable.Place(e.Source, e.Line)))
	}
	if len(others) > shown {
		rows = append(rows, "and "+readable.Count(len(others)-shown, "other event"))
	}
	if len(rows) > 0 {
		st.rows("concurrent", rows...)
	}
}

func (st *story) end() {
	if st.last != nil {
		return
	}
	fmt.Fprintln(st, "  No event has this key. Without --key, explain shows the lines that fit no event.")
	makesAlias := func(event string) bool { return st.spec.Rules.Roles[event].Aliases }
	if slices.ContainsFunc(st.events, makesAlias) {
		fmt.Fprintln(st, "  If it is an alias, its events are shown under the key's first name, so follow that.")
	}
}
