package timeline

import (
	"time"

	"riffle/engine"
)

// maxLinesAhead is how far the look after a leap forward may go. Taken for a silence, that
// leap would time keys out. So the look goes on until the log has run for Far after it.
const maxLinesAhead = 100_000

// maxResent is how many lines may lead back to the log's time one by one. A shipper that sends them
// again looks just like a clock that was set back, but taken for one it would make time pass twice.
const maxResent = 256

// excursion is a run of strays. Its zero value has none.
type excursion struct {
	// first and last are the strays' readings, and back is that of the line after them.
	first, last, back engine.Time
	returnLine        int64
}

// findReturn looks for the line with which the log returns to its time, after a leap at an index.
func (b *Backlog) findReturn(index int, newest engine.Time) (found excursion, isKnown bool) {
	leap := b.Readings[index]
	end := leap.Line + LinesAhead
	// Where lines are expected to come again, only a step to another zone is likelier to be the clock's.
	_, isZone := nearestZone(Between(newest, leap.At))
	isResent := b.MayBeResent && leap.At < newest && !isZone
	if leap.At > newest || isResent {
		end = leap.Line + maxLinesAhead
	}
	previous, wasBack := leap.At, false
	for _, r := range b.Readings[index+1:] {
		if r.Line >= end {
			return excursion{}, true
		}
		isBack := r.At > newest.Add(-Far) && !isNear(r.At, leap.At) && Between(newest, r.At).Abs() < Between(leap.At, r.At).Abs()
		if leap.At < newest && !isResent && isNear(r.At, previous) && r.Line >= leap.Line+maxResent {
			isBack = false
		}
		if isBack && found.returnLine == 0 {
			found = excursion{first: leap.At, last: previous, back: r.At, returnLine: r.Line}
		}
		if isBack && (wasBack || !mayBeDownload(Between(newest, leap.At), Between(r.At, previous))) {
			return found, true
		}
		previous, wasBack = r.At, isBack
		if r.At >= leap.At.Add(Far) && !isResent {
			end = min(end, leap.Line+LinesAhead)
		}
	}
	// A line that is back and has none after it counts, unless the log had run on for long before it.
	if !wasBack || !isNear(found.first, found.last) {
		found = excursion{}
	}
	return found, b.Read >= end
}

// mayBeDownload reports whether one line that is back after a leap may be the stray itself. The log has
// then returned only if it stays back. That is no doubt if both steps are the difference between two zones.
//
// 10:00, 10:50, 10:09 and 10:51: after a quiet spell, a download has ended that is dated by its start.
func mayBeDownload(leap, back time.Duration) bool {
	zone := leap.Round(30 * time.Minute)
	betweenLines := max(2*time.Minute, zone/60)
	isOtherZone := (leap-zone).Abs() <= betweenLines && (back-zone).Abs() <= betweenLines
	return leap > 0 && back <= ZoneSpan && !isOtherZone
}

// bounds returns when a stray can have happened. One that is ten minutes after the run's first, by
// its own clock, was at least that long after the log's last line. That keeps a run from looking like a burst.
func (e excursion) bounds(reading, newest engine.Time) (earliest, latest engine.Time) {
	earliest, latest = min(newest, e.back), max(newest, e.back)
	sinceFirst, untilLast := Between(e.first, reading), Between(reading, e.last)
	if sinceFirst < 0 || untilLast < 0 || Between(e.first, e.last) > Between(newest, e.back) {
		return earliest, latest
	}
	return earliest.Add(sinceFirst), latest.Add(-untilLast)
}
