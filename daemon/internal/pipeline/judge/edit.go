package judge

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// edit turns what was kept under an earlier version of a spec into the present one's terms.
type edit struct {
	from version
	to   *spec.Spec
	// events are the names of to's.
	events []string
	// owns is nil outside a fleet.
	owns func(s *spec.Spec, key []byte) bool
	// protocol is the earlier one, and numbers are its events' in the present one. Both are nil if it is not known.
	protocol *engine.Protocol
	numbers  []int
	// isRekeyed says that the keys are stored in another form, or have other fields.
	isRekeyed bool
	// isRespelt says that normalize has changed for a field of same.
	isRespelt bool
	matcher   *spec.Matcher
	matched   spec.Result
}

func (j *Judge) editFrom(from version) (*edit, error) {
	_, keys := j.Spec.Digests()
	e := &edit{from: from, to: j.Spec, events: j.events, owns: j.Input.Owns}
	keysBefore, formsBefore, _ := strings.Cut(from.Keys, "/")
	keys, forms, _ := strings.Cut(keys, "/")
	e.isRekeyed = keysBefore != keys
	e.isRespelt = formsBefore != forms
	if from.Outline == nil {
		e.matcher = spec.NewMatcher(j.Spec)
		return e, nil
	}
	var err error
	if e.protocol, err = engine.Compile(from.Outline.grammar()); err != nil {
		return nil, fmt.Errorf("its stored expect is damaged: %w", err)
	}
	e.numbers = unstable.Renumber(e.protocol, j.Spec.Protocol)
	return e, nil
}

// keepsKeys reports whether the key has the same fields as before, in any order.
func (e *edit) keepsKeys() bool {
	if e.from.Outline == nil {
		return !e.isRekeyed || e.from.Keys == plainKeysDigest(e.to.Key)
	}
	return slices.Equal(slices.Sorted(slices.Values(e.from.Outline.Key)), slices.Sorted(slices.Values(e.to.Key)))
}

// rewrite masks what is kept of a key, and gives the key its present form. It reports
// false for one that the events to come would not reach, and which could therefore only time out.
func (e *edit) rewrite(h *engine.History) bool {
	return e.reform(h) && (e.owns == nil || e.owns(e.to, h.Key))
}

// reform is rewrite for a key of any partition.
func (e *edit) reform(h *engine.History) bool {
	if e.isRekeyed && !e.rekey(h) {
		return false
	}
	if len(e.to.Redactions) > 0 {
		line, masked := h.Text, e.to.Redact(h.Text)
		h.Text = masked
		h.Fields = slices.Clone(h.Fields)
		for i, f := range h.Fields {
			h.Fields[i].Value = e.mask(f.Name, f.Value)
			if value := h.Fields[i].Value; bytes.Contains(line, value) && !bytes.Contains(masked, value) {
				h.Fields[i].Value = []byte(redacted) // the pattern needed the text around it
			}
		}
	}
	return true
}

const redacted = "[redacted]"

// mask is for a value whose line may be gone. Most patterns that need the text around a value need its name.
func (e *edit) mask(name string, value []byte) []byte {
	masked := e.to.Redact(value)
	if len(e.to.Redactions) > 0 && !bytes.HasSuffix(e.to.Redact(fmt.Appendf(nil, "%s=%s", name, value)), masked) {
		return []byte(redacted)
	}
	return masked
}

// rekey needs the key's values. A hashed key has them among its fields, unless they were masked or cut.
func (e *edit) rekey(h *engine.History) bool {
	names, isHashed := e.to.Key, false
	if o := e.from.Outline; o != nil {
		names, isHashed = o.Key, len(o.Redact) > 0
	}
	known := map[string][]byte{}
	if isHashed {
		for _, f := range h.Fields {
			if !bytes.Contains(f.Value, []byte(redacted)) && len(f.Value) <= maxText {
				known[f.Name] = f.Value
			}
		}
	} else {
		for i, part := range engine.SplitKey(nil, h.Key, len(names)) {
			known[names[i]] = part
		}
	}
	fields := slices.DeleteFunc(slices.Clone(h.Fields), func(f engine.Field) bool { return slices.Contains(names, f.Name) })
	var values []string
	for _, name := range e.to.Key {
		value, isKnown := known[name]
		if !isKnown {
			return false
		}
		values = append(values, string(value))
		if len(e.to.Redactions) > 0 {
			fields = append(fields, engine.Field{Name: name, Value: value})
		}
	}
	h.Key, h.Fields = e.to.MakeKey(values...), fields
	return true
}

// eventOf returns the number of the event that a line is now, or -1.
func (e *edit) eventOf(line []byte) int {
	e.matcher.Match(spec.Input{Lines: [][]byte{line}}, &e.matched)
	if hits := e.matched.Specs[0].Hits; len(hits) > 0 {
		return hits[0].Number
	}
	return -1
}

// timeout returns the wait after an event that is gone. If that was not stored, it is the longest that there is now.
func (e *edit) timeout(event string) time.Duration {
	if o := e.from.Outline; o != nil {
		return cmp.Or(o.Timeouts[event], o.Timeout, engine.Never)
	}
	waits := slices.AppendSeq([]time.Duration{0, e.to.Rules.Timeout}, maps.Values(e.to.Rules.EventTimeouts))
	waits = slices.DeleteFunc(waits, func(d time.Duration) bool { return d == engine.Never })
	return cmp.Or(slices.Max(waits), engine.Never)
}

// convert is for an event that has not been judged yet. It reports whether that still is one.
func (e *edit) convert(event *engine.Event) bool {
	switch {
	case e.numbers == nil:
		event.Number = e.eventOf(event.Text)
	case event.Number < len(e.numbers):
		event.Number = e.numbers[event.Number]
	default:
		return false
	}
	h := engine.History{Key: event.Key, Fields: event.Fields, Text: event.Text}
	if event.Number < 0 || !e.keepsKeys() {
		return false
	}
	role := e.to.Rules.Roles[e.events[event.Number]]
	rewrite := e.rewrite
	if role.Gap {
		rewrite = e.reform // it is for every partition
	}
	if !rewrite(&h) {
		return false
	}
	event.Key, event.Fields, event.Text = h.Key, h.Fields, h.Text
	if role.Scope != nil {
		event.Key = keyInScope(event.Key, len(e.to.Key), role.Scope)
		event.Fields = slices.DeleteFunc(event.Fields, func(f engine.Field) bool {
			part := slices.Index(e.to.Key, f.Name)
			return part >= 0 && !slices.Contains(role.Scope.Parts, part) // each key shows its own
		})
	}
	if event.Links != nil {
		event.Links = e.convertLinks(event.Links, role)
	}
	return true
}

func (e *edit) convertLinks(old *engine.Links, role engine.Role) *engine.Links {
	links := &engine.Links{Distinct: old.Distinct, Line: old.Line}
	if alias := (engine.History{Key: old.Alias}); role.Aliases && old.Alias != nil && e.rewrite(&alias) {
		links.Alias = alias.Key
	}
	for _, value := range old.Values {
		if !e.isRespelt && slices.Contains(e.to.Rules.Same, value.Name) {
			value.Text = e.mask(value.Name, value.Text)
			links.Values = append(links.Values, value)
		}
	}
	return links
}

// inherit gives new monitors the keys of an earlier version of the spec. It converts
// the held events and the timeouts too, once loadRest has brought them.
func (j *Judge) inherit(from version, segments iter.Seq[[]byte], loadRest func() error) (Outcome, error) {
	e, err := j.editFrom(from)
	if err != nil {
		return Outcome{}, err
	}
	meaning, _ := j.Spec.Digests()
	outcome := Outcome{Found: true, Changed: from.Meaning != meaning, Kept: e.keepsKeys()}
	var convertRemainder func(engine.Remainder) engine.Remainder
	if outcome.Kept {
		rewrite := func(h *engine.History) bool {
			isKept := e.rewrite(h)
			outcome.LostSome = outcome.LostSome || !isKept
			return isKept
		}
		convertRemainder, err = unstable.Inherit(j.monitors, e.protocol,
			unstable.Edit{Rewrite: rewrite, Mask: e.mask, ForgetsValues: e.isRespelt, EventOf: e.eventOf, Timeout: e.timeout}, segments)
	}
	if err == nil {
		err = loadRest()
	}
	if err != nil {
		return outcome, err
	}
	j.Input.Convert(func(event *engine.Event) bool {
		isKept := e.convert(event)
		if !isKept {
			j.count(notice.Outdated, 1)
		}
		return isKept
	})
	j.convertTimeouts(e, convertRemainder)
	if outcome.Changed {
		j.previous = &from
		outcome.Window = j.monitors.Rejoin()
	}
	return outcome, nil
}

// convertTimeouts takes nil if no key is kept.
func (j *Judge) convertTimeouts(e *edit, convertRemainder func(engine.Remainder) engine.Remainder) {
	var kept []*overdue.Timeout
	for j.overdue.Len() > 0 {
		timeout := j.overdue.Oldest()
		j.overdue.Remove(timeout)
		h := engine.History{Key: timeout.Key, Fields: timeout.KeyFields}
		if convertRemainder == nil || !e.rewrite(&h) {
			j.tellOfAbandoned(timeout.ID)
			continue
		}
		timeout.Key, timeout.KeyFields, timeout.Remainder = h.Key, h.Fields, convertRemainder(timeout.Remainder)
		kept = append(kept, timeout)
	}
	for _, timeout := range kept {
		j.overdue.Add(timeout)
	}
}

// Converter is for events that were matched by an earlier revision of the spec, which had this meaning. It returns nil
// unless that is the present meaning, or the one before with the same keys. The function reports whether an event still is one.
func (j *Judge) Converter(meaning string) func(*engine.Event) bool {
	from := &j.version
	if meaning != from.Meaning {
		from = j.previous
	}
	if from == nil || from.Meaning != meaning {
		return nil
	}
	if j.lastEdit == nil || j.lastEdit.from.Meaning != meaning {
		j.lastEdit, _ = j.editFrom(*from) // if it is damaged, the events count as missed
	}
	// Keys of another form belong to other partitions, which miss these events.
	if j.lastEdit == nil || j.lastEdit.isRekeyed {
		return nil
	}
	return j.lastEdit.convert
}
