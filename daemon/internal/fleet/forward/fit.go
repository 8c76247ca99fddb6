package forward

import (
	"slices"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
)

// fit is what had to be done to an item for it to go into a message.
type fit uint8

const (
	// whole has all that a violation would show.
	whole fit = iota
	// shortened has lost some of its text or fields, which changes no verdict.
	shortened
	// tooLarge is not sent.
	tooLarge
	fits
)

func (f fit) reason() string {
	if f == shortened {
		return notice.Shortened
	}
	return notice.Oversized
}

const (
	// A violation shows no more of a line or a field than mostText. Less than leastText is of no use.
	mostText, leastText = 17 << 10, 64
	// messageFraming is the most that a message's header and compression add to its entries.
	messageFraming = 64
)

// sizeOf is at least what a record takes in a message, beside its spec's name.
func sizeOf(r *order.Record) int {
	const numbers, lengths = 128, 8 // for the event and a carrier, and for each field
	e := &r.Event
	size := numbers + len(r.Extension) + len(e.Key) + len(e.Source) + len(e.Text)
	for _, f := range e.Fields {
		size += lengths + len(f.Name) + len(f.Value)
	}
	return size
}

// fitInto cuts a record's text and fields until it takes no more than room.
func fitInto(room int, r *order.Record) fit {
	r.Event.Text = r.Event.Text[:min(len(r.Event.Text), mostText)]
	if sizeOf(r) <= min(room, mostText) {
		return whole
	}
	r.Event.Fields = slices.Clone(r.Event.Fields) // they are the batch's
	outcome := whole
	for longest := mostText; longest >= leastText; longest /= 2 {
		r.Event.Text = r.Event.Text[:min(len(r.Event.Text), longest)]
		for i := range r.Event.Fields {
			value := &r.Event.Fields[i].Value
			*value = (*value)[:min(len(*value), longest)]
		}
		if sizeOf(r) <= room {
			return outcome
		}
		outcome = shortened
	}
	return tooLarge
}
