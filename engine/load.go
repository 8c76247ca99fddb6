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
		if len(segment) > 0 && segment[0] > extendedSegment {
			return fmt.Errorf("saved monitors have format %d, and this release reads up to %d", segment[0], extendedSegment)
		}
		r := segmentReader{Monitors: m, Reader: codec.Reader{Rest: segment}, foreign: foreign}
		r.read()
		if r.Bad || len(r.Rest) > 0 {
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
		if status := m.keys.Slot(id).Status; status != aliased {
			m.keys.Use(id, listOf(status))
		}
		m.schedule(id)
	}
	m.evict()
	return nil
}

type segmentReader struct {
	*Monitors
	codec.Reader
	version   uint64
	foreign   bool
	frontiers []term.State
	named     []keys.Queue
}

func (r *segmentReader) read() {
	r.version = r.Uint()
	if r.version != plainSegment && r.version != extendedSegment {
		r.Fail()
	}
	r.clock, r.warmup.until, r.warmup.waiting = Time(r.Int()), Time(r.Int()), time.Duration(r.Int())
	r.order = r.Uint()
	r.warmup.bySource, r.warmup.unopened = nil, nil
	if r.version == extendedSegment {
		for range r.Count() {
			r.warmup.set(string(r.Bytes()), window{until: Time(r.Int()), waiting: time.Duration(r.Int())})
		}
	}
	for range r.Count() {
		if id, _ := r.keys.Find(r.Bytes()); id != 0 {
			r.discard(id)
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

// savedKey is a key as a segment has it.
type savedKey struct {
	key, fields, text []byte
	status            uint8
	state             term.State
	touched, since    int64
	order, origin     uint64
	steps             []step
	memo              memo
}

func (r *segmentReader) key() {
	var steps [traceSteps]step
	k := r.readKey(steps[:])
	if r.Bad {
		return
	}
	id, hash := r.keys.Find(k.key)
	if r.foreign && !r.estrange(&k) {
		if id != 0 {
			r.discard(id)
		}
		return
	}
	if id == 0 {
		id = r.add(k.key, hash, historyHeader+len(k.steps)*stepBytes+len(k.fields)+len(k.text))
	}
	h := r.store(id, k.origin, len(k.steps), 0, k.fields, k.text)
	for i, s := range k.steps {
		h.setStep(i, s)
	}
	r.writtenMemo = k.memo.encode(r.writtenMemo[:0])
	r.storeMemo(id, r.writtenMemo)
	r.move(id, k.state)
	r.setStatus(id, k.status)
	slot := r.keys.Slot(id)
	slot.Touched, slot.Since, slot.Order, slot.Saved = k.touched, k.since, k.order, true
}

// readKey puts the key's steps in room.
func (r *segmentReader) readKey(room []step) savedKey {
	k := savedKey{key: r.Bytes(), status: uint8(r.Below(int(statuses))), state: r.frontier()}
	k.touched = int64(r.clock) - r.Int()
	k.since = k.touched - r.Int()
	k.order = r.order - r.Uint()
	k.origin, k.fields, k.text = r.Uint(), r.Bytes(), r.Bytes()
	events := len(r.protocol.events)
	if r.foreign {
		events = maxEvents
	}
	k.steps = room[:r.Below(traceSteps+1)]
	for i := range k.steps {
		k.steps[i] = step{event: r.Below(events), at: Time(k.touched - r.Int()), line: int64(r.Uint()), clock: r.clockNumber()}
	}
	isSound := true
	if r.version == extendedSegment {
		k.memo, isSound = decodeMemo(r.Bytes())
	}
	hasStrangeEvent := slices.ContainsFunc(k.memo.firsts, func(f firstValue) bool { return f.event >= events }) ||
		slices.ContainsFunc(k.memo.tallies, func(t tally) bool { return t.event >= events })
	if !isSound || hasStrangeEvent || len(k.text) > maxText+len(cutMark) || k.status == pending && len(k.steps) == 0 {
		r.Fail()
	}
	return k
}

// estrange takes from a key all that meant something only in its own protocol, and reports whether any of it is left.
func (r *segmentReader) estrange(k *savedKey) bool {
	k.memo.firsts, k.memo.tallies, k.memo.isAdrift = nil, nil, r.limits.hasAliases
	if k.status != aliased {
		k.fields, k.text, k.steps = nil, nil, nil
	}
	switch k.status {
	case pending:
		k.status = unsure
	case muted:
		k.state, k.memo.isAdrift = term.Start, false
	case aliased:
		k.state, k.memo = term.Start, memo{}
		return r.limits.hasAliases
	case counting:
		return false
	}
	return true
}
