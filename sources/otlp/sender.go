package otlp

import (
	"context"
	"encoding/binary"
	"time"

	"riffle/sources"
)

// job is a part that waits for its stream.
type job struct {
	part    *part
	receipt *receipt
	ticket  *ticket
}

// sender carries one process's records, or one file's, to its stream.
type sender struct {
	dispatcher *dispatcher
	name       string
	stream     sources.Stream
	// wake asks for a batch, which is taken after that, as Stream.Behind needs.
	wake signal
	// nextTurnBy is until when more of a file's backlog is expected, or zero. Only run's goroutine uses it.
	nextTurnBy time.Time

	// Guarded by the dispatcher's mu.
	position
	// isUnsaved says that the stream has yet to be given the position.
	isUnsaved bool
	queue     []job
	// isRetrying says that records from before the start may still come. The stream then has
	// a backlog as far as Riffle knows, so no deadline passes that those records might meet.
	isRetrying bool
}

// enqueue needs the dispatcher's mu.
func (s *sender) enqueue(j job) {
	s.stream.Behind()
	s.queue = append(s.queue, j)
	s.active = time.Now()
	s.wake.notify()
}

// run leaves the stream open when ctx ends, which keeps its position.
func (s *sender) run(ctx context.Context) {
	retriesEnd := time.NewTimer(time.Until(s.dispatcher.retriesUntil))
	defer retriesEnd.Stop()
	idle := time.NewTimer(s.dispatcher.timeouts.sender)
	defer idle.Stop()
	var turnEnd <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
		case <-turnEnd:
		case <-retriesEnd.C:
			s.endRetries()
			continue
		case <-idle.C:
			if s.dispatcher.forget(s) {
				return
			}
		}
		b, err := s.stream.Batch(ctx)
		if err != nil {
			return
		}
		b.GapGroup = listenerStream
		s.fill(b)
		s.stream.Send(b)
		turnEnd = nil
		if !s.nextTurnBy.IsZero() {
			turnEnd = time.After(time.Until(s.nextTurnBy))
		}
		idle.Reset(s.dispatcher.timeouts.sender)
	}
}

func (s *sender) endRetries() {
	s.dispatcher.mu.Lock()
	defer s.dispatcher.mu.Unlock()
	if s.isRetrying {
		s.isRetrying = false
		s.wake.notify()
	}
}

// fill gives b the next records of the first job, if there is one, and the position after them.
func (s *sender) fill(b *sources.Batch) {
	j, from, hasJob := s.next()
	if hasJob {
		s.write(b, j, from)
	}

	s.dispatcher.mu.Lock()
	defer s.dispatcher.mu.Unlock()
	if hasJob {
		s.advance(b, j, from)
	}
	if !time.Now().Before(s.nextTurnBy) {
		s.nextTurnBy = time.Time{}
	}
	isAwaited := s.isRetrying || !s.nextTurnBy.IsZero()
	if !hasJob && (isAwaited || s.isUnsaved) {
		// The one must not keep other senders from their answers, and the other is to be saved soon.
		b.Checkpointed = func() {}
	}
	if s.isUnsaved {
		b.Position = sources.Bytes(s.marshal())
		s.isUnsaved = false
	}
	b.More = len(s.queue) > 0 || isAwaited
	if len(s.queue) > 0 {
		s.wake.notify()
	}
}

// next returns the first job, and the index of its first record that has not been sent.
func (s *sender) next() (j job, from int, hasJob bool) {
	s.dispatcher.mu.Lock()
	defer s.dispatcher.mu.Unlock()
	if len(s.queue) == 0 {
		return j, 0, false
	}
	j = s.queue[0]
	return j, min(j.receipt.sent, len(j.part.records)), true
}

func (s *sender) write(b *sources.Batch, j job, from int) {
	w := writer{batch: b, maxLine: s.dispatcher.maxLine}
	for _, r := range j.part.records[from:] {
		if w.isFull() {
			break
		}
		w.add(r)
	}
	if w.crowded > 0 {
		s.dispatcher.sink.Drop(tooManyAttributes, w.crowded)
	}
}

// advance moves the position past b's records, which begin at from. It needs the dispatcher's mu.
func (s *sender) advance(b *sources.Batch, j job, from int) {
	// A record is known by its request and its place in it, so a resend after a crash gives the same ids.
	b.Epoch, b.First, b.Unnumbered = binary.LittleEndian.Uint64(j.part.id[:]), int64(from)+1, true
	isDated := j.ticket.request.isDated
	if !isDated {
		b.Epoch += s.undated
	}
	j.receipt.sent += len(b.Lines)
	s.isUnsaved = true
	if from+len(b.Lines) < len(j.part.records) {
		return
	}

	b.Checkpointed = j.ticket.partSaved
	s.queue[0] = job{}
	s.queue = s.queue[1:]
	s.nextTurnBy = time.Time{}
	if j.part.isInBacklog() {
		s.nextTurnBy = time.Now().Add(s.dispatcher.turnWait())
	}
	switch {
	case len(b.Lines) == 0:
	case !isDated:
		s.undated++
	case j.part.latest != 0:
		s.noteTime(time.Unix(0, j.part.latest))
	}
}

// noteTime is given the time of a new part's latest record. An exporter sends in order, so
// one that was logged after the start shows that no retry is left. It needs the dispatcher's mu.
func (s *sender) noteTime(latest time.Time) {
	if latest.Add(-s.lead).After(s.dispatcher.started) {
		s.isRetrying = false
	}
	if !s.isRetrying {
		s.lead = max(0, time.Until(latest))
	}
}
