package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// Load restores new monitors from segments, oldest first, that were saved
// under a protocol with the same Digest. The rules may differ. Later segments
// continue these. After an error the monitors must not be used.
func (m *Monitors) Load(segments iter.Seq[[]byte]) error { return m.load(segments, false) }

// Adopt is Load for segments of another protocol with the same keys. Their
// frontiers mean nothing here, so each key may be at any point of this
// protocol. The next Save holds everything.
func (m *Monitors) Adopt(segments iter.Seq[[]byte]) error { return m.load(segments, true) }

func (m *Monitors) load(segments iter.Seq[[]byte], foreign bool) error {
	count := 0
	for segment := range segments {
		if len(segment) > 0 && segment[0] > segmentVersion {
			return fmt.Errorf("saved monitors have format %d, and this release reads up to %d", segment[0], segmentVersion)
		}
		r := segmentReader{Monitors: m, Reader: codec.Reader{Rest: segment}, foreign: foreign}
		if r.read(); r.Bad || len(r.Rest) > 0 {
			return errors.New("saved monitors are damaged")
		}
		count++
	}
	m.saver = saver{}
	if !foreign {
		m.saver = saver{started: true, needed: count}
	}

	ids := make([]keys.ID, m.keys.Len())
	for i := range ids {
		ids[i] = keys.ID(i + 1)
	}
	slices.SortFunc(ids, func(a, b keys.ID) int { return cmp.Compare(m.keys.Slot(a).Order, m.keys.Slot(b).Order) })
	for _, id := range ids {
		m.keys.Use(id, listOf(m.keys.Slot(id).Status))
		m.schedule(id)
	}
	m.evict()
	return nil
}

type segmentReader struct {
	*Monitors
	codec.Reader
	foreign   bool
	frontiers []term.State
	named     []keys.Queue
}

func (r *segmentReader) read() {
	if r.Uint() != segmentVersion {
		r.Fail()
	}
	r.clock, r.warmup.until, r.warmup.waiting = Time(r.Int()), Time(r.Int()), time.Duration(r.Int())
	r.order = r.Uint()
	for range r.Count() {
		if id, _ := r.keys.Find(r.Bytes()); id != 0 {
			r.remove(id)
		}
	}
	for n := r.Count(); n > 0 && !r.Bad; n-- {
		r.key()
	}
	for _, state := range r.frontiers {
		r.automaton.Release(state)
	}
}

func (r *segmentReader) frontier() term.State {
	n := r.Below(len(r.frontiers) + 1)
	if n == len(r.frontiers) {
		encoded := r.Bytes()
		var state term.State
		if r.foreign {
			state = r.anywhere()
		} else if decoded, ok := r.automaton.Decode(encoded); ok && decoded != term.Dead {
			state = decoded
		} else {
			state = term.Start
			r.Fail()
		}
		r.automaton.Hold(state)
		r.frontiers = append(r.frontiers, state)
	}
	return r.frontiers[n]
}

func (r *segmentReader) clockNumber() keys.Queue {
	n := r.Below(len(r.named) + 1)
	if n == len(r.named) {
		r.named = append(r.named, r.sources.number(decodeClockID(string(r.Bytes()))))
	}
	return r.named[n]
}

func (r *segmentReader) key() {
	key, status, state := r.Bytes(), uint8(r.Below(int(unsure)+1)), r.frontier()
	touched := int64(r.clock) - r.Int()
	since, order, origin := touched-r.Int(), r.order-r.Uint(), r.Uint()
	fields, text := r.Bytes(), r.Bytes()
	var all [traceSteps]step
	steps := all[:r.Below(traceSteps+1)]
	events := len(r.protocol.events)
	if r.foreign {
		events = maxEvents
	}
	for i := range steps {
		steps[i] = step{event: r.Below(events), at: Time(touched - r.Int()), line: int64(r.Uint()), clock: r.clockNumber()}
	}
	if r.Bad || len(text) > maxText+len(cutMark) || status == pending && len(steps) == 0 {
		r.Fail()
		return
	}
	if r.foreign {
		fields, text, steps = nil, nil, nil
		switch status {
		case pending:
			status = unsure
		case muted:
			state = term.Start
		}
	}

	id, hash := r.keys.Find(key)
	if id == 0 {
		id = r.add(key, hash, historyHeader+len(steps)*stepBytes+len(fields)+len(text))
	}
	h := r.store(id, origin, len(steps), 0, fields, text)
	for i, s := range steps {
		h.setStep(i, s)
	}
	r.move(id, state)
	r.setStatus(id, status)
	slot := r.keys.Slot(id)
	slot.Touched, slot.Since, slot.Order, slot.Saved = touched, since, order, true
}
