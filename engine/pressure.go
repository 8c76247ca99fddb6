package engine

import (
	"slices"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
)

// Memory is about how many bytes the keys and the cache take.
func (m *Monitors) Memory() int {
	indexes := len(m.scopes)
	if m.logs != nil {
		indexes++
	}
	return m.keys.Bytes() + m.keys.Len()*indexes*keys.MemberBytes + m.automaton.CacheBytes()
}

// Shed frees memory by giving up the text, fields and trace of the longest idle keys, which
// changes no verdict. It returns the bytes freed, which are fewer than asked only if no detail is left.
func (m *Monitors) Shed(bytes int) (freed int) {
	before := m.keys.Bytes()
	for freed < bytes {
		id := m.nextToShed()
		if id == 0 {
			break
		}
		m.shedDetail(id)
		m.keys.Fit(id, history(m.keys.Value(id)).size()) // even a key without detail may have room to spare
		freed = before - m.keys.Bytes()
	}
	return freed
}

// shedDetail leaves the key unmarked for saving: what is saved of it is still true.
func (m *Monitors) shedDetail(id keys.ID) {
	h := history(m.keys.Value(id))
	if h.steps() == 0 || h.detail() == shedText {
		return
	}
	// The latest step has the deadline, and an earlier one may tell the key's log.
	first := h.latest()
	if own := m.ownStep(h); own >= 0 {
		first = min(first, own)
	}
	fields := m.appendKeyFields(m.scratch[:0], h.fields())
	m.scratch = fields
	var seal []byte
	if m.hooks.Seal != nil && m.keys.Slot(id).Status == pending {
		seal = m.hooks.Seal(&History{Key: m.keys.Key(id), Text: m.textOf(h), Origin: h.origin()})
	}
	steps := h.steps() - first
	if gain := h.textEnd() - (historyHeader + steps*stepBytes + len(fields) + len(seal)); gain <= 0 {
		return
	}
	copy(h[historyHeader:], h[historyHeader+first*stepBytes:][:steps*stepBytes])
	h = m.store(id, h.origin(), steps, steps, fields, seal)
	h.setDetail(shedText)
	m.shed++
}

// appendKeyFields appends the stored fields that show the parts of a hashed key.
func (m *Monitors) appendKeyFields(out, stored []byte) []byte {
	for r := (codec.Reader{Rest: stored}); len(r.Rest) > 0; {
		name := r.Bytes()
		value := r.Bytes()
		if slices.Contains(m.rules.Key, string(name)) {
			out = appendField(out, name, value)
		}
	}
	return out
}

// Evict frees memory by dropping keys, as for Rules.MaxKeys. It returns the
// bytes freed, which are fewer than asked only if no key is left.
func (m *Monitors) Evict(bytes int) (freed int) {
	before := m.Memory()
	for freed < bytes && m.keys.Len() > 0 {
		m.evictOne()
		freed = before - m.Memory()
	}
	return freed
}

func (m *Monitors) keepToMaxKeys() {
	for m.keys.Len() > m.rules.MaxKeys {
		m.evictOne()
	}
}

func (m *Monitors) evictOne() {
	victim := m.nextToEvict()
	if victim == 0 {
		victim = keys.ID(m.keys.Len()) // an alias of no key
	}
	m.remove(victim)
	m.evicted++
}
