package engine

import (
	"encoding/binary"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/sweep"
)

// extra is the state that a key keeps for its events' roles and for Rules.Same. Most keys have none, and then it takes no room.
type extra struct {
	// isAliasUnknown is for a key that may have missed the event which gave it an alias.
	isAliasUnknown bool
	// isUncertain counts only while the key is pending.
	isUncertain bool
	// aliases has the next of the key's other names, after its length. aliasCount counts all from there on.
	aliases    []byte
	aliasCount int
	firsts     firstValues
	tallies    tallies
	// long is set if the tallies came from there.
	long *longTallies
}

// extras reads and writes the keys' extra state.
type extras struct {
	table     *keys.Table
	histories *history.Store
	saver     *sweep.Saver
	// long has, by key, the tallies that are too long to be copied with the rest at each event.
	long map[string]*longTallies
	// hadMarks is set once any key has had state that needs a markedSegment.
	hadMarks bool
	// These are scratch space.
	read, written []byte
}

// of returns a key's extra state, which is valid until the next call.
func (e *extras) of(id keys.ID) extra {
	e.read = append(e.read[:0], e.histories.Of(id).Extra()...)
	x, _ := decodeExtra(e.read) // it was sound when it was stored
	if x.long = e.longOf(id); x.long != nil {
		x.tallies = x.long.tallies
	}
	return x
}

func (e *extras) set(id keys.ID, x *extra) {
	e.write(id, x)
	e.saver.Changed(id)
}

// write is set for a change that is saved in another way.
func (e *extras) write(id keys.ID, x *extra) {
	e.hadMarks = e.hadMarks || x.isUncertain || x.tallies.haveDistinct()
	inHistory := *x
	if x.tallies.bytes() > maxShortBytes {
		e.keepLong(id, x)
		inHistory.tallies = nil
	} else {
		e.dropLong(id)
	}
	e.written = e.written[:0]
	if !x.isEmpty() {
		e.written = inHistory.encode(e.written)
	}
	e.histories.SetExtra(id, e.written)
}

// saved returns a key's extra state as a segment has it, which is valid until the next change.
func (e *extras) saved(id keys.ID) []byte {
	if e.longOf(id) == nil {
		return e.histories.Of(id).Extra()
	}
	x := e.of(id)
	return x.encode(make([]byte, 0, len(e.read)+x.long.bytes+len(x.tallies)*tallyBytes))
}

func (x *extra) isEmpty() bool {
	return x.flags() == 0 && x.aliasCount == 0 && len(x.firsts) == 0 && len(x.tallies) == 0
}

// These share the first byte of the stored form.
const aliasUnknownFlag, uncertainFlag = 1, 2

func (x *extra) flags() (flags byte) {
	if x.isAliasUnknown {
		flags |= aliasUnknownFlag
	}
	if x.isUncertain {
		flags |= uncertainFlag
	}
	return flags
}

func appendFlag(out []byte, flag bool) []byte {
	if flag {
		return append(out, 1)
	}
	return append(out, 0)
}

// encode gives the stored form, which is also that in a segment.
func (x *extra) encode(out []byte) []byte {
	out = append(out, x.flags())
	out = binary.AppendUvarint(out, uint64(x.aliasCount))
	out = codec.AppendBytes(out, x.aliases)
	out = binary.AppendUvarint(out, uint64(len(x.firsts)))
	for _, f := range x.firsts {
		out = codec.AppendBytes(out, f.name)
		out = binary.AppendUvarint(out, f.digest)
		out = codec.AppendBytes(out, f.text)
		out = binary.AppendUvarint(out, uint64(f.event))
		out = binary.AppendVarint(out, int64(f.at))
		out = codec.AppendBytes(out, f.source)
		out = binary.AppendUvarint(out, uint64(f.line))
	}
	out = binary.AppendUvarint(out, uint64(len(x.tallies)))
	for _, t := range x.tallies {
		out = binary.AppendUvarint(out, uint64(t.event))
		out = appendFlag(out, t.isReported)
		out = binary.AppendUvarint(out, t.clock)
		out = binary.AppendVarint(out, int64(t.lastAt))
		out = binary.AppendVarint(out, int64(t.lastMoment))
		out = codec.AppendBytes(out, t.times)
	}
	if x.tallies.haveDistinct() {
		for _, t := range x.tallies {
			out = codec.AppendBytes(out, t.distinct.field)
			out = codec.AppendBytes(out, t.distinct.spans)
		}
	}
	return out
}

// decodeExtra returns extra state that points into data, and whether that is sound.
func decodeExtra(data []byte) (x extra, isSound bool) {
	if len(data) == 0 {
		return x, true
	}
	r := codec.Reader{Rest: data}
	flags := r.Uint()
	x.isAliasUnknown = flags&aliasUnknownFlag != 0
	x.isUncertain = flags&uncertainFlag != 0
	x.aliasCount = r.Below(maxAliases + 1)
	x.aliases = r.Bytes()
	for range r.Count() {
		x.firsts = append(x.firsts, firstValue{
			name:   r.Bytes(),
			digest: r.Uint(),
			text:   r.Bytes(),
			event:  r.Below(maxEvents),
			at:     Time(r.Int()),
			source: r.Bytes(),
			line:   int64(r.Uint()),
		})
	}
	for range r.Count() {
		t := tally{
			event:      r.Below(maxEvents),
			isReported: r.Uint() == 1,
			clock:      r.Uint(),
			lastAt:     Time(r.Int()),
			lastMoment: Time(r.Int()),
			times:      r.Bytes(),
		}
		if len(t.times) == 0 || len(t.times)%timeBytes != 0 {
			r.Fail()
		}
		x.tallies = append(x.tallies, t)
	}
	if len(r.Rest) > 0 {
		for i := range x.tallies {
			x.tallies[i].distinct = distinctValues{field: r.Bytes(), spans: r.Bytes()}
			if len(x.tallies[i].distinct.spans)%spanBytes != 0 {
				r.Fail()
			}
		}
	}
	return x, !r.Bad && len(r.Rest) == 0
}
