package engine

import (
	"cmp"
	"slices"

	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
)

// shedder frees memory, by taking their detail from the keys that matter least, or by evicting them.
type shedder struct {
	store         *store
	aliases       *aliases
	shed, evicted uint64
}

// expendableFirst has the lists in the order in which their keys are given up.
var expendableFirst = [...]keys.List{keys.Idle, keys.Counting, keys.Waiting}

// shedDetail takes Hooks.Seal, which may be nil.
func (sh *shedder) shedDetail(bytes int, sealOf func(*History) []byte) (freed int) {
	table := sh.store.table
	before := table.Bytes()
	for freed < bytes {
		id := sh.nextToShed()
		if id == 0 {
			break
		}
		sh.shedKey(id, sealOf)
		sh.store.histories.Fit(id) // even a key without detail may have room to spare
		freed = before - table.Bytes()
	}
	return freed
}

// shedKey leaves the key unmarked for saving: what is saved of it is still true.
func (sh *shedder) shedKey(id keys.ID, sealOf func(*History) []byte) {
	s := sh.store
	h := s.histories.Of(id)
	if h.Steps() == 0 || h.Detail() == history.Shed {
		return
	}
	// The latest step has the deadline, and an earlier one may tell the key's log.
	first, _ := h.Latest()
	if own := s.rules.ownStep(h); own >= 0 {
		first = min(first, own)
	}
	fields := s.keyFields(id)
	var seal []byte
	if sealOf != nil && s.status(id) == pending {
		seal = sealOf(&History{Key: s.table.Key(id), Text: s.histories.Text(h), Origin: h.Origin()})
	}
	if s.histories.Shed(id, first, fields, seal) {
		sh.shed++
	}
}

// nextToShed returns each key once after each use, and zero if there is none.
func (sh *shedder) nextToShed() keys.ID {
	table := sh.store.table
	if sh.store.phase != running {
		id, rank := sh.lowestRanked()
		if id == 0 || rank >= shedRank {
			return 0
		}
		table.SetDeadline(id, ownQueue, rank+shedRank)
		return id
	}
	for _, list := range expendableFirst {
		if id := table.Next(keys.Shedding, list); id != 0 {
			return id
		}
	}
	return 0
}

func (sh *shedder) evict(bytes int) (freed int) {
	before := sh.store.memory()
	for freed < bytes && sh.store.table.Len() > 0 {
		sh.evictOne()
		freed = before - sh.store.memory()
	}
	return freed
}

func (sh *shedder) keepTo(maxKeys int) {
	for sh.store.table.Len() > maxKeys {
		sh.evictOne()
	}
}

func (sh *shedder) evictOne() {
	table := sh.store.table
	var id keys.ID
	if sh.store.phase == running {
		for _, list := range expendableFirst {
			id = cmp.Or(id, table.Oldest(list))
		}
	} else {
		id, _ = sh.lowestRanked()
	}
	if id == 0 {
		id = keys.ID(table.Len()) // an alias of no key
	}
	sh.aliases.removeKey(id)
	sh.evicted++
}

// phase says where the order of the keys is kept.
//
//	running → loading → ranking → running
//	             └─────────────────↑
type phase uint8

const (
	// running has the lists in order of use.
	running phase = iota
	// loading has them as the segments bring their keys, and no key has a deadline yet.
	loading
	// ranking is loading under pressure. The idle heap of deadlines is borrowed to keep the keys in order.
	ranking
)

// A key's rank is its Order, below its list's place in expendableFirst, below a bit that says it has been shed.
const (
	listShift = 56
	shedRank  = 1 << 60
)

func rank(table *keys.Table, id keys.ID) {
	if slot := table.Slot(id); slot.Status != aliased {
		list := slices.Index(expendableFirst[:], listOf(slot.Status))
		table.SetDeadline(id, ownQueue, int64(list)<<listShift|int64(slot.Order()%(1<<listShift)))
	}
}

// lowestRanked is for a load, and ranks the keys if this is its first pressure.
func (sh *shedder) lowestRanked() (keys.ID, int64) {
	s := sh.store
	if s.phase == loading {
		s.phase = ranking
		for i := range s.table.Len() {
			rank(s.table, keys.ID(i+1))
		}
	}
	return s.table.EarliestIn(ownQueue)
}
