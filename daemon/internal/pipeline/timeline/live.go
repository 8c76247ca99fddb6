package timeline

import (
	"time"

	"riffle/engine"
)

// leastTrail is about what writing a line takes. A log that trails the wall clock by less is not late.
const leastTrail = 20 * time.Millisecond

// Arrival is when lines reached a live log.
type Arrival struct {
	// Written may be from another machine's clock, as a file server's is. Read is from this one's, and is no earlier.
	Written, Read time.Time
	// MayBeFast leaves a clock that is under Far ahead as it is. That is for a log whose times are sorted among another's, or compared with a schedule.
	MayBeFast bool
}

// trail is how long before its arrival a line is dated. Only this machine's clock can show that it is dated after.
func (a Arrival) trail(at engine.Time) time.Duration {
	return max(Between(at, TimeOf(a.Written)), min(0, Between(at, TimeOf(a.Read))))
}

// Live places lines that were read as they were written.
func (t Timeline) Live(readings []Reading, a Arrival) Plan {
	p := Plan{After: t.Resumable()}
	for _, r := range readings {
		isAtItsWord := p.After.takesAtItsWord(r.At, a)
		p.After.check(r.At, a)
		if isAtItsWord {
			p.After.Newest = max(p.After.Newest, r.At)
			p.showTrail(r, a)
			continue
		}
		// 08:00:00 and 10:00:01, a second apart: a sender in another zone. Its line is placed at its arrival.
		p.changeClock(r, p.After.offsetFor(r.At, a))
		if p.After.Offset == 0 {
			p.showTrail(r, a)
		}
	}
	return p
}

func (t *Timeline) takesAtItsWord(reading engine.Time, a Arrival) bool {
	trail := a.trail(reading.Add(t.Offset))
	_, isZoneApart := nearestZone(trail)
	switch {
	case t.Newest == engine.NoTime:
		return false
	case isNear(reading, t.Newest) && (trail < Far || a.trail(t.Now()) >= Far):
		// It follows on from the newest line. If it is far behind the wall clock, so is the whole log.
		return true
	case t.Wall == Unchecked:
		// A replay of last year's log, and then a line of today: no year has passed.
		return false
	case trail.Abs() < Far:
		// 22:00, and at 06:00 a line that says 06:00: a quiet night.
		return true
	default:
		// 10:00, and at 12:00 a line that says 10:20: a shipper was held up, and sends what it has kept.
		return reading > t.Newest && trail > 0 && !isZoneApart
	}
}

// showTrail takes how far a line trails the wall clock for lateness. A buffer that is flushed every 5 seconds shows up to 5.
func (p *Plan) showTrail(r Reading, a Arrival) {
	trail := a.trail(r.At.Add(p.After.Offset))
	if trail >= Far {
		trail = Between(r.At, p.After.Newest) // the whole log is behind, which CatchUp will see to
	}
	if trail >= leastTrail && trail < Far {
		p.showLateness(r.Line, trail, TimeOf(a.Read))
	}
}

// CatchUp is for a log that has been read to its end, whose last dated line has that reading. From here on its time runs
// with the wall clock. The plan's marks are for after the last line, and have any change of the offset.
//
// The newest line says 08:00, and the file was written at 10:00. The log is two hours west, and its keys have not waited two hours.
func (t Timeline) CatchUp(last engine.Time, a Arrival) Plan {
	p := Plan{After: t}
	p.After.check(last, a)
	if by := p.After.offsetFor(t.Newest, a) - t.Offset; by.Abs() > Rounding {
		p.After.Move(by)
		p.Marks = append(p.Marks, Mark{Kind: Moved, By: by})
	}
	p.showTrail(Reading{At: last}, a)
	return p
}

// lagOf is how far a reading's clock is behind the wall clock. As far as that is known to be fast, the time of writing is believed.
func (t *Timeline) lagOf(reading engine.Time, a Arrival) time.Duration {
	fast := min(t.Offset, 0)
	return a.trail(reading.Add(fast)) + fast
}

// check compares a reading with the wall clock.
func (t *Timeline) check(reading engine.Time, a Arrival) {
	t.Wall = max(t.Wall, Checked)
	if lag := t.lagOf(reading, a); lag >= -Rounding && lag < Far {
		t.Wall = OnTime
	}
}

// offsetFor returns what places a reading at its arrival, as far as lateness cannot explain the difference.
func (t *Timeline) offsetFor(reading engine.Time, a Arrival) time.Duration {
	lag := t.lagOf(reading, a)
	zone, isZone := nearestZone(lag)
	// No line is written before its time. If all say that they were, the log's clock is fast.
	isFast := lag < -Rounding && t.Wall != OnTime && !a.MayBeFast
	switch {
	case isZone:
		return zone
	case lag.Abs() >= Far || isFast:
		return lag
	default:
		return 0
	}
}

// nearestZone returns the difference between two zones that a lag is, if it is one.
func nearestZone(lag time.Duration) (offset time.Duration, isZone bool) {
	const drift = 15 * time.Second
	offset = lag.Round(Far)
	return offset, offset != 0 && lag.Abs() <= ZoneSpan && (lag-offset).Abs() <= drift
}
