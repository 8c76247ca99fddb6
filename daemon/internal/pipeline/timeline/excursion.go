package timeline

import (
	"time"

	"riffle/engine"
)

// maxLinesAhead is how far the look after a leap forward may go. Taken for a silence, that
// leap would time keys out. So the look goes on until the log has run for Far after it.
const maxLinesAhead = 100_000

// excursion is a run of strays. Its zero value has none.
type excursion struct {
	// first and last are the strays' readings, and back is that of the line after them.
	first, last, back engine.Time
	returnLine        int64
}

// findReturn looks for the line with which the log returns to its time, after a leap at an index.
func (b *Backlog) findReturn(index int, newest engine.Time) (found excursion, isKnown bool) {
	leap := b.Readings[index]
	away := leap.At
	end := leap.Line + LinesAhead
	if leap.At > newest {
		end = leap.Line + maxLinesAhead
	}
	isLastBack := false
	for _, r := range b.Readings[index+1:] {
		if r.Line >= end {
			break
		}
		// A clock that was set back reaches the old time too, but line by line. A return is a leap of its own.
		isBack := !isNear(r.At, away) && r.At > newest.Add(-Far) && Between(newest, r.At).Abs() < Between(away, r.At).Abs()
		if isBack && found.returnLine == 0 {
			found = excursion{first: leap.At, last: away, back: r.At, returnLine: r.Line}
		}
		if isBack && (isLastBack || !mayBeDownload(Between(newest, leap.At), Between(r.At, away))) {
			return found, true
		}
		isLastBack = isBack
		if isNear(r.At, away) {
			away = max(away, r.At)
		}
		if r.At >= leap.At.Add(Far) {
			end = min(end, leap.Line+LinesAhead)
		}
	}
	if !isLastBack {
		found = excursion{}
	}
	return found, b.Read >= end
}

// mayBeDownload reports whether one line that is back after a leap may be the stray itself. The log has then returned only if it stays back.
//
// 10:00, 10:50, 10:09 and 10:51: after a quiet spell, a download has ended that is dated by its start.
func mayBeDownload(leap, back time.Duration) bool {
	const longest, zoneStep, betweenLines = 2 * time.Hour, 30 * time.Minute, 2 * time.Minute
	zone := leap.Round(zoneStep)
	isOtherZone := (leap-zone).Abs() <= betweenLines && (back-zone).Abs() <= betweenLines
	return leap > 0 && back < longest && !isOtherZone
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
