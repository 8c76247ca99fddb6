package spec

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/engine"
	"riffle/spec/internal/decimal"
)

// keepLinks returns the alias and the values of same that the open line has, or nil if it has neither.
func (r *Result) keepLinks(s *Spec, out *Matches, e *event) *engine.Links {
	links := engine.Links{Values: r.keepValues(s, out)}
	if e.role.Aliases {
		links.Alias = r.keepAlias(s, out, e)
		if links.Alias == nil {
			out.Aliasless.add(r.reader.number)
		}
	}
	if links.Alias == nil && links.Values == nil {
		return nil
	}
	// If this moves r.links, earlier hits keep the old array, which no longer changes.
	r.links = append(r.links, links)
	return &r.links[len(r.links)-1]
}

func (r *Result) keepAlias(s *Spec, out *Matches, e *event) []byte {
	parts := append(make([][]byte, 0, usualParts), r.parts...)
	for _, renamed := range e.alias {
		value, _, null := r.reader.value(s, renamed.field)
		if len(value) == 0 || null {
			return nil
		}
		parts[renamed.part] = r.normal(s, out, renamed.field, value)
	}
	return r.keepKey(s, out, parts, nil)
}

func (r *Result) keepValues(s *Spec, out *Matches) []engine.Value {
	first := len(r.values)
	for _, field := range s.sameFields {
		value, found, null := r.reader.value(s, field)
		if !found || null {
			continue
		}
		digest := digestValue(s.spellingOf(field), r.normal(s, out, field, value))
		value = r.shown(s, out, field, value)
		r.values = append(r.values, engine.Value{Name: s.fields[field], Digest: digest, Text: r.keep(value)})
	}
	if len(r.values) == first {
		return nil
	}
	return slices.Clip(r.values[first:])
}

// digestValue is equal for equal texts, and for numbers of equal value. Saved state holds it.
func digestValue(form spelling, value []byte) uint64 {
	n, isNumber := decimal.Parse(value)
	if !isNumber || form == hexSpelling { // in hex, 00e1 and 00e2 are not both zero
		return xxhash.Sum64(value)
	}
	var room [64]byte
	return xxhash.Sum64(n.Append(room[:0]))
}
