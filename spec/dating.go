package spec

import (
	"bytes"

	"riffle/spec/internal/stamp"
)

// usualTimeFields are tried in this order, after the field that the spec names.
// Those after the first four are OpenTelemetry's.
var usualTimeFields = []string{
	"time", "ts", "timestamp", "@timestamp",
	"timeUnixNano", "time_unix_nano", "observedTimeUnixNano", "observed_time_unix_nano",
}

// noField stands for a field that a spec does not have.
const noField = -1

// timeFields are the fields that may date a spec's lines.
type timeFields struct {
	// named is the spec's time.field, or noField.
	named int
	// usual are those of usualTimeFields that the spec's lines can have.
	usual []int
	// date and timeOfDay make a timestamp together. timeOfDay is the named field, if there is one.
	date, timeOfDay int
}

// stamp returns an opened line's time, or else its source's. isMisfit says that
// the spec's time.field or time.layout failed on the line.
func (r *lineReader) stamp(s *Spec) (at stamp.Stamp, isMisfit bool) {
	at, isMisfit = r.ownStamp(s)
	// A source knows the day too, so it beats a time of day that the spec did not ask for.
	if at.Kind == stamp.None || at.Kind == stamp.Dayless && !s.stamps.HasLayout() {
		if fromSource := r.sourceStamp(); fromSource.Kind != stamp.None {
			return fromSource, isMisfit
		}
	}
	return at, isMisfit
}

func (r *lineReader) ownStamp(s *Spec) (at stamp.Stamp, isMisfit bool) {
	if s.time.named != noField {
		value, found, _ := r.value(s, s.time.named)
		if found {
			at = r.namedStamp(s, value)
			if at.Kind == stamp.None {
				return r.certainStamp(s), true
			}
			return at, false
		}
	}
	if len(s.time.usual) > 0 {
		at = r.usualStamp(s, s.stamps.Field)
		if at.Kind == stamp.None {
			at = r.splitStamp(s)
		}
	}
	if at.Kind == stamp.None {
		at = s.stamps.Line(r.line)
	}
	if at.Kind == stamp.None && s.stamps.HasLayout() {
		return r.certainStamp(s), true
	}
	return at, false
}

// namedStamp reads the value of the spec's time.field.
func (r *lineReader) namedStamp(s *Spec, value []byte) stamp.Stamp {
	at := s.stamps.Field(value)
	if at.Kind == stamp.Absolute && at.Nanos == 0 {
		// OpenTelemetry writes 0 for an unknown time, and then has another.
		if other := r.usualStamp(s, s.stamps.Field); other.Kind != stamp.None {
			return other
		}
	}
	if at.Kind == stamp.None {
		at = r.splitStamp(s)
	}
	if at.Kind != stamp.None || s.stamps.HasLayout() {
		return at
	}
	at = s.stamps.TimeOfDay(value)
	if at.Kind == stamp.None {
		return at
	}
	// The field may be only the end of the line's timestamp.
	if whole := r.certainStamp(s); whole.Kind != stamp.None {
		return whole
	}
	return at
}

// usualStamp returns the time in the first of the usual fields that read can make sense of.
func (r *lineReader) usualStamp(s *Spec, read func(value []byte) stamp.Stamp) stamp.Stamp {
	for _, field := range s.time.usual {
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
func (r *lineReader) splitStamp(s *Spec) stamp.Stamp {
	if s.time.date == noField {
		return stamp.Stamp{}
	}
	date, hasDate, _ := r.own(s.time.date)
	timeOfDay, hasTime, _ := r.own(s.time.timeOfDay)
	if !hasDate || !hasTime {
		return stamp.Stamp{}
	}
	// After a timestamp, the two fields are part of the message, as in a booking.
	before, _, _ := bytes.Cut(r.line, date)
	if s.time.named == noField && s.stamps.Line(before).Kind != stamp.None {
		return stamp.Stamp{}
	}
	return s.stamps.DateAndTime(date, timeOfDay)
}

// certainStamp is for a line on which the spec's settings have failed. It
// returns only a timestamp that cannot be a date which the message quotes.
func (r *lineReader) certainStamp(s *Spec) stamp.Stamp {
	at := r.usualStamp(s, s.stamps.RecogniseField)
	if at.Kind == stamp.None {
		at = s.stamps.Leading(r.line)
	}
	if at.Kind == stamp.Dayless {
		return stamp.Stamp{} // the part that did not fit may be its date
	}
	return at
}

// stampOf returns the time of any line, event or not.
func (r *lineReader) stampOf(s *Spec, number int) stamp.Stamp {
	line := r.input.Lines[number]
	outcome := r.open(s, number, line)
	if outcome != opened && s.format == formatJSON {
		r.parsed = r.record.JSON(line, s.read)
	}
	at, _ := r.stamp(s)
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
