package alert

import (
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/overdue"
)

// stage is where an entry is in its life. It follows from the fields that are stored.
//
//	waiting → delivered → resolution
//
// An entry outlasts its delivery only for a receiver that is told of recoveries.
type stage uint8

const (
	// waiting is in queue.entries, to be sent.
	waiting stage = iota
	// delivered is in queue.delivered, and fires at the receiver.
	delivered
	// resolution has had all of its violations recover. It is in queue.entries again, to say so.
	resolution
)

// entry is a message with what became of it. It is stored.
type entry struct {
	Message Message `json:"message"`
	// Made is when the entry began to wait, which a resolution does for a second time.
	Made time.Time `json:"made"`
	// Due is set for a waiting count, which grows until then and until it is sent.
	Due time.Time `json:"due,omitzero"`
	// Delivered is zero while the entry waits for the first time. Host delivered it.
	Delivered time.Time `json:"delivered,omitzero"`
	Host      string    `json:"host,omitempty"`

	// Uncleared counts the entry's violations that have not recovered, and Timeouts has the ids of those that still can.
	// A count of several partitions is one entry for each. Once delivered they all have the whole message.
	Uncleared int                 `json:"uncleared,omitempty"`
	Timeouts  map[string]struct{} `json:"timeouts,omitempty"`
	// Recovery is the latest, or nil.
	Recovery *overdue.Recovery `json:"recovery,omitempty"`

	// alert names what a delivered entry fires at its receiver.
	alert string
	// owner is the partition whose checkpoint has the entry.
	owner int
	// bytes is about what the message takes, or zero until that is needed.
	bytes int
	// sending lasts from the first attempt at the entry's message until that is delivered or given up on.
	sending bool
	entryStore
}

func (e *entry) isCleared() bool { return e.Uncleared == 0 && e.Recovery != nil }
func (e *entry) canClear() bool {
	return e.isCleared() || e.Uncleared > 0 && len(e.Timeouts) == e.Uncleared
}
func (e *entry) stage() stage {
	switch {
	case e.Delivered.IsZero():
		return waiting
	case e.isCleared():
		return resolution
	default:
		return delivered
	}
}

// goesWith reports whether two waiting entries are counts of one spec.
func (e *entry) goesWith(other *entry) bool {
	return !e.Due.IsZero() && !other.Due.IsZero() && e.Message.Spec == other.Message.Spec
}

func without(entries, gone []*entry) []*entry {
	if len(gone) == 0 {
		return entries
	}
	isGone := make(map[*entry]bool, len(gone))
	for _, e := range gone {
		isGone[e] = true
	}
	return slices.DeleteFunc(entries, func(e *entry) bool { return isGone[e] })
}

// those returns a new list of the entries that fit.
func those(entries []*entry, fits func(*entry) bool) (found []*entry) {
	for _, e := range entries {
		if fits(e) {
			found = append(found, e)
		}
	}
	return found
}
