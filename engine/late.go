package engine

import (
	"time"

	"riffle/engine/internal/keys"
)

// Slack is how far an event's time falls short of saying what time it is. It is zero in a log whose lines are in order.
type Slack struct {
	// Lateness is how much earlier than this event others may be dated that are still to come.
	// Their keys may have answers on the way, so their deadlines wait that long.
	Lateness time.Duration
	// Doubt is how much earlier than its time the event may have happened. As an answer it counts as that early.
	Doubt time.Duration
	// Delay is how far the event's log runs behind the present. A warmup window is over that much sooner for it.
	Delay time.Duration
}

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
