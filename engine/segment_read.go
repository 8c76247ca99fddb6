package engine

import (
	"bytes"
	"slices"
	"time"

	"riffle/engine/internal/codec"
	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// loadingEvery is how many bytes of a segment are read between calls of Hooks.Loading.
const loadingEvery = 64 << 10

// segmentReader reads one segment into the monitors. After a fault it is Bad, and gives zeros.
type segmentReader struct {
	storage
	loadOptions
	codec.Reader
	version uint64
	// frontiers and clocks are the segment's own tables, as far as they have been read.
	frontiers []savedFrontier
	clocks    []keys.Queue
	formers   []formerEvent
}

func (r *segmentReader) read() {
	r.version = r.Uint()
	if r.version < plainSegment || r.version > markedSegment {
		r.Fail()
	}
	r.deadlines.now = Time(r.Int())
	*r.warmup = newWarmup()
	r.warmup.all = readWindow(&r.Reader)
	r.store.uses = r.Uint()
	if r.version >= extendedSegment {
		r.windows(&r.Reader)
	}
	if r.version >= editedSegment {
		r.formerEvents()
	}
	for range r.Count() {
		r.removal(r.Bytes())
	}
	if r.version >= leanSegment {
		r.savedGaps()
	}
	r.allKeys()
	for _, f := range r.frontiers {
		r.store.automaton.Release(f.state)
		if f.old != term.Dead {
			r.migration.old.Release(f.old)
		}
	}
}

func (r *segmentReader) formerEvents() {
	for range r.Below(maxEvents + 1) {
		former := formerEvent{name: string(r.Bytes()), timeout: time.Duration(r.Int())}
		r.formers = append(r.formers, former)
		if !r.isForeign {
			r.store.rules.numberOf(former)
		}
	}
}

func readWindow(in *codec.Reader) window {
	until := Time(in.Int())
	return window{until: until, waiting: time.Duration(in.Int())}
}

func (r *segmentReader) windows(in *codec.Reader) {
	for range in.Count() {
		log := string(in.Bytes())
		r.warmup.set(placeOf(log, nil), readWindow(in))
	}
}

func (r *segmentReader) removal(key []byte) {
	g, saved := r.migration, key
	if g != nil && g.rekeyed[string(key)] != nil {
		key = g.rekeyed[string(key)]
	}
	if id, _ := r.store.table.Find(key); id != 0 {
		if g == nil || g.holds(saved, key) {
			r.unload(id)
		}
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
		r.warmup.all = all
	}
}

// unload discards a key whose removal need not be saved.
func (r *segmentReader) unload(id keys.ID) {
	r.store.saver.Unsaved(id)
	r.store.discard(id)
}

// savedGaps closes the keys of earlier segments. Those of this one were saved as they were after the gaps.
func (r *segmentReader) savedGaps() {
	for range r.Count() {
		g := gap{now: Time(r.Int()), isInOneLog: r.Uint() == 1, log: string(r.Bytes())}
		if !r.Bad && !r.resets() {
			r.gaps.apply(g)
		}
	}
}

func (r *segmentReader) allKeys() {
	left := len(r.Rest)
	for n := r.Count(); n > 0 && !r.Bad; n-- {
		r.key()
		isDue := n == 1 || left-len(r.Rest) >= loadingEvery
		if isDue && r.progress != nil {
			left = len(r.Rest)
			r.progress()
		}
	}
}

// frontier reads a frontier's number, which is followed by its definition the first time.
func (r *segmentReader) frontier() savedFrontier {
	n := r.Below(len(r.frontiers) + 1)
	if n == len(r.frontiers) {
		encoded := r.Bytes()
		f := savedFrontier{old: term.Dead, state: r.decodeFrontier(encoded)}
		r.store.automaton.Hold(f.state)
		if r.migration != nil {
			f.old, _ = r.migration.old.Decode(encoded)
		}
		if f.old != term.Dead {
			r.migration.old.Hold(f.old)
		}
		r.frontiers = append(r.frontiers, f)
	}
	return r.frontiers[n]
}

func (r *segmentReader) decodeFrontier(encoded []byte) term.State {
	if r.migration != nil {
		return r.migration.frontier(encoded)
	}
	if r.isForeign {
		return r.store.anywhere()
	}
	state, isSound := r.store.automaton.Decode(encoded)
	if !isSound || state == term.Dead {
		r.Fail()
		return term.Start
	}
	return state
}

func (r *segmentReader) clockNumber() keys.Queue {
	n := r.Below(len(r.clocks) + 1)
	if n == len(r.clocks) {
		clock := decodeClockID(string(r.Bytes()))
		r.clocks = append(r.clocks, r.store.clocks.number(clock))
	}
	return r.clocks[n]
}

// savedKey is a key as a segment has it.
type savedKey struct {
	history.Content
	key    []byte
	status uint8
	detail history.Detail
	savedFrontier
	touched, since int64
	order          uint64
	steps          []history.Step
	extra          extra
}

func (k *savedKey) dropDetail() { k.Text, k.steps, k.detail = nil, nil, history.Whole }

// resets reports whether the keys lose all that meant something only in their own protocol.
func (r *segmentReader) resets() bool { return r.isForeign && r.migration == nil }

func (r *segmentReader) key() {
	var steps [history.MaxSteps]history.Step
	k := r.readKey(steps[:])
	if r.Bad {
		return
	}
	if name := k.key; r.isForeign && !r.convert(&k) {
		r.removal(name)
		return
	}
	id, hash := r.store.table.Find(k.key)
	if len(k.Fields) > history.MaxText && k.status != aliased {
		k.Fields = mergeFields(nil, nil, parseFields(k.Fields)) // earlier releases stored them whole
	}
	s := r.store
	if id == 0 {
		id = s.add(k.key, hash, k.status, len(k.Fields)+s.histories.RoomFor(k.Text))
	}
	s.histories.Replace(id, k.steps, k.detail, k.Content)
	s.extras.write(id, &k.extra)
	s.histories.Fit(id)
	s.move(id, k.state)
	s.setStatus(id, k.status)
	s.table.Slot(id).Since = k.since
	s.table.SetTouched(id, k.touched, k.order)
	s.saver.Saved(id)

	// This undoes what an earlier version of the key left in the lists and heaps. Deadlines are set when all keys are there.
	s.table.ClearDeadline(id)
	if s.phase == ranking {
		rank(s.table, id)
	}
	s.table.Use(id, listOf(k.status))
	s.logs.file(id)
}

// readKey puts the key's steps in room.
func (r *segmentReader) readKey(room []history.Step) savedKey {
	k := savedKey{key: r.Bytes(), status: uint8(r.Below(int(statuses))), savedFrontier: r.frontier()}
	k.touched = int64(r.deadlines.now) - r.Int()
	k.since = k.touched - r.Int()
	k.order = r.store.uses - r.Uint()
	k.Origin = r.Uint()
	k.Fields = r.Bytes()
	k.Text = r.Bytes()
	events := len(r.store.rules.names)
	if g := r.migration; g != nil && !g.isGuess {
		events = len(g.numbers) + len(r.formers)
	} else if r.isForeign {
		events = 2 * maxEvents
	}
	k.steps = room[:r.Below(history.MaxSteps+1)]
	for i := range k.steps {
		k.steps[i] = history.Step{Event: r.Below(events), At: k.touched - r.Int(), Line: int64(r.Uint()), Clock: r.clockNumber()}
	}
	isSound := true
	if r.version >= extendedSegment {
		k.extra, isSound = decodeExtra(r.Bytes())
	}
	if r.version >= leanSegment {
		k.detail = history.Detail(r.Below(int(history.Partial) + 1))
	}
	hasStrangeEvent := slices.ContainsFunc(k.extra.firsts, func(f firstValue) bool { return f.event >= events }) ||
		slices.ContainsFunc(k.extra.tallies, func(t tally) bool { return t.event >= events })
	if !isSound || hasStrangeEvent || len(k.Text) > history.MaxText+len(history.CutMark) || k.status == pending && len(k.steps) == 0 {
		r.Fail()
	}
	return k
}

// convert is for a key of another protocol, and reports whether it can be kept.
func (r *segmentReader) convert(k *savedKey) bool {
	if !r.resets() {
		saved := k.key
		return r.migration.convert(k, r.formers) && r.migration.claim(saved, k)
	}
	if k.status == counting || k.status == aliased && !r.store.rules.hasAliases {
		return false
	}
	k.extra.firsts = nil
	k.extra.tallies = nil
	k.extra.isAliasUnknown = r.store.rules.hasAliases
	if k.status != aliased {
		k.Fields = nil
		k.dropDetail()
	}
	switch k.status {
	case pending:
		k.status = unsure
	case muted, aliased:
		k.state = term.Start
		k.extra.isAliasUnknown = false
	}
	return true
}
