package spec

import (
	"slices"

	"riffle/engine"
	"riffle/spec/internal/stamp"
)

// Hit is an event in an Input. Its Line is an index into Input.Lines, and its
// time is set by a Timeline. An event with each has several hits on one line.
type Hit struct {
	engine.Event
	// Count is how often the event happened: 1, unless the spec expands a line that says it was repeated.
	Count int

	stamp stamp.Stamp
}

// These are for all specs together: the hits that a Result makes room for at first, and the room that it keeps unused.
const firstHits, spareHits = 1024, 8192

func shareOfHits(all, specs int) int { return max(2, all/max(1, specs)) }

// emptiedHits keeps the room of a spec's hits, unless it is far more than they took.
// Otherwise each of many specs would keep the room of its largest burst.
func emptiedHits(hits []Hit, specs int) []Hit {
	if cap(hits) > 4*len(hits)+shareOfHits(spareHits, specs) {
		return nil
	}
	takeBack(hits)
	return hits[:0]
}

// emit adds the hits of the open line, which fits e.
func (r *Result) emit(s *Spec, out *Matches, e *event, count int) {
	if !r.gatherKey(s, e) {
		out.Keyless.add(r.reader.number)
		return
	}
	if len(s.redact) > 0 {
		r.reader.findSecrets(s)
	}
	if e.each != nil {
		r.emitEach(s, out, e, count)
		return
	}
	r.addHit(s, out, e, count)
}

// gatherKey puts the key fields in r.parts, and reports whether they make a key.
// One whose every part is empty is none, unless the event has a scope or says a gap.
func (r *Result) gatherKey(s *Spec, e *event) bool {
	r.parts = r.parts[:0]
	size := 0
	for i, field := range s.keyFields {
		if !e.carries(i) {
			r.parts = append(r.parts, nil)
			continue
		}
		value, found, null := r.reader.value(s, field)
		if !found || null {
			return false
		}
		r.parts = append(r.parts, value)
		size += len(value)
	}
	return size > 0 || len(r.parts) == 0 || e.role.Scope != nil || e.role.Gap
}

// addHit adds a hit for the key in r.parts.
func (r *Result) addHit(s *Spec, out *Matches, e *event, count int) {
	reader := &r.reader
	if cap(out.Hits) == 0 { // growing step by step would touch several times the memory
		out.Hits = make([]Hit, 0, min(len(r.input.Lines)-reader.number, shareOfHits(firstHits, len(r.specs))))
	}
	out.Hits = append(out.Hits, Hit{})
	h := &out.Hits[len(out.Hits)-1]
	h.Number = e.number
	h.Count = count
	h.Source = r.input.Source
	h.Line = int64(reader.number)
	h.Text = reader.line
	h.Key = r.keepKey(s, out, r.parts, e.role.Scope)

	var isMisfit bool
	h.stamp, isMisfit = reader.stamp(s, &e.dialect.time)
	if isMisfit {
		out.BadTime.add(reader.number)
		h.stamp.Position = stamp.Fallback
	}
	if h.stamp.Kind == stamp.None {
		out.Undated.add(reader.number)
	}
	if s.hasPlus {
		r.addTook(s, out, e, isMisfit)
	}

	first := len(r.fields)
	if len(s.redact) > 0 {
		h.Text = reader.masked
		r.addKeyFields(s, out, e)
	}
	r.addCapturedFields(s, out, e)
	h.Fields = r.fields[first:]

	if e.role.Aliases || len(s.sameFields) > 0 || s.Dedupe || e.role.Rate.Distinct != "" {
		h.Links = r.keepLinks(s, out, e)
	}
}

// keep copies a value that may live in the reader's scratch space.
func (r *Result) keep(value []byte) []byte {
	start := len(r.bytes)
	r.bytes = append(r.bytes, value...)
	return r.bytes[start:]
}

func (r *Result) keepKey(s *Spec, out *Matches, parts [][]byte, scope *engine.Scope) []byte {
	if s.spellings != nil {
		parts = r.normalKey(s, out, parts)
	}
	start := len(r.bytes)
	r.bytes = s.appendKey(r.bytes, parts, scope)
	return r.bytes[start:]
}

// addKeyFields adds what may be shown of a key that is hashed.
func (r *Result) addKeyFields(s *Spec, out *Matches, e *event) {
	for i, part := range r.parts {
		if e.carries(i) {
			shown := r.shown(s, out, s.keyFields[i], part)
			r.fields = append(r.fields, engine.Field{Name: s.Key[i], Value: r.keep(shown)})
		}
	}
}

// addCapturedFields adds the last value of each field that is neither the key nor the time.
func (r *Result) addCapturedFields(s *Spec, out *Matches, e *event) {
	captured := r.reader.captured
	for i, c := range captured {
		if s.isKey[c.field] || c.field == e.dialect.time.named {
			continue
		}
		if slices.ContainsFunc(captured[i+1:], func(later capture) bool { return later.field == c.field }) {
			continue
		}
		if len(s.redact) > 0 || s.spellings != nil {
			c.value = r.shown(s, out, c.field, c.value)
		}
		r.fields = append(r.fields, engine.Field{Name: s.fields[c.field], Value: r.keep(c.value)})
	}
}
