package merge

import (
	"math"
	"time"

	"riffle/daemon/internal/pipeline/timeline"
)

// A batch is admitted whole or not at all, so each spec first plans it. The lines that a plan
// looks ahead at stay in their batches meanwhile, and the stream's position does not pass them.

const (
	// maxQueuedBytes is for all streams' waiting batches together. Leaps are rare, but every
	// stream looks for late lines, so that stops sooner. It is enough for about 200 logs.
	maxQueuedBytes, maxQueuedForLateLines = 256 << 20, 32 << 20
	// maxBytesAhead is for one stream's. It ends a look ahead through very long lines.
	maxBytesAhead = 8 << 20
	// writerWait is how long a plan waits for lines that have not been written yet.
	writerWait = 2 * time.Second
	// readerWait is how long a plan waits for the next batch of a backlog, or for a pipe's slow writer to show what a leap was.
	readerWait = 10 * time.Second
)

// age is how long a batch's lines may have waited to be read. It says how far the wall clock can vouch for their times.
type age uint8

const (
	// stale lines may have waited for any length of time: in a finished log, in a backlog, or while the stream was away.
	stale age = iota
	// recent lines are the end of a live log, but it has not been followed closely enough to check their times.
	recent
	// fresh lines were read as they were written.
	fresh
)

func (s *Stream) ageOf(b *Batch) age {
	m := s.source.merger
	wasAway := s.hasEvents && (s.progress == inBacklog || s.through.IsZero()) || b.Sent.Before(m.quietUntil)
	switch {
	case !m.Live || b.progress() == inBacklog || wasAway:
		return stale
	case s.wasWaitingFor(b):
		return fresh
	default:
		return recent
	}
}

// wasWaitingFor reports whether the stream's reader was at the end of its log, and free to read, when a batch's first line came.
func (s *Stream) wasWaitingFor(b *Batch) bool {
	m := s.source.merger
	return m.Live && !s.through.IsZero() && s.progress != inBacklog && b.Sent.After(s.blockedUntil) && !b.Sent.Before(m.quietUntil)
}

// need is what a plan lacks.
type need uint8

const (
	nothing need = iota
	// nextLines are those that may be late.
	nextLines
	// wayBack is the lines that tell a stray from a silence.
	wayBack
)

// isReady plans the first batch, or else has the reader read ahead.
func (s *Stream) isReady(now time.Time) bool {
	isNothingNew := s.waitsWith == len(s.queue) && (s.waitsUntil.IsZero() || now.Before(s.waitsUntil))
	if isNothingNew {
		s.source.merger.StepBy(s.waitsUntil)
		return false
	}
	if s.waitsWith != len(s.queue) {
		s.waitsSince = now
	}
	for _, t := range s.tracks {
		lacks := t.makePlan(nothing)
		for lacks != nothing {
			if until, waits := t.patienceFor(lacks, now); waits {
				s.waitsWith, s.waitsUntil = len(s.queue), until
				s.source.merger.StepBy(until)
				s.reader.ReadAhead(true)
				return false
			}
			lacks = t.makePlan(lacks)
		}
	}
	return true
}

// planAtOnce plans the first batch by the lines that there are.
func (s *Stream) planAtOnce() {
	for _, t := range s.tracks {
		t.makePlan(wayBack)
	}
}

// makePlan sets the track's plan for the stream's first batch, unless it needs more than what it is to go without.
func (t *track) makePlan(without need) need {
	b, r := t.stream.queue[0], &t.readings
	t.dateAhead(0)
	first := r.batches[0]
	if t.stream.ageOf(b) == fresh && !t.isReplayed(first.last, b.LastWritten()) {
		t.plan = t.line.Live(r.ofFirstBatch(), t.arrivalOf(b.LastWritten(), b.Sent))
		return nothing
	}
	t.dateAhead(timeline.LinesAhead)
	if r.lines-first.end < timeline.LinesAhead && without < nextLines {
		return nextLines
	}
	for {
		backlog := t.backlogOf(b, r.list, first.end)
		backlog.IsBurst = t.stream.wasWaitingFor(b)
		isAllDated := len(r.batches) == len(t.stream.queue)
		if without != wayBack || !isAllDated {
			backlog.Read = r.lines
		}
		var isWhole bool
		t.plan, isWhole = t.line.Backlog(backlog)
		switch {
		case isWhole:
			return nothing
		case isAllDated:
			return wayBack
		}
		t.dateAhead(math.MaxInt64)
	}
}

// backlogOf describes readings after which no more are waited for.
func (t *track) backlogOf(b *Batch, list []timeline.Reading, end int64) timeline.Backlog {
	r := t.route
	backlog := timeline.Backlog{Readings: list, End: end, Read: math.MaxInt64, KeepsToReadings: r.hasSchedule || r.logs > 1}
	backlog.MayBeResent = r.Spec.Dedupe
	// A finished log's future rests on its file's time, which may have little to do with its lines.
	backlog.Future = timeline.TimeOf(b.LastWritten()).Add(365 * 24 * time.Hour)
	if r.merger.Live {
		backlog.Future = timeline.TimeOf(b.Sent).Add(timeline.Far)
		backlog.Live = new(t.arrivalOf(b.LastWritten(), b.Sent))
	}
	return backlog
}

func (t *track) arrivalOf(written, read time.Time) timeline.Arrival {
	return timeline.Arrival{Written: written, Read: read, MayBeFast: t.route.hasSchedule || t.route.Spec.Reorder > 0}
}

// patienceFor says whether lines that have not been read are worth waiting for. until is zero if that has no limit.
func (t *track) patienceFor(lacks need, now time.Time) (until time.Time, waits bool) {
	s, m := t.stream, t.route.merger
	first, last := s.queue[0], s.queue[len(s.queue)-1]
	switch {
	case s.condition != open || m.isFull(lacks) || s.bytesAhead() >= maxBytesAhead:
		return until, false
	case !m.Live && !last.Written.IsZero():
		return until, true // a file has its end
	case !m.Live && lacks == wayBack:
		until = s.waitsSince.Add(readerWait)
	case !m.Live:
		until = sooner(s.waitsSince.Add(writerWait), first.Sent.Add(readerWait))
	case last.progress() == inBacklog && last.Checkpointed == nil: // else the rest may be waiting for this batch
		until = s.waitsSince.Add(readerWait)
	case lacks == wayBack && t.line.Wall == timeline.Unchecked && t.route.hasDeadlines:
		until = first.LastWritten().Add(writerWait)
	}
	if !until.IsZero() && until.Before(m.quietUntil) {
		until = m.quietUntil // the reader has been paused too
	}
	return until, now.Before(until)
}

// bytesAhead is the size of the lines that wait behind the first batch.
func (s *Stream) bytesAhead() (bytes int) {
	for _, b := range s.queue[1:] {
		bytes += b.size
	}
	return bytes
}

// isFull reports whether the waiting batches have all the room that they may.
func (m *Merger) isFull(lacks need) bool {
	room := maxQueuedBytes
	if lacks == nextLines {
		room = maxQueuedForLateLines
	}
	return m.queuedBytes > room || m.BatchShare > 0 && m.queuedBytes > m.BatchShare
}
