package ingest

import (
	"slices"
	"time"

	"riffle/daemon/internal/hold"
	"riffle/engine"
)

// Pace relates a log's time to the wall clock. A log may be buffered, replayed
// or written in another zone, so its time is taken to move on from its latest
// line, and not to be the wall clock's.
type Pace struct {
	// Latest is the latest line's time, or engine.NoTime before the first.
	Latest engine.Time `json:"latest"`
	// Offset is log time less wall time.
	Offset time.Duration `json:"offset"`
}

// At returns the log's time at a moment, or engine.NoTime.
func (p Pace) At(wall time.Time) engine.Time {
	if p.Latest == engine.NoTime || wall.IsZero() {
		return engine.NoTime
	}
	return engine.Time(wall.UnixNano()).Add(p.Offset)
}

// routeClock is stored.
type routeClock struct {
	Pace
	// Gap is when a gap was reported whose warmup window has yet to be opened.
	Gap time.Time `json:"gap,omitzero"`
}

// event runs the clock ahead of the wall only while the newest event is.
func (c *routeClock) event(e *engine.Event, written time.Time, now engine.Time) {
	switch {
	case e.At >= now:
		c.Pace = Pace{now, time.Duration(e.At - now)}
	case e.At >= c.Latest:
		c.set(e.At, written)
	default:
		c.Offset = min(c.Offset, 0)
	}
}

// line is for a dated line that is no event.
func (c *routeClock) line(at engine.Time, written time.Time, now engine.Time) {
	if at > c.Latest && at < now && c.Offset <= 0 {
		c.set(at, written)
	}
}

func (c *routeClock) set(at engine.Time, written time.Time) {
	c.Pace = Pace{at, min(0, at.UTC().Sub(written))}
}

// openWindow tells the lane the log's time at the last gap, given its time t at
// a later moment. A quiet log would otherwise begin its warmup hours late.
func (r *route) openWindow(t engine.Time, wall time.Time, rank int, limit hold.Place) {
	if r.clock.Gap.IsZero() {
		return
	}
	if since := wall.Sub(r.clock.Gap); since > 0 {
		t = t.Add(-since)
		r.Lane.Take(&engine.Event{Number: hold.TimeMark, At: t}, hold.Place{At: t, Rank: rank}, limit)
	}
	r.clock.Gap = time.Time{}
}

// through is the latest moment such that all that was written before it has been admitted.
func (r *route) through(now time.Time) time.Time {
	through := now
	earlier := func(t time.Time) {
		if t.Before(through) {
			through = t
		}
	}
	for _, f := range r.feeds {
		if f.seen.phase == starting || slices.ContainsFunc(f.behind, func(s *stream) bool { return s.awaited }) {
			return time.Time{}
		}
		earlier(f.surveyedAt(now))
		for _, s := range f.behind {
			earlier(s.through)
		}
	}
	return through
}

// tick lets the wall clock move the lane on, if it has a deadline that has come.
func (p *Pipeline) tick(r *route) {
	const pollEvery, surveyEvery = 50 * time.Millisecond, 10 * time.Millisecond
	now := time.Now()
	overdue := func() (time.Time, bool) {
		due := r.Lane.Due()
		if due == engine.NoTime || r.clock.Latest == engine.NoTime {
			return time.Time{}, false
		}
		wall := due.Add(-r.clock.Offset).UTC().Add(time.Millisecond)
		if wall.Before(p.quietUntil) {
			wall = p.quietUntil
		}
		if wall.After(now) {
			p.pumpBy(wall)
		}
		return wall, !wall.After(now)
	}
	if _, is := overdue(); !is {
		return
	}
	through, limit := r.through(now), r.limit(nil)
	if t := min(r.clock.At(through), limit.At); t != engine.NoTime {
		r.openWindow(t, through, 0, limit)
		r.Lane.Tick(t)
	}
	wall, is := overdue()
	if !is {
		return
	}
	p.pumpBy(now.Add(pollEvery))
	for _, f := range r.feeds {
		if rested := f.seen.surveyed.Add(max(surveyEvery, surveyShare*f.seen.surveyCost)); f.surveyedAt(now).Before(wall) && now.Before(rested) {
			p.pumpBy(rested)
		} else if f.surveyedAt(now).Before(wall) {
			f.survey()
		}
	}
}
