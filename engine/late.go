package engine

import (
	"riffle/engine/internal/keys"
)

// catchUp does for one key what Advance would have done by the time of an event of that key.
// Advance itself may be behind, by the lateness or by the time of a slower host.
func (m *Monitors) catchUp(name []byte, o observation) {
	if o.catchUpTo == NoTime {
		return
	}
	// A rate's times are left for Advance, since late events may yet be counted with them.
	if id := m.named(name); id != 0 && m.keys.Slot(id).Status != counting {
		if due, isDue := m.keys.Due(id); isDue && Time(due) < o.catchUpTo {
			m.expire(id, Time(due))
		}
	}
	m.forgetIfOutlived(name, o)
}

// forgetIfOutlived forgets a key that had been idle for too long by the time of an event.
func (m *Monitors) forgetIfOutlived(name []byte, o observation) {
	id := m.named(name)
	if id != 0 && listOf(m.keys.Slot(id).Status) == keys.Idle && m.forgetAt(id) < o.catchUpTo {
		m.forget(id, o.catchUpTo)
	}
}

// named returns the key that has a name or an alias, or zero.
func (m *Monitors) named(name []byte) keys.ID {
	id, _ := m.keys.Find(name)
	if id != 0 && m.keys.Slot(id).Status == aliased {
		id, _ = m.keyOf(id)
	}
	return id
}
