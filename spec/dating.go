package spec

import (
	"bytes"
	"time"

	"riffle/spec/internal/stamp"
	"riffle/spec/strictyaml"
)

// usualTimeFields are tried in this order, after the field that the spec names.
// Those after the first four are OpenTelemetry's.
var usualTimeFields = []string{
	"time", "ts", "timestamp", "@timestamp",
	"timeUnixNano", "time_unix_nano", "observedTimeUnixNano", "observed_time_unix_nano",
}

// noField stands for a field that a spec does not have.
const noField = -1

// timing is the time key of a spec or of an event.
type timing struct {
	// text is the same for equal settings. It is part of the spec's digest.
	text   string
	place  strictyaml.Position
	stamps *stamp.Parser
	// zone indexes Spec.zones.
	zone int32
	// named is the spec's time.field, or noField.
	named int
	// usual are those of usualTimeFields that the spec's lines can have.
	usual []int
	// date and timeOfDay make a timestamp together. timeOfDay is the named field, if there is one.
	date, timeOfDay int
	// plus is the field that says how long after its timestamp a line was written, in units, or noField.
	plus int
	unit time.Duration
}

// stamp returns an opened line's time, or else its source's. isMisfit says that
// the spec's time.field or time.layout failed on the line.
func (r *lineReader) stamp(s *Spec, t *timing) (at stamp.Stamp, isMisfit bool) {
	if t.named == noField && len(t.usual) == 0 {
		at = t.stamps.Likely(r.line, &r.minute)
		if at.Kind != stamp.None {
			return at.In(t.zone), false
		}
	}
	at, isMisfit = r.ownStamp(s, t)
	at = at.In(t.zone)
	// A source knows the day too, and quotes nothing. So it beats a doubtful time that the spec did not ask for.
	isDoubtful := at.Kind == stamp.Dayless || at.Position.IsProse()
	if at.Kind == stamp.None || isDoubtful && !t.stamps.HasLayout() {
		if fromSource := r.sourceStamp(); fromSource.Kind != stamp.None {
			return fromSource, isMisfit
		}
	}
	return at, isMisfit
}

func (r *lineReader) ownStamp(s *Spec, t *timing) (at stamp.Stamp, isMisfit bool) {
	if t.named != noField {
		value, found, _ := r.value(s, t.named)
		if found {
			at = r.namedStamp(t, value)
			if at.Kind == stamp.None {
				return r.certainStamp(t), true
			}
			return at, false
		}
	}
	if len(t.usual) > 0 {
		at = r.usualStamp(t, t.stamps.Field)
		if at.Kind == stamp.None {
			at = r.splitStamp(t)
		}
	}
	if at.Kind == stamp.None {
		at = t.stamps.Line(r.line)
	}
	if at.Kind == stamp.None && t.stamps.HasLayout() {
		return r.certainStamp(t), true
	}
	return at, false
}

// namedStamp reads the value of the spec's time.field.
func (r *lineReader) namedStamp(t *timing, value []byte) stamp.Stamp {
	at := t.stamps.Field(value)
	if at.Kind == stamp.Absolute && at.Nanos == 0 {
		// OpenTelemetry writes 0 for an unknown time, and then has another.
		if other := r.usualStamp(t, t.stamps.Field); other.Kind != stamp.None {
			return other
		}
	}
	if at.Kind == stamp.None {
		at = r.splitStamp(t)
	}
	if at.Kind != stamp.None || t.stamps.HasLayout() {
		return at
	}
	at = t.stamps.TimeOfDay(value)
	if at.Kind == stamp.None {
		return at
	}
	// The field may be only the end of the line's timestamp.
	if whole := r.certainStamp(t); whole.Kind != stamp.None {
		return whole
	}
	return at
}

// usualStamp returns the time in the first of the usual fields that read can make sense of.
func (r *lineReader) usualStamp(t *timing, read func(value []byte) stamp.Stamp) stamp.Stamp {
	for _, field := range t.usual {
		value, found, _ := r.own(field)
		if !found {
			continue
		}
		// A field that only happens to be called time may be a duration, such as 0.25.
		at := read(value)
		if at.IsPlausible() || at.Kind != stamp.None && bytes.IndexByte(value, ':') >= 0 {
			return at
		}
	}
	return stamp.Stamp{}
}

// splitStamp reads a date and a time of day that have a field each.
func (r *lineReader) splitStamp(t *timing) stamp.Stamp {
	if t.date == noField {
		return stamp.Stamp{}
	}
	date, hasDate, _ := r.own(t.date)
	timeOfDay, hasTime, _ := r.own(t.timeOfDay)
	if !hasDate || !hasTime {
		return stamp.Stamp{}
	}
	// After a timestamp, the two fields are part of the message, as in a booking.
	before, _, _ := bytes.Cut(r.line, date)
	if t.named == noField && t.stamps.Line(before).Kind != stamp.None {
		return stamp.Stamp{}
	}
	return t.stamps.DateAndTime(date, timeOfDay)
}

// certainStamp is for a line on which the spec's settings have failed. It
// returns only a timestamp that cannot be a date which the message quotes.
func (r *lineReader) certainStamp(t *timing) stamp.Stamp {
	at := r.usualStamp(t, t.stamps.RecogniseField)
	if at.Kind == stamp.None {
		at = t.stamps.Leading(r.line)
	}
	if at.Kind == stamp.Dayless {
		return stamp.Stamp{} // the part that did not fit may be its date
	}
	return at
}

func (r *lineReader) sourceStamp() stamp.Stamp {
	if r.input.Time == nil {
		return stamp.Stamp{}
	}
	at := r.input.Time(r.number)
	if at.IsZero() {
		return stamp.Stamp{}
	}
	return stamp.Stamp{Nanos: at.UnixNano(), Kind: stamp.Absolute}
}
