package engine

import (
	"bytes"
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// describe returns a copy of a key's history, with what it expects.
func (s *store) describe(id keys.ID) History {
	h := s.histories.Of(id)
	out := History{
		Key: bytes.Clone(s.table.Key(id)), Text: bytes.Clone(s.histories.Text(h)), Origin: h.Origin(),
		Fields: parseFields(bytes.Clone(h.Fields())), LostDetail: h.Detail() != history.Whole,
		Trace: s.trace(h), Expected: s.expected(s.frontier(id)),
	}
	if h.Detail() == history.Shed {
		out.Seal, out.Text = out.Text, nil
	}
	return out
}

// violationBy is for a violation that an event causes at a frontier. The key may be unknown.
func (s *store) violationBy(id keys.ID, e *Event, kind Kind, from term.State) *Violation {
	v := &Violation{Kind: kind, At: e.At}
	v.History = History{Key: bytes.Clone(e.Key), Text: bytes.Clone(e.Text), Origin: e.Origin, Expected: s.expected(from)}
	var stored []byte
	if id != 0 {
		h := s.histories.Of(id)
		stored = h.Fields()
		v.Trace = s.trace(h)
		v.LostDetail = h.Detail() != history.Whole
	}
	v.Fields = parseFields(mergeFields(nil, stored, e.Fields))
	v.Trace = append(v.Trace, Step{s.protocol.events[e.Number], e.At, e.Source, e.Line})
	v.Trace = v.Trace[max(0, len(v.Trace)-history.MaxSteps):]
	return v
}

func (s *store) expected(at term.State) []string { return s.protocol.names(s.automaton.Allowed(at)) }

func (s *store) trace(h history.History) (trace []Step) {
	for i := range h.Steps() {
		step := h.Step(i)
		trace = append(trace, Step{s.rules.names[step.Event], Time(step.At), s.clocks.all[step.Clock].source, step.Line})
	}
	return trace
}

func (s *store) monitor(id keys.ID) Monitor {
	out := Monitor{
		History: s.describe(id), Status: "settled", Since: NoTime, Deadline: NoTime,
		Frontier: s.automaton.Terms(s.frontier(id), s.protocol.events),
	}
	switch slot := s.table.Slot(id); slot.Status {
	case muted:
		out.Status = "muted"
	case pending:
		out.Status = "pending"
		out.Since = Time(slot.Since)
		if due, ok := s.table.Deadline(id); ok {
			out.Deadline = Time(due)
		}
	}
	return out
}

// A history's fields are names and values by turns, each after its length.

// mergeFields appends the stored fields that newer does not replace, then newer.
func mergeFields(out, stored []byte, newer []Field) []byte {
	out = filterFields(out, stored, func(name []byte) bool {
		return !slices.ContainsFunc(newer, func(f Field) bool { return f.Name == string(name) })
	})
	for _, f := range newer {
		out = codec.AppendBytes(out, f.Name)
		out = codec.AppendBytes(out, history.Shortened(f.Value, history.MaxText))
	}
	return out
}

// keyFields returns those of a key's fields that show its parts, if it is hashed. They are in scratch space.
func (s *store) keyFields(id keys.ID) []byte {
	s.fields = filterFields(s.fields[:0], s.histories.Of(id).Fields(), func(name []byte) bool { return slices.Contains(s.rules.Key, string(name)) })
	return s.fields
}

// filterFields appends the stored fields that are wanted.
func filterFields(out, stored []byte, isWanted func(name []byte) bool) []byte {
	for r := (codec.Reader{Rest: stored}); len(r.Rest) > 0; {
		if name, value := r.Bytes(), r.Bytes(); isWanted(name) {
			out = codec.AppendBytes(out, name)
			out = codec.AppendBytes(out, value)
		}
	}
	return out
}

// parseFields returns fields whose values point into stored.
func parseFields(stored []byte) []Field {
	var fields []Field
	for r := (codec.Reader{Rest: stored}); len(r.Rest) > 0; {
		fields = append(fields, Field{string(r.Bytes()), r.Bytes()})
	}
	return fields
}
