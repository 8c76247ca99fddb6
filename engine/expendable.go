package engine

import (
	"cmp"
	"slices"

	"riffle/engine/internal/keys"
)

// expendableFirst has the lists in the order in which their keys are given up.
var expendableFirst = [...]keys.List{keys.Idle, keys.Counting, keys.Waiting}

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

func (m *Monitors) rank(id keys.ID) {
	if slot := m.keys.Slot(id); slot.Status != aliased {
		place := slices.Index(expendableFirst[:], listOf(slot.Status))
		m.keys.SetDeadline(id, ownQueue, int64(place)<<listShift|int64(slot.Order()%(1<<listShift)))
	}
}

// lowestRanked is for a load, and ranks the keys if this is its first pressure.
func (m *Monitors) lowestRanked() (id keys.ID, rank int64) {
	if m.phase == loading {
		m.phase = ranking
		for each := range m.keys.Len() {
			m.rank(keys.ID(each + 1))
		}
	}
	return m.keys.EarliestIn(ownQueue)
}

// nextToShed returns each key once after each use, and zero if there is none.
func (m *Monitors) nextToShed() keys.ID {
	if m.phase != running {
		id, rank := m.lowestRanked()
		if id == 0 || rank >= shedRank {
			return 0
		}
		m.keys.SetDeadline(id, ownQueue, rank+shedRank)
		return id
	}
	for _, list := range expendableFirst {
		if id := m.keys.Next(keys.Shedding, list); id != 0 {
			return id
		}
	}
	return 0
}

// nextToEvict returns the key that matters least, or zero if there are only aliases.
func (m *Monitors) nextToEvict() (id keys.ID) {
	if m.phase != running {
		id, _ = m.lowestRanked()
		return id
	}
	for _, list := range expendableFirst {
		id = cmp.Or(id, m.keys.Oldest(list))
	}
	return id
}
