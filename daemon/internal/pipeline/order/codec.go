package order

import (
	"cmp"
	"encoding/binary"
	"time"

	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/state/wire"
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
		r.Event.At = it.Moment()
		// A reader that knows no doubt must not let a stray move the time.
		r.Event.Arrival = r.Event.Arrival || it.Doubt > 0
		if it.Clock != (engine.LogClock{Source: it.Clock.Source}) || it.Event.Links != nil || it.hasSlack() {
			r.Extension = it.appendExtension(r.Extension)
		}
	case Gap:
		r.Event = engine.Event{Number: gapMark, At: it.Time, Source: it.Clock.Source}
	case Watermark:
		r.Event = engine.Event{Number: timeMark, At: it.Time}
	case ClockState, CaughtUp, Beginning, Rejoining, Lateness, Naming:
		r.Event = engine.Event{Number: timeMark, At: engine.NoTime, Source: it.Clock.Source}
		r.Extension = it.appendExtension(r.Extension)
	}
}

// hasSlack reports whether the extension goes on after the links.
func (it *Item) hasSlack() bool {
	return it.Doubt != 0 || it.Delay != 0 || it.Log.ID != 0 || it.hasDigests()
}

// hasDigests reports whether the extension goes on after the log.
func (it *Item) hasDigests() bool {
	links := it.Event.Links
	return links != nil && (links.Distinct != 0 || links.Line != 0)
}

// These clocks are no log's. A Lateness or a Naming is stored as a ClockState of one, which means nothing to a reader that does not know the kind.
const latenessClock, namingClock = "lateness", "naming"

// appendExtension writes the kind, a zero, the clock, and what the kind has. A reader skips what follows the fields that it knows.
func (it *Item) appendExtension(out []byte) []byte {
	kind, clock := it.Kind, it.Clock.Name
	if kind == Lateness {
		kind, clock = ClockState, latenessClock
	}
	if kind == Naming {
		kind, clock = ClockState, namingClock
	}
	out = append(out, byte(kind), 0)
	out = wire.AppendBytes(out, clock)
	out = binary.AppendVarint(out, int64(it.Clock.Skew))
	switch it.Kind {
	case Event:
		if it.Event.Links != nil || it.hasSlack() {
			out = appendLinks(out, cmp.Or(it.Event.Links, new(engine.Links)))
		}
		if it.hasSlack() {
			out = appendInts(out, int64(it.Doubt), int64(it.Delay))
		}
		if it.Log.ID != 0 || it.hasDigests() {
			out = appendLog(out, it.Log)
		}
		if it.hasDigests() {
			out = binary.AppendUvarint(out, it.Event.Links.Distinct)
			out = binary.AppendUvarint(out, it.Event.Links.Line)
		}
		return out
	case CaughtUp:
		// A reader that knows no lateness takes the clock to be that much slower, which comes to the same for the log's own keys.
		return appendInts(out, int64(it.Time.Add(-it.Late.By)), it.Wall.UnixNano(), int64(it.Late.By), int64(it.Late.Until))
	case Lateness:
		return appendInts(out, int64(engine.NoTime), int64(it.Late.By), int64(it.Late.Until))
	case Naming:
		out = appendInts(out, int64(engine.NoTime))
		return wire.AppendBytes(wire.AppendBytes(wire.AppendBytes(out, it.Origin.Host), it.Origin.Name), it.Origin.GapGroup)
	default:
		return appendInts(out, int64(it.Time))
	}
}

func appendInts(out []byte, values ...int64) []byte {
	for _, value := range values {
		out = binary.AppendVarint(out, value)
	}
	return out
}

// appendLog writes the precision twice over, plus one if the log has rivals.
func appendLog(out []byte, log Log) []byte {
	precision := uint64(log.Precision) << 1
	if log.HasRivals {
		precision++
	}
	return binary.AppendUvarint(binary.AppendUvarint(out, log.ID), precision)
}

func readLog(in *wire.Reader) Log {
	id, precision := in.Uint(), in.Uint()
	return Log{ID: id, Precision: time.Duration(precision >> 1), HasRivals: precision&1 == 1}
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
	in.Uint() // it said whether the offset was a guess
	it.Clock.Name = string(in.Bytes())
	it.Clock.Skew = time.Duration(in.Int())
	switch {
	case it.Kind == Event && kind == Event:
		it.readEvent(&in)
	case it.Kind == Watermark && kind == ClockState && it.Clock.Name == latenessClock:
		it.Kind, it.Clock.Name = Lateness, ""
		it.Time = engine.Time(in.Int())
		it.Late = readLate(&in)
	case it.Kind == Watermark && kind == ClockState && it.Clock.Name == namingClock:
		it.Kind, it.Clock.Name = Naming, ""
		it.Time = engine.Time(in.Int())
		it.Origin = &origin.Origin{Host: string(in.Bytes()), Name: string(in.Bytes()), GapGroup: string(in.Bytes())}
	case it.Kind == Watermark && (kind == ClockState || kind == Beginning || kind == Rejoining):
		it.Kind = kind
		it.Time = engine.Time(in.Int())
	case it.Kind == Watermark && kind == CaughtUp:
		it.Kind = kind
		it.Time = engine.Time(in.Int())
		it.Wall = time.Unix(0, in.Int())
		it.Late = readLate(&in)
		it.Time = it.Time.Add(it.Late.By)
	default:
		return false
	}
	return !in.Bad
}

func (it *Item) readEvent(in *wire.Reader) {
	it.Event.At = it.Event.At.Add(-it.Clock.Skew)
	if len(in.Rest) > 0 {
		it.Event.Links = readLinks(in)
	}
	if len(in.Rest) > 0 {
		it.Doubt, it.Delay = time.Duration(in.Int()), time.Duration(in.Int())
		it.Event.Arrival = it.Event.Arrival && it.Doubt == 0
	}
	if len(in.Rest) > 0 {
		it.Log = readLog(in)
	}
	if len(in.Rest) > 0 {
		it.Event.Links.Distinct = in.Uint()
		it.Event.Links.Line = in.Uint()
	}
}

func readLate(in *wire.Reader) timeline.Late {
	if len(in.Rest) == 0 {
		return timeline.Late{}
	}
	return timeline.Late{By: time.Duration(in.Int()), Until: engine.Time(in.Int())}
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
