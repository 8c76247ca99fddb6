package judge

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"riffle/daemon/internal/readable"
	"riffle/daemon/internal/wire"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// maxText is as much of a line as a pending key keeps.
const maxText = 16 << 10

func describe(s *spec.Spec, v *engine.Violation) *violation.Violation {
	out := Recount(s, &v.History)
	identity := wire.AppendBytes(wire.AppendBytes(wire.AppendBytes(nil, s.Name), string(v.Kind)), v.Key)
	sum := sha256.Sum256(append(binary.LittleEndian.AppendUint64(identity, v.Origin), v.Text...))
	out.ID, out.Kind, out.At = hex.EncodeToString(sum[:8]), string(v.Kind), v.At.UTC()
	out.Severity, out.Description, out.Reason = s.Severity, s.Description, reason(v, out)
	return out
}

// Recount fills in what a key's history says.
func Recount(s *spec.Spec, h *engine.History) *violation.Violation {
	key, fields := s.SplitKey(h)
	out := &violation.Violation{
		Spec: s.Name, Key: named(key), Fields: named(fields), Expected: h.Expected, Text: shown(h.Text),
		Trace: make([]violation.Step, len(h.Trace)),
	}
	for i, step := range h.Trace {
		out.Event, out.Source, out.Line = step.Event, readable.Valid([]byte(step.Source)), step.Line
		out.Trace[i] = violation.Step{Event: out.Event, At: step.At.UTC(), Source: out.Source, Line: out.Line}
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

func reason(v *engine.Violation, out *violation.Violation) string {
	var text string
	expected := readable.Either(v.Expected)
	switch {
	case v.Kind == engine.Unexpected && len(v.Trace) > 1:
		text = fmt.Sprintf("%s came after %s, but %s was expected", out.Event, v.Trace[len(v.Trace)-2].Event, expected)
	case v.Kind == engine.Unexpected:
		text = fmt.Sprintf("%s came, but %s was expected", out.Event, expected)
	case v.Kind == engine.Timeout && v.Overall:
		text = fmt.Sprintf("not finished within %s: %s was expected after %s", readable.Duration(v.Limit), expected, out.Event)
	case v.Kind == engine.Timeout:
		text = fmt.Sprintf("%s was expected within %s of %s, and did not come", expected, readable.Duration(v.Limit), out.Event)
	case v.Kind == engine.Incomplete:
		text = fmt.Sprintf("the log ends after %s, but %s was expected", out.Event, expected)
	default:
		text = fmt.Sprintf("after %s the events can be read in more than %d ways, so the key cannot be judged", out.Event, engine.DefaultMaxFrontier)
	}
	if len(out.Key) > 0 {
		text = readable.Pairs(out.Key) + ": " + text
	}
	return text
}
