package timeline

import (
	"slices"
	"sort"
	"time"

	"riffle/engine"
)

// LinesAhead is how many lines are looked at before any line is placed. How far
// a look goes depends only on the lines, and not on how they were cut into batches.
const LinesAhead = 1024

// Backlog is lines that may have been written long before they were read.
type Backlog struct {
	// Readings before the line End are to be placed, and the rest are only looked at.
	Readings []Reading
	End      int64
	// Read is the first line that has not been read. It is math.MaxInt64 if no more are to be waited for.
	Read int64
	// Future is a time that no line can have had when it was written.
	Future engine.Time
	// KeepsToReadings is for a log whose times are compared with another's, or with a schedule.
	// When its clock is set, the earlier lines are moved, and not the later ones.
	KeepsToReadings bool
	// MayBeResent is for a spec that expects lines to be sent again.
	MayBeResent bool
	// Live is nil for a finished log. IsBurst says that the first line was read as it was written, with too many others for one batch.
	Live    *Arrival
	IsBurst bool
}

// Backlog places lines by those that follow them, of which LinesAhead must have been read.
// It reports false if a leap needs more.
func (t Timeline) Backlog(b Backlog) (Plan, bool) {
	p := Plan{After: t}
	if len(b.Readings) == 0 || b.Readings[0].Line >= b.End {
		return p, true
	}
	if t.Newest == engine.NoTime {
		p.After.Newest = b.firstReading()
	}
	if b.IsBurst {
		p.showTrail(b.Readings[0], *b.Live)
	}
	if isTidy(p.After.Newest, b.Readings) {
		placed := len(b.Readings) - len(b.from(b.End))
		p.After.Newest, p.After.scout = b.Readings[placed-1].At, scout{}
		return p, true
	}
	if t.scout.nextLine == 0 {
		p.After.scout = scout{nextLine: b.Readings[0].Line, newest: p.After.Newest}
	}
	ahead := b.from(p.After.scout.nextLine)
	for i, r := range b.Readings {
		if r.Line >= b.End {
			break
		}
		isLeap := !isNear(r.At, p.After.Newest)
		if !isLeap {
			p.After.Newest = max(p.After.Newest, r.At)
		} else if !p.placeLeap(&b, i) {
			return p, false
		}
		// The scout cannot tell a silence from a stray. Where the log has gone on without it, it starts again.
		isLeftBehind := p.After.Newest > p.After.scout.newest && p.After.scout.nextLine > r.Line
		if isLeftBehind || isLeap && p.After.Newest == r.At {
			p.After.scout, ahead = scout{nextLine: r.Line, newest: r.At}, b.Readings[i:]
		}
		for ; len(ahead) > 0 && ahead[0].Line <= r.Line+LinesAhead; ahead = ahead[1:] {
			if by := p.After.scout.meet(ahead[0]); by > 0 {
				p.showLateness(r.Line, by, p.After.scout.newest.Add(p.After.Offset))
			}
		}
	}
	return p, true
}

// isTidy reports whether readings only move on from the newest, and never leap. Most logs need no more than this.
func isTidy(newest engine.Time, readings []Reading) bool {
	for _, r := range readings {
		if r.At < newest || !isNear(r.At, newest) {
			return false
		}
		newest = r.At
	}
	return true
}

// from returns the readings from a line on.
func (b *Backlog) from(line int64) []Reading {
	return b.Readings[sort.Search(len(b.Readings), func(i int) bool { return b.Readings[i].Line >= line }):]
}

// firstReading is where a log's time begins. A first line that says 2062 would hold
// it back from every other log, and one that says 1970 would be followed by decades of silence.
func (b *Backlog) firstReading() engine.Time {
	const endOf1970 = engine.Time(365 * 24 * time.Hour)
	first := b.Readings[0]
	at := slices.IndexFunc(b.Readings, func(r Reading) bool { return r.At > endOf1970 && r.At < b.Future })
	if at < 0 || b.Readings[at].Line > first.Line+LinesAhead {
		return first.At
	}
	return b.Readings[at].At
}

// scout goes LinesAhead ahead of the line that is being placed, and finds late lines before they matter.
//
// Two workers flush in turn: 10:00:00 to 10:00:05 of the one, and then the same of the other. A deadline at
// 10:00:03 must not pass with the first worker's lines, since its answer may be among the second's.
type scout struct {
	// nextLine is zero until it has met one.
	nextLine int64
	newest   engine.Time
}

// meet returns how late a line is, or zero.
func (s *scout) meet(r Reading) time.Duration {
	s.nextLine = r.Line + 1
	if !isNear(r.At, s.newest) {
		return 0
	}
	s.newest = max(s.newest, r.At)
	return time.Duration(s.newest - r.At)
}

// placeLeap is for a reading that is far from the log's time. It reports false if more lines must be read.
func (p *Plan) placeLeap(b *Backlog, index int) bool {
	t, r := &p.After, b.Readings[index]
	if r.Line >= t.excursion.returnLine {
		var isKnown bool
		t.excursion, isKnown = b.findReturn(index, t.Newest)
		if !isKnown {
			return false
		}
	}
	leap := Between(t.Newest, r.At)
	switch {
	case r.Line < t.excursion.returnLine:
		// 10:00:00, 18:00:01 and 10:00:02: a child process logs in UTC.
		earliest, latest := t.excursion.bounds(r.At, t.Newest)
		if leap > 0 {
			t.Other = OtherClock{Lead: Between(latest, r.At), Seen: t.Newest}
		}
		p.Marks = append(p.Marks, Mark{Line: r.Line, Kind: Stray, Earliest: earliest, Latest: latest})
	case leap < 0 && (index == len(b.Readings)-1 || b.Readings[index+1].Line >= r.Line+LinesAhead):
		// 10:00:00 and 09:20:00, and no more: one line does not show that the log stays back.
		latest := t.Newest
		if b.Live != nil {
			latest = max(latest, TimeOf(b.Live.Written).Add(-t.Offset))
		}
		p.Marks = append(p.Marks, Mark{Line: r.Line, Kind: Stray, Earliest: t.Newest, Latest: latest})
	case leap < 0:
		// 10:00:00, 09:00:01 and 09:00:02: the clock was set back.
		p.setClock(b, index, t.stepBack(leap))
	case r.At.Add(t.Offset) >= b.Future && t.Now() < b.Future:
		// 10:00:00 and 18:00:01, read at 10:00:02: eight hours have not passed.
		t.Generation++
		p.changeClock(r, t.Offset-leap)
	case t.mayReachOther(leap):
		// 08:00:00, 10:00:01, 08:00:02 and 10:00:03: the last line is from the eastern host too.
		p.setClock(b, index, min(leap, t.Other.Lead))
	default:
		// 22:00 and 06:00: a quiet night.
		t.Newest = r.At
	}
	return true
}

// stepBack returns how far a clock was set. Unless that was to another zone, its first line may be a late one.
func (t *Timeline) stepBack(leap time.Duration) time.Duration {
	if zone, isZone := nearestZone(leap); isZone {
		return zone
	}
	return leap + t.Lateness.At(t.Now()).By
}

// mayReachOther reports whether a leap forward may have landed on the other clock.
func (t *Timeline) mayReachOther(leap time.Duration) bool {
	const remembered = 24 * time.Hour
	least := t.Other.Lead - t.Lateness.At(t.Now()).By - time.Minute
	return t.Other.Lead > 0 && leap >= least && Between(t.Other.Seen, t.Newest) < remembered
}

// setClock goes on with a line whose clock has made a step in which no time passed.
func (p *Plan) setClock(b *Backlog, index int, step time.Duration) {
	t, r := &p.After, b.Readings[index]
	t.Generation++
	p.changeClock(r, t.Offset-step)
	if b.KeepsToReadings && t.Wall == Unchecked && (step > 0 || b.runsOnFrom(index)) {
		t.Move(step)
		p.Marks = append(p.Marks, Mark{Line: r.Line, Kind: Moved, By: step})
	}
}

// runsOnFrom reports whether the log has more than a few last lines after an index. Those are no reason to move its keys' deadlines back.
func (b *Backlog) runsOnFrom(index int) bool {
	first := b.Readings[index]
	return slices.ContainsFunc(b.Readings[index:], func(r Reading) bool {
		return r.Line < first.Line+LinesAhead && (r.At >= first.At.Add(Far) || r.Line >= first.Line+maxResent)
	})
}
