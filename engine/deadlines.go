package engine

import (
	"time"

	"riffle/engine/internal/keys"
)

// deadlines keeps the monitors' own time, and says which key is due next. It fires nothing itself.
type deadlines struct {
	store *store
	// now is what Monitors.Clock returns. Every clock's offset is relative to it.
	now           Time
	areHostsApart bool
}

// schedule derives a key's deadline from what is stored of it.
func (d *deadlines) schedule(id keys.ID) {
	s := d.store
	if s.phase != running {
		return // a load ends by scheduling every key
	}
	switch slot := s.table.Slot(id); slot.Status {
	case pending:
		h := s.histories.Of(id)
		_, waitsFrom := h.Latest()
		s.setDeadline(id, h.Last().Clock, s.rules.deadline(h.Last().Event, Time(waitsFrom), Time(slot.Since)))
	case unsure:
		s.setDeadline(id, ownQueue, Time(slot.Touched()).Add(s.rules.patience))
	case counting:
		s.setDeadline(id, ownQueue, max(s.extras.of(id).tallies.end(s.rules), Time(slot.Touched())))
	}
}

// dateKeys comes before each move of the time. Keys that came before the first are idle from then on.
func (d *deadlines) dateKeys(t Time) {
	if d.now != NoTime {
		return
	}
	table := d.store.table
	for id := keys.ID(table.Len()); id > 0; id-- {
		table.SetTouched(id, int64(t), table.Slot(id).Order())
		d.store.saver.Changed(id)
	}
}

// These three return the key whose deadline comes first and when that is, or zero and endOfTime.

// earliest is among the deadlines that Advance fires.
func (d *deadlines) earliest() (keys.ID, Time) {
	if d.areHostsApart {
		return d.earliestOn(ownQueue)
	}
	return orNever(d.store.table.Earliest())
}

// earliestOn gives the time as that clock reads it.
func (d *deadlines) earliestOn(clock keys.Queue) (keys.ID, Time) {
	return orNever(d.store.table.EarliestIn(clock))
}

// earliestOfHost leaves out detached clocks.
func (d *deadlines) earliestOfHost(host string) (first keys.ID, due Time) {
	due = endOfTime
	for _, clock := range d.store.clocks.ofHost[host] {
		id, reading := d.earliestOn(clock)
		timing := d.store.table.Timing(clock)
		if at := reading.Add(time.Duration(timing.Offset)); id != 0 && !timing.Detached && at < due {
			first, due = id, at
		}
	}
	return first, due
}

func orNever(id keys.ID, at int64) (keys.ID, Time) {
	if id == 0 {
		return 0, endOfTime
	}
	return id, Time(at)
}

// longestIdle returns the idle key that is forgotten first and when that is, or zero and endOfTime.
func (d *deadlines) longestIdle() (keys.ID, Time) {
	id := d.store.table.Oldest(keys.Idle)
	if id == 0 {
		return 0, endOfTime
	}
	return id, d.forgetAt(id)
}

func (d *deadlines) forgetAt(id keys.ID) Time {
	return Time(d.store.table.Slot(id).Touched()).Add(d.store.rules.ForgetAfter)
}

// hasWorkBefore reports whether Advance would fire a deadline or forget a key, unless hosts are apart.
func (d *deadlines) hasWorkBefore(t Time) bool {
	_, due := orNever(d.store.table.Earliest())
	_, forgetAt := d.longestIdle()
	return due < t || forgetAt < max(d.now, t)
}
