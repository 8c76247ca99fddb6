package spec

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/engine"
	"riffle/spec/internal/decimal"
	"riffle/spec/internal/stamp"
)

// keepLinks returns those of the open line, or nil if it needs none.
func (r *Result) keepLinks(s *Spec, out *Matches, e *event) *engine.Links {
	links := engine.Links{Values: r.keepValues(s, out)}
	if e.role.Aliases {
		links.Alias = r.keepAlias(s, out, e)
		if links.Alias == nil {
			out.Aliasless.add(r.reader.number)
		}
	}
	if e.role.Rate.Distinct != "" {
		links.Distinct = r.digestDistinct(s, out, e)
	}
	if links.Alias == nil && links.Values == nil && links.Distinct == 0 && !s.Dedupe {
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

// digestDistinct returns zero if the open line lacks the field whose values the event's rate counts.
// Unlike same it compares text, since the users 007 and 7 are two.
func (r *Result) digestDistinct(s *Spec, out *Matches, e *event) uint64 {
	value, found, null := r.reader.value(s, e.distinct)
	if !found || null {
		out.addCause(noDistinctValue, r.reader.number)
		return 0
	}
	return xxhash.Sum64(r.normal(s, out, e.distinct, value)) | 1
}

// digestLines sets Links.Line for those of some dated hits that have a time of their own. Saved state holds it.
// The time and the values are part of it because a source may give them beside the text.
func (s *Spec) digestLines(r *Result, hits []Hit) {
	var identity []byte
	var text uint64
	for i := range hits {
		h := &hits[i]
		if i == 0 || h.Line != hits[i-1].Line {
			text = xxhash.Sum64(r.input.Lines[h.Line])
		}
		if h.stamp.Kind == stamp.None {
			continue
		}
		identity = binary.LittleEndian.AppendUint64(identity[:0], text)
		identity = binary.LittleEndian.AppendUint64(identity, uint64(h.At))
		identity = binary.LittleEndian.AppendUint64(identity, h.Links.Distinct)
		for _, value := range h.Links.Values {
			identity = binary.LittleEndian.AppendUint64(identity, value.Digest)
		}
		identity = append(identity, s.events[h.Number].name...)
		identity = append(identity, h.Key...)
		h.Links.Line = xxhash.Sum64(identity) | 1
	}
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
