package spec

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"riffle/engine"
)

// appendKey joins a key's parts so that no two keys merge: all but the last
// come after their length. With redact, a key is a hash of that, since a secret
// may be part of it, and the parts to show travel among the fields.
func (s *Spec) appendKey(out []byte, parts [][]byte) []byte {
	start := len(out)
	for i, part := range parts {
		if i < len(parts)-1 {
			out = binary.AppendUvarint(out, uint64(len(part)))
		}
		out = append(out, part...)
	}
	if len(s.redact) > 0 {
		sum := sha256.Sum256(out[start:])
		out = append(out[:start], sum[:16]...)
	}
	return out
}

// MakeKey returns the engine's key for the values of the Key fields.
func (s *Spec) MakeKey(values ...string) []byte {
	parts := make([][]byte, len(values))
	for i, v := range values {
		parts[i] = []byte(v)
	}
	return s.appendKey(nil, parts)
}

// SplitKey returns a history's key fields, and its other fields.
func (s *Spec) SplitKey(h *engine.History) (key, others []engine.Field) {
	rest := h.Key
	others = slices.Clone(h.Fields)
	for i, name := range s.Key {
		f := engine.Field{Name: name, Value: rest}
		if len(s.redact) > 0 {
			f.Value = []byte(redacted)
			if at := slices.IndexFunc(others, func(f engine.Field) bool { return f.Name == name }); at >= 0 {
				f.Value = others[at].Value
				others = slices.Delete(others, at, at+1)
			}
		} else if size, n := binary.Uvarint(rest); i < len(s.Key)-1 && n > 0 && size <= uint64(len(rest)-n) {
			f.Value, rest = rest[n:n+int(size)], rest[n+int(size):]
		}
		key = append(key, f)
	}
	return key, others
}
