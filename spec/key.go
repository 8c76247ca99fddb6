package spec

import (
	"crypto/sha256"
	"slices"

	"riffle/engine"
)

// keyForm is how the values of the key fields become the engine's key. With
// redact they are hashed, since a secret may be among them, and the parts to
// show travel among the fields.
type keyForm uint8

const (
	plainKey keyForm = iota
	hashedKey
	// hashedParts is for scopes and aliases, which need the parts kept apart.
	hashedParts
)

const (
	hashSize = 16
	// usualParts is how many parts a key may have before handling it allocates.
	usualParts = 8
)

// appendKey makes the key of an event with a scope, or with nil a whole key.
// The parts outside the scope must be empty.
func (s *Spec) appendKey(out []byte, parts [][]byte, scope *engine.Scope) []byte {
	switch s.keyForm {
	case hashedKey:
		start := len(out)
		out = engine.AppendKey(out, parts)
		sum := sha256.Sum256(out[start:])
		return append(out[:start], sum[:hashSize]...)
	case hashedParts:
		return appendHashedParts(out, parts, scope)
	default:
		return engine.AppendKey(out, parts)
	}
}

func appendHashedParts(out []byte, parts [][]byte, scope *engine.Scope) []byte {
	sums := make([]byte, 0, usualParts*hashSize)
	hashed := make([][]byte, 0, usualParts)
	for i, part := range parts {
		start := len(sums)
		if scope == nil || slices.Contains(scope.Parts, i) {
			sum := sha256.Sum256(part)
			sums = append(sums, sum[:hashSize]...)
		}
		hashed = append(hashed, sums[start:])
	}
	return engine.AppendKey(out, hashed)
}

// MakeKey returns the engine's key for the values of the Key fields, in any spelling that normalize allows.
func (s *Spec) MakeKey(values ...string) []byte {
	parts := make([][]byte, len(values))
	for i, v := range values {
		parts[i] = []byte(v)
		if i < len(s.keyFields) {
			parts[i], _ = s.spellingOf(s.keyFields[i]).append(nil, parts[i])
		}
	}
	return s.appendKey(nil, parts, nil)
}

// SplitKey returns a history's key fields, and its other fields.
func (s *Spec) SplitKey(h *engine.History) (key, others []engine.Field) {
	others = slices.Clone(h.Fields)
	if s.keyForm == plainKey {
		for i, part := range engine.SplitKey(nil, h.Key, len(s.Key)) {
			key = append(key, engine.Field{Name: s.Key[i], Value: part})
		}
		return key, others
	}
	for i, name := range s.Key {
		shown := engine.Field{Name: name, Value: []byte(redacted)}
		at := slices.IndexFunc(others, func(f engine.Field) bool { return f.Name == name })
		if at >= 0 {
			// The key may have been stored before the spec had normalize.
			shown.Value, _ = s.spellingOf(s.keyFields[i]).append(nil, others[at].Value)
			others = slices.Delete(others, at, at+1)
		}
		key = append(key, shown)
	}
	return key, others
}

// AppendPartition appends what a fleet partitions an event's key by. It is the
// same for a key, its aliases and the scoped events that reach it.
func (s *Spec) AppendPartition(out, key []byte) []byte {
	if len(s.partition) == len(s.Key) {
		return append(out, key...)
	}
	parts := engine.SplitKey(make([][]byte, 0, usualParts), key, len(s.Key))
	shared := make([][]byte, 0, usualParts)
	for _, part := range s.partition {
		shared = append(shared, parts[part])
	}
	return engine.AppendKey(out, shared)
}
