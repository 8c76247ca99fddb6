package engine

import (
	"bytes"
	"slices"
	"time"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// loadingEvery is how many bytes of a segment are read between calls of Hooks.Loading.
const loadingEvery = 64 << 10

// segmentReader reads one segment into the monitors. After a fault it is Bad, and gives zeros.
type segmentReader struct {
	*Monitors
	codec.Reader
	version uint64
	// foreign is for a segment of another protocol.
	foreign bool
	// sweep is the name of the one that wrote the segment.
	sweep uint8
	// frontiers and clockTable are the segment's own tables of frontiers and of clocks, as far as they have been read.
	frontiers  []term.State
	clockTable []keys.Queue
}

func (r *segmentReader) read() {
	r.version = r.Uint()
	if r.version < plainSegment || r.version > leanSegment {
		r.Fail()
	}
	r.ownTime = Time(r.Int())
	r.warmup.window = readWindow(&r.Reader)
	r.order = r.Uint()
	r.warmup.bySource = nil
	r.warmup.unopened = nil
	if r.version >= extendedSegment {
		r.windows(&r.Reader)
	}
	for range r.Count() {
		r.removal(r.Bytes())
	}
	if r.version >= leanSegment {
		r.gaps()
	}
	r.allKeys()
	for _, state := range r.frontiers {
		r.automaton.Release(state)
	}
}

func readWindow(in *codec.Reader) window {
	until := Time(in.Int())
	return window{until: until, waiting: time.Duration(in.Int())}
}

func (r *segmentReader) windows(in *codec.Reader) {
	for range in.Count() {
		source := string(in.Bytes())
		r.warmup.set(source, readWindow(in))
	}
}

func (r *segmentReader) removal(key []byte) {
	if id, _ := r.keys.Find(key); id != 0 {
		r.unload(id)
		return
	}
	rest, isNote := bytes.CutPrefix(key, []byte(windowsNote))
	if !isNote {
		return
	}
	note := codec.Reader{Rest: rest}
	all := readWindow(&note)
	r.windows(&note)
	if !note.Bad { // or else a log has chosen that name for a key
		r.warmup.window = all
	}
}

// unload discards a key whose removal need not be saved.
func (r *segmentReader) unload(id keys.ID) {
	r.keys.Slot(id).Sweep = neverSaved
	r.discard(id)
}

// gaps closes the keys of earlier segments. Those of this one were saved as they were after the gaps.
func (r *segmentReader) gaps() {
	for range r.Count() {
		g := gap{ownTime: Time(r.Int()), isInOneLog: r.Uint() == 1, source: string(r.Bytes())}
		if !r.Bad && !r.foreign {
			r.closeFrontiers(g)
		}
	}
}

func (r *segmentReader) allKeys() {
	left := len(r.Rest)
	for n := r.Count(); n > 0 && !r.Bad; n-- {
		r.key()
		r.saver.copies++
		if r.sweep == evenSweep {
			r.saver.sweep.copies++
		}
		isDue := n == 1 || left-len(r.Rest) >= loadingEvery
		if isDue && r.hooks.Loading != nil {
			left = len(r.Rest)
			r.hooks.Loading()
		}
	}
}

// frontier reads a frontier's number, which is followed by its definition the first time.
func (r *segmentReader) frontier() term.State {
	n := r.Below(len(r.frontiers) + 1)
	if n == len(r.frontiers) {
		state := r.decodeFrontier(r.Bytes())
		r.automaton.Hold(state)
		r.frontiers = append(r.frontiers, state)
	}
	return r.frontiers[n]
}

func (r *segmentReader) decodeFrontier(encoded []byte) term.State {
	if r.foreign {
		return r.anywhere()
	}
	state, isSound := r.automaton.Decode(encoded)
	if !isSound || state == term.Dead {
		r.Fail()
		return term.Start
	}
	return state
}

func (r *segmentReader) clockNumber() keys.Queue {
	n := r.Below(len(r.clockTable) + 1)
	if n == len(r.clockTable) {
		clock := decodeClockID(string(r.Bytes()))
		r.clockTable = append(r.clockTable, r.clocks.number(clock))
	}
	return r.clockTable[n]
}

// savedKey is a key as a segment has it.
type savedKey struct {
	key, fields, text []byte
	status            uint8
	detail            detail
	state             term.State
	touched, since    int64
	order, origin     uint64
	steps             []step
	extra             extra
}

func (r *segmentReader) key() {
	var steps [traceSteps]step
	k := r.readKey(steps[:])
	if r.Bad {
		return
	}
	id, hash := r.keys.Find(k.key)
	if r.foreign && !r.canAdopt(k.status) {
		if id != 0 {
			r.unload(id)
		}
		return
	}
	if r.foreign {
		r.reset(&k)
	}
	if len(k.fields) > maxText && k.status != aliased {
		k.fields = mergeFields(nil, nil, parseFields(k.fields)) // earlier releases stored them whole
	}
	isPacked := false
	if len(k.steps) > 0 && k.detail != shedText {
		k.text, isPacked = r.packText(k.steps[len(k.steps)-1].event, k.text)
	}
	if id == 0 {
		id = r.add(k.key, hash, historyHeader+len(k.steps)*stepBytes+len(k.fields)+len(k.text))
	}
	h := r.store(id, k.origin, len(k.steps), 0, k.fields, k.text)
	for i, s := range k.steps {
		h.setStep(i, s)
	}
	if isPacked {
		h.markPacked()
	}
	h.setDetail(k.detail)
	r.hasLoadedShedKeys = r.hasLoadedShedKeys || k.detail != whole
	r.writeExtra(id, &k.extra)
	r.keys.Fit(id, history(r.keys.Value(id)).size())
	r.move(r.keys.Slot(id), k.state)
	r.setStatus(id, k.status)
	slot := r.keys.Slot(id)
	slot.Since = k.since
	slot.Sweep = r.sweep
	r.keys.SetTouched(id, k.touched, k.order)
	r.file(id)
}

// file undoes what an earlier version of a key left in the lists and heaps. Deadlines are set when all keys are there.
func (r *segmentReader) file(id keys.ID) {
	r.keys.ClearDeadline(id)
	if r.phase == ranking {
		r.rank(id)
	}
	if status := r.keys.Slot(id).Status; status != aliased {
		r.keys.Use(id, listOf(status))
		if r.logs != nil {
			r.fileByLog(id)
		}
		return
	}
	r.keys.Unlist(id)
	if r.logs != nil {
		r.logs.groups.Leave(id)
	}
}

// readKey puts the key's steps in room.
func (r *segmentReader) readKey(room []step) savedKey {
	k := savedKey{key: r.Bytes(), status: uint8(r.Below(int(statuses))), state: r.frontier()}
	k.touched = int64(r.ownTime) - r.Int()
	k.since = k.touched - r.Int()
	k.order = r.order - r.Uint()
	k.origin = r.Uint()
	k.fields = r.Bytes()
	k.text = r.Bytes()
	events := len(r.protocol.events)
	if r.foreign {
		events = maxEvents
	}
	k.steps = room[:r.Below(traceSteps+1)]
	for i := range k.steps {
		k.steps[i] = step{event: r.Below(events), at: Time(k.touched - r.Int()), line: int64(r.Uint()), clock: r.clockNumber()}
	}
	isSound := true
	if r.version >= extendedSegment {
		k.extra, isSound = decodeExtra(r.Bytes())
	}
	if r.version >= leanSegment {
		k.detail = detail(r.Below(int(details)))
	}
	hasStrangeEvent := slices.ContainsFunc(k.extra.firsts, func(f firstValue) bool { return f.event >= events }) ||
		slices.ContainsFunc(k.extra.tallies, func(t tally) bool { return t.event >= events })
	if !isSound || hasStrangeEvent || len(k.text) > maxText+len(cutMark) || k.status == pending && len(k.steps) == 0 {
		r.Fail()
	}
	return k
}

// canAdopt reports whether a key of another protocol means anything in this one.
func (r *segmentReader) canAdopt(status uint8) bool {
	if status == aliased {
		return r.rules.hasAliases
	}
	return status != counting
}

// reset takes from a key all that meant something only in its own protocol.
func (r *segmentReader) reset(k *savedKey) {
	k.extra.firsts = nil
	k.extra.tallies = nil
	k.extra.isAliasUnknown = r.rules.hasAliases
	if k.status != aliased {
		k.fields = nil
		k.text = nil
		k.steps = nil
		k.detail = whole
	}
	switch k.status {
	case pending:
		k.status = unsure
	case muted, aliased:
		k.state = term.Start
		k.extra.isAliasUnknown = false
	}
}
