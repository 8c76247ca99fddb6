package engine

import (
	"cmp"
	"hash/maphash"
	"slices"

	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/sweep"
	"riffle/engine/internal/term"
)

// A key's status, as the package's comment draws it. These numbers are stored.
const (
	pending uint8 = iota
	settled
	muted
	// unsure is a key that was pending at a gap. It owes nothing, like a
	// settled key, but is kept like a pending one: its next event may yet come.
	unsure
	// counting is forgotten as far as the protocol goes, and is kept only for a rate.
	counting
	// aliased is no key of its own, but another's name.
	aliased
	statuses
)

func listOf(status uint8) keys.List {
	switch status {
	case pending, unsure:
		return keys.Waiting
	case counting:
		return keys.Counting
	case aliased:
		return keys.NoList
	default:
		return keys.Idle
	}
}

// store holds the keys. Its methods keep the counts, the indexes, the automaton's
// references and the next segment in step with each change to one.
type store struct {
	// table has a slot for each key. Removing one gives its ID to another, so an ID is only good until the next removal.
	table     *keys.Table
	histories *history.Store
	// automaton holds each key's frontier, unless that is the first.
	automaton *term.Automaton
	rules     *ruleTable
	protocol  *Protocol
	clocks    clocks
	extras    extras
	scopes    scopeIndexes
	// logs is nil unless a gap can concern a single log.
	logs  *logIndex
	saver sweep.Saver
	phase phase
	// counts has the number of keys of each status.
	counts [statuses]int
	// uses counts the uses of keys. A slot has the count at its last use, by which a load sorts the lists.
	uses uint64
	// closure is that of the first frontier, or zero until it is needed.
	closure term.State
	// lastClosed is the last result of closedFrontier.
	lastClosed term.State
	// fields is scratch space.
	fields []byte
}

func newStore(p *Protocol, rules *ruleTable) *store {
	s := &store{table: keys.NewTable(), rules: rules, protocol: p, lastClosed: term.None}
	s.automaton = term.NewAutomaton(p.whole(), len(p.events), rules.MaxFrontier, rules.CacheBytes)
	s.histories = history.NewStore(s.table, len(p.events))
	s.clocks = newClocks(s.table, rules)
	s.saver = sweep.New(s.table, s.savedBytes)
	s.extras = extras{table: s.table, histories: s.histories, saver: &s.saver, long: map[string]*longTallies{}}
	s.reindex()
	return s
}

// reindex makes the indexes that the rules need, and files every key.
func (s *store) reindex() {
	s.clocks.renameLogs()
	s.scopes = newScopeIndexes(s.table, s.rules)
	s.logs = nil
	if s.rules.hasGapsByLog {
		s.logs = &logIndex{s, keys.NewGroups(), maphash.MakeSeed()}
	}
	for id := keys.ID(s.table.Len()); id > 0; id-- {
		s.scopes.file(id)
		s.logs.file(id)
	}
}

func (s *store) status(id keys.ID) uint8        { return s.table.Slot(id).Status }
func (s *store) frontier(id keys.ID) term.State { return term.State(s.table.Slot(id).State) }

// anywhere is the frontier of a key that may be at any point of the protocol.
func (s *store) anywhere() term.State {
	if s.closure == 0 {
		s.closure = s.automaton.Close(term.Start)
		s.automaton.Hold(s.closure)
	}
	return s.closure
}

// add stores a key at the first frontier, with an empty history that has so much room.
func (s *store) add(key []byte, hash uint32, status uint8, room int) keys.ID {
	id := s.histories.Add(key, hash, room)
	slot := s.table.Slot(id)
	slot.State = int32(term.Start)
	slot.Status = status
	s.counts[status]++
	s.scopes.file(id)
	return id
}

// discard frees one slot, whose ID another key may then have.
func (s *store) discard(id keys.ID) {
	s.saver.Removing(id)
	s.extras.dropLong(id)
	s.move(id, term.Start)
	s.counts[s.status(id)]--
	last := keys.ID(s.table.Len())
	for _, x := range s.scopes {
		x.groups.Removed(id, last)
	}
	if s.logs != nil {
		s.logs.groups.Removed(id, last)
	}
	s.table.Remove(id)
}

func (s *store) move(id keys.ID, to term.State) {
	slot := s.table.Slot(id)
	if to != term.Start {
		s.automaton.Hold(to)
	}
	if from := term.State(slot.State); from != term.Start {
		s.automaton.Release(from)
	}
	slot.State = int32(to)
}

func (s *store) setStatus(id keys.ID, status uint8) {
	slot := s.table.Slot(id)
	s.counts[slot.Status]--
	s.counts[status]++
	slot.Status = status
	s.scopes.file(id)
}

// record adds an event to a key's history.
func (s *store) record(id keys.ID, o *observation) history.History {
	h := s.histories.Of(id)
	content := history.Content{Origin: o.Origin, Text: o.Text}
	if stored := h.Fields(); len(stored) > 0 || len(o.Fields) > 0 {
		s.fields = mergeFields(s.fields[:0], stored, o.Fields)
		content.Fields = s.fields
	}
	return s.histories.Append(id, h, history.Step{At: int64(o.At), Line: o.Line, Event: o.Number, Clock: o.clock}, &content)
}

// touch files a key as the most recently used of its kind, and gives it a deadline on a clock, which may be endOfTime.
func (s *store) touch(id keys.ID, at Time, clock keys.Queue, due Time) {
	s.uses++
	if status := s.status(id); status == pending && isDeadline(due) {
		s.table.Renew(id, int64(at), s.uses, clock, int64(due))
	} else {
		s.table.ClearDeadline(id)
		s.table.SetTouched(id, int64(at), s.uses)
		s.table.Use(id, listOf(status))
		s.setDeadline(id, clock, due)
	}
	if s.logs != nil {
		s.logs.file(id)
	}
	s.saver.Changed(id)
}

// rest gives a key a status in which it waits for nothing.
func (s *store) rest(id keys.ID, status uint8, at Time) {
	s.setStatus(id, status)
	s.touch(id, at, ownQueue, endOfTime)
}

func (s *store) setDeadline(id keys.ID, clock keys.Queue, due Time) {
	if isDeadline(due) {
		s.table.SetDeadline(id, clock, int64(due))
	} else {
		s.table.ClearDeadline(id)
	}
}

func isDeadline(due Time) bool { return due != endOfTime && due != NoTime }

// sortByUse puts the longest unused key first.
func (s *store) sortByUse(ids []keys.ID) {
	slices.SortFunc(ids, func(a, b keys.ID) int { return cmp.Compare(s.table.Slot(a).Order(), s.table.Slot(b).Order()) })
}

// memory is about how many bytes the keys and the cache take.
func (s *store) memory() int {
	indexes := len(s.scopes)
	if s.logs != nil {
		indexes++
	}
	return s.table.Bytes() + s.table.Len()*indexes*keys.MemberBytes + s.automaton.CacheBytes()
}

// savedBytes is about what a key takes in a segment.
func (s *store) savedBytes(id keys.ID) int {
	// A segment has a few more numbers than a history, but writes them shorter.
	const more = 8
	size := len(s.table.Key(id)) + s.histories.Of(id).UnpackedSize() + more
	if long := s.extras.longOf(id); long != nil {
		size += long.bytes
	}
	return size
}
