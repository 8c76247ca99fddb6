package simulation

import (
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/sources"
	"riffle/spec"
)

// reader reads one log, as a file source's goroutine does.
type reader struct {
	host   *Host
	name   string
	lines  []Line
	stream *merge.Stream
	// sent and admitted count lines, and inFlight batches.
	sent, admitted, inFlight int
	batchLines               int
	isReadAhead, isClosed    bool
	gap                      string
	// noticesAt is when it finds its next line by itself, or zero if it has none.
	noticesAt time.Time
}

func (r *reader) tell(isExpected bool, now time.Time) {
	r.stream.Update(merge.Report{IsRead: true, IsClosed: r.isClosed, IsExpected: isExpected, CanResume: true}, now)
}

func (r *reader) writtenBy(now time.Time) int {
	n := r.sent
	for n < len(r.lines) && !r.lines[n].Written.After(now) {
		n++
	}
	return n
}

func (r *reader) survey(now time.Time) {
	if r.writtenBy(now) > r.sent {
		r.noticesAt = now
		r.tell(true, now)
	}
}

func (r *reader) hasRoom() bool { return r.inFlight < 2 || r.isReadAhead }

func (r *reader) next(now time.Time) time.Time {
	if !r.hasRoom() && !r.noticesAt.After(now) {
		return time.Time{}
	}
	return r.noticesAt
}

func (r *reader) read(now time.Time) {
	// A reader is woken this soon after a write, at the latest.
	const longestDelay = 50 * time.Millisecond
	if r.noticesAt.IsZero() || r.noticesAt.After(now) || !r.hasRoom() {
		return
	}
	written := r.writtenBy(now)
	end := min(written, r.sent+r.batchLines)
	b := &merge.Batch{Taken: now, Sent: now}
	b.Name = r.name
	b.First = int64(r.sent + 1)
	b.Gap = r.gap
	b.More = end < written && r.host.merger.Live
	if written > 0 {
		b.Written = r.lines[written-1].Written
	}
	for _, line := range r.lines[r.sent:end] {
		b.Lines = append(b.Lines, line.Text())
		if line.Sequence != 0 {
			b.Details = append(b.Details, sources.Detail{Sequence: line.Sequence})
		}
	}
	r.host.matcher.Match(spec.Input{Source: r.name, Lines: b.Lines}, &b.Result)
	r.sent = end
	r.gap = ""
	r.inFlight++
	switch {
	case end < written:
	case end < len(r.lines):
		r.noticesAt = r.lines[end].Written.Add(upTo(r.host.rng, longestDelay))
	default:
		r.noticesAt = time.Time{}
		r.isClosed = !r.host.merger.Live
	}
	r.stream.Push(b, now)
	r.tell(false, now)
}

// Admitted implements merge.Reader.
func (r *reader) Admitted(b *merge.Batch) {
	r.admitted = int(b.First) - 1 + len(b.Lines)
	r.inFlight--
}

// ReadAhead implements merge.Reader.
func (r *reader) ReadAhead(wanted bool) { r.isReadAhead = wanted }

// Abandoned implements merge.Reader.
func (r *reader) Abandoned() { panic("a stream that sends all it has was abandoned") }

// Retired implements merge.Reader.
func (r *reader) Retired() {}
