package judge

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// maxText is as much of a line as a pending key keeps.
const maxText = 16 << 10

func describe(s *spec.Spec, v *engine.Violation) *violation.Violation {
	out := Recount(s, &v.History)
	out.ID = idOf(s.Name, v)
	out.Kind = string(v.Kind)
	out.At = v.At.UTC()
	out.Severity = severityOf(s, v, out.Event)
	out.Description = s.Description
	out.Uncertain = v.Uncertain
	if d := v.Difference; d != nil {
		out.Mismatch = &violation.Mismatch{Field: d.Name, Value: shown(d.Value), FirstValue: shown(d.First), First: stepOf(d.FirstStep)}
	}
	out.Reason = reason(s, v, out)
	return out
}

// severityOf takes a violation's event to have caused it unless the key merely waited. Then only the event's own timeout counts.
func severityOf(s *spec.Spec, v *engine.Violation, event string) string {
	_, hasOwnTimeout := s.Rules.EventTimeouts[event]
	if v.Kind == engine.Incomplete || v.Kind == engine.Timeout && (v.Overall || !hasOwnTimeout) {
		return s.Severity
	}
	return cmp.Or(s.SeverityOf(event), s.Severity)
}

func stepOf(step engine.Step) violation.Step {
	return violation.Step{Event: step.Event, At: step.At.UTC(), Source: readable.Valid([]byte(step.Source)), Line: step.Line}
}

// Wait writes one of a spec's durations in the spec's own units.
func Wait(s *spec.Spec, d time.Duration) string { return cmp.Or(s.AsWritten(d), readable.Duration(d)) }

// Recount fills in what a key's history says.
func Recount(s *spec.Spec, h *engine.History) *violation.Violation {
	key, fields := s.SplitKey(h)
	out := &violation.Violation{
		Spec: s.Name, Key: named(key), Fields: named(fields), Expected: h.Expected, Text: shown(h.Text),
		Trace: make([]violation.Step, len(h.Trace)), LostDetail: h.LostDetail,
	}
	for i, step := range h.Trace {
		out.Trace[i] = stepOf(step)
		out.Event = step.Event
		out.Source = out.Trace[i].Source
		out.Line = step.Line
	}
	return out
}

func shown(text []byte) string {
	return readable.Cut(readable.Valid(text[:min(len(text), 2*maxText)]), maxText)
}

func named(fields []engine.Field) map[string]string {
	values := make(map[string]string, len(fields))
	for _, f := range fields {
		values[f.Name] = shown(f.Value)
	}
	return values
}

func reason(s *spec.Spec, v *engine.Violation, out *violation.Violation) string {
	var text string
	expected := readable.Either(v.Expected)
	switch role := s.Rules.Roles[out.Event]; {
	case v.Kind == engine.Unexpected && role.Forbidden:
		text = fmt.Sprintf("%s came, which is forbidden", out.Event)
	case v.Kind == engine.Exceeded && role.Rate.Distinct != "":
		text = fmt.Sprintf("%s came with %s of %s within %s, and at most %s allowed", out.Event,
			readable.Count(role.Rate.Max+1, "different value"), role.Rate.Distinct, Wait(s, v.Limit), isOrAre(role.Rate.Max))
	case v.Kind == engine.Exceeded:
		text = fmt.Sprintf("%s came %s within %s, and at most %s allowed", out.Event,
			readable.Count(role.Rate.Max+1, "time"), Wait(s, v.Limit), isOrAre(role.Rate.Max))
	case v.Kind == engine.Mismatch:
		text = mismatchReason(out)
	case v.Kind == engine.Unexpected && len(v.Trace) > 1:
		text = fmt.Sprintf("%s came after %s, but %s was expected", out.Event, v.Trace[len(v.Trace)-2].Event, expected)
	case v.Kind == engine.Unexpected:
		text = fmt.Sprintf("%s came, but %s was expected", out.Event, expected)
	case v.Kind == engine.Timeout && v.Overall:
		text = fmt.Sprintf("not finished within %s: %s was expected after %s", Wait(s, v.Limit), expected, out.Event)
	case v.Kind == engine.Timeout:
		text = fmt.Sprintf("%s was expected within %s of %s, and did not come", expected, Wait(s, v.Limit), out.Event)
	case v.Kind == engine.Incomplete:
		text = fmt.Sprintf("the log ends after %s, but %s was expected", out.Event, expected)
	default:
		text = fmt.Sprintf("after %s the events can be read in more than %d ways, so the key cannot be judged", out.Event, engine.DefaultMaxFrontier)
	}
	if len(out.Key) > 0 {
		text = readable.Pairs(out.Key) + ": " + text
	}
	if v.Uncertain {
		text += " (uncertain: it may be among the lines that were missed in a gap)"
	}
	if v.LostDetail {
		text += " (some detail was dropped to stay within max_memory)"
	}
	return text
}

func isOrAre(n int) string {
	if n == 1 {
		return "1 is"
	}
	return readable.Number(n) + " are"
}

func mismatchReason(v *violation.Violation) string {
	const longest = 200
	m := v.Mismatch
	quoted := func(value string) string { return strconv.Quote(readable.Cut(value, longest)) }
	return fmt.Sprintf("%s is %s at %s (%s), but was %s at %s (%s)", m.Field,
		quoted(m.Value), v.Event, readable.Place(v.Source, v.Line), quoted(m.FirstValue), m.First.Event, readable.Place(m.First.Source, m.First.Line))
}
