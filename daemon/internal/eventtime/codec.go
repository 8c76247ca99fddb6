package eventtime

import (
	"encoding/binary"
	"time"

	"riffle/daemon/internal/wire"
	"riffle/engine"
)

// Stored format 1 has only events, and marks that are events with these numbers.
// What it has no room for goes in an extension, which a release that does not
// know of it skips. That lets the members of a fleet be of different releases.
const (
	gapMark  = -1
	timeMark = -2
)

// Record is an item in stored format 1.
type Record struct {
	// Event is dated in the spec's time, which is the best that a reader can do without Extension.
	Event     engine.Event
	Extension []byte
}

// Encode fills in r, reusing its extension's memory. The item's place is not part of it.
func (it *Item) Encode(r *Record) {
	r.Extension = r.Extension[:0]
	switch it.Kind {
	case Event:
		r.Event = *it.Event
		r.Event.At = it.moment()
		if it.Clock != (engine.LogClock{Source: it.Clock.Source}) || it.Event.Links != nil {
			r.Extension = it.appendExtension(r.Extension)
		}
	case Gap:
		r.Event = engine.Event{Number: gapMark, At: it.Time, Source: it.Clock.Source}
	case Watermark:
		r.Event = engine.Event{Number: timeMark, At: it.Time}
	case Reading, CaughtUp, Beginning, Rejoining:
		r.Event = engine.Event{Number: timeMark, At: engine.NoTime, Source: it.Clock.Source}
		r.Extension = it.appendExtension(r.Extension)
	}
}

func (it *Item) appendExtension(out []byte) []byte {
	var detached byte
	if it.Clock.Detached {
		detached = 1
	}
	out = append(out, byte(it.Kind), detached)
	out = wire.AppendBytes(out, it.Clock.Name)
	out = binary.AppendVarint(out, int64(it.Clock.Skew))
	if it.Kind != Event {
		out = binary.AppendVarint(out, int64(it.Time))
	}
	if it.Kind == CaughtUp {
		out = binary.AppendVarint(out, it.Wall.UnixNano())
	}
	if it.Kind == Event && it.Event.Links != nil {
		out = appendLinks(out, it.Event.Links)
	}
	return out
}

// appendLinks writes an empty alias for none, which no key that has parts can be.
func appendLinks(out []byte, links *engine.Links) []byte {
	out = wire.AppendBytes(out, links.Alias)
	out = binary.AppendUvarint(out, uint64(len(links.Values)))
	for _, value := range links.Values {
		out = wire.AppendBytes(out, value.Name)
		out = binary.AppendUvarint(out, value.Digest)
		out = wire.AppendBytes(out, value.Text)
	}
	return out
}

func readLinks(in *wire.Reader) *engine.Links {
	links := &engine.Links{}
	if alias := in.Bytes(); len(alias) > 0 {
		links.Alias = alias
	}
	for n := in.Uint(); n > 0 && !in.Bad; n-- {
		links.Values = append(links.Values, engine.Value{Name: string(in.Bytes()), Digest: in.Uint(), Text: in.Bytes()})
	}
	return links
}

// Decode fills in all of an item but its place, and reports whether r is sound
// for a spec with that many events. The item then points into r, which it changes.
func (it *Item) Decode(r *Record, events int) bool {
	*it = Item{Place: it.Place, Time: r.Event.At, Clock: engine.LogClock{Source: r.Event.Source}}
	switch number := r.Event.Number; {
	case number == gapMark:
		it.Kind = Gap
	case number == timeMark:
		it.Kind = Watermark
	case number >= 0 && number < events:
		it.Kind = Event
		it.Event = &r.Event
		it.Event.Links = nil
	default:
		return false
	}
	return len(r.Extension) == 0 || it.readExtension(r.Extension)
}

func (it *Item) readExtension(extension []byte) bool {
	in := wire.Reader{Rest: extension}
	kind := Kind(in.Uint())
	it.Clock.Detached = in.Uint() == 1
	it.Clock.Name = string(in.Bytes())
	it.Clock.Skew = time.Duration(in.Int())
	switch {
	case it.Kind == Event && kind == Event:
		it.Event.At = it.Event.At.Add(-it.Clock.Skew)
		if len(in.Rest) > 0 {
			it.Event.Links = readLinks(&in)
		}
	case it.Kind == Watermark && (kind == Reading || kind == Beginning || kind == Rejoining):
		it.Kind = kind
		it.Time = engine.Time(in.Int())
	case it.Kind == Watermark && kind == CaughtUp:
		it.Kind = kind
		it.Time = engine.Time(in.Int())
		it.Wall = time.Unix(0, in.Int())
	default:
		return false
	}
	return !in.Bad
}

// IsEvent reports whether the record is a line's event.
func (r *Record) IsEvent() bool { return r.Event.Number >= 0 }

// Carrier returns a mark that means nothing in format 1, and has the record's
// extension for its text. In a fleet's message it goes before the record's event.
func (r *Record) Carrier() engine.Event {
	return engine.Event{Number: timeMark, At: engine.NoTime, Text: r.Extension}
}

// Carried returns the extension that e carries, or nil.
func Carried(e *engine.Event) []byte {
	if e.Number != timeMark || len(e.Text) == 0 {
		return nil
	}
	return e.Text
}
