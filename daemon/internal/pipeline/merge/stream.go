package merge

import (
	"time"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// stallLimit is how long a stream that cannot be read holds the others back.
// After that, late alerts are worse than the risk of false ones.
const stallLimit = 5 * time.Minute

// Reader is a stream's other end. It is called from within the Merger, and must not call back.
type Reader interface {
	// Admitted says that the first batch has been given out, and is no longer needed.
	Admitted(*Batch)
	// ReadAhead says whether the first batch waits for further ones.
	ReadAhead(wanted bool)
	// Abandoned says that the stream has promised lines for too long, and holds nothing back any more.
	Abandoned()
	// Retired says that a closed stream's batches are all through.
	Retired()
}

// condition is what a stream's source last said of it.
//
//	dormant ⇄ open ⇄ stalled, and any of them → closed
type condition uint8

const (
	// dormant is a stream that is known, but that no source reads just now.
	dormant condition = iota
	open
	// stalled has lines that cannot be read just now.
	stalled
	closed
)

// Stream is lines that are in order among themselves, such as one file's. It is
// behind while it has unread lines, and then holds back its specs' watermarks.
type Stream struct {
	source *Source
	reader Reader
	hash   uint64
	rank   int

	condition condition
	stalledAt time.Time
	queue     []*Batch
	// isExpected says that batches are on their way, beyond those in the queue.
	isExpected bool
	// progress is the last admitted batch's.
	progress progress
	// isPushed says that the last admitted batch asked to be acknowledged, so the next comes when a sender chooses.
	isPushed bool
	// through is a moment such that all that was written before it has been admitted, or zero.
	through time.Time
	// lastWritten is when the last admitted line was written.
	lastWritten time.Time
	// Batches that are sent before blockedUntil may have lines that waited for room.
	blockedUntil time.Time
	// hasEvents is set once it has given an event, and canResume once it has a position.
	hasEvents, canResume bool

	// tracks are by the source's routes. known also has those of specs that it fed before.
	tracks []*track
	known  map[string]*track
	// watermark is the furthest of the tracks' own.
	watermark engine.Time

	// behindSince is zero unless it is behind, and silentSince unless it is so without a batch.
	behindSince, silentSince time.Time
	// These are its entries in the rankings of its source, and of the merger's timers.
	turn, throughEntry, openRecord, timer ranked
	// waitsWith is the length of the queue when the first batch last had to wait for more lines.
	waitsWith              int
	waitsSince, waitsUntil time.Time
}

// NewStream returns a dormant stream. Its name is part of its violations' ids.
func (s *Source) NewStream(name string, reader Reader, now time.Time) *Stream {
	stream := &Stream{
		source: s, reader: reader, hash: xxhash.Sum64String(name), rank: s.merger.nextRank,
		known: map[string]*track{}, watermark: engine.NoTime,
	}
	for _, entry := range []*ranked{&stream.turn, &stream.throughEntry, &stream.openRecord, &stream.timer} {
		entry.stream = stream
	}
	s.merger.nextRank++
	s.streams[stream] = struct{}{}
	stream.reroute(now)
	return stream
}

func (s *Stream) reroute(now time.Time) {
	s.leaveRoutes()
	s.tracks = s.tracks[:0]
	for index, r := range s.source.routes {
		t := s.trackOf(r.Spec.Name)
		if t.route != r {
			r.logs++
		}
		t.route = r
		t.index = index
		t.readings.restart()
		t.line = t.line.Resumable()
		s.tracks = append(s.tracks, t)
	}
	s.waitsWith = 0
	s.assess(now)
}

func (s *Stream) trackOf(spec string) *track {
	if s.known[spec] == nil {
		s.known[spec] = newTrack(s)
	}
	return s.known[spec]
}

func (s *Stream) leaveRoutes() {
	for _, t := range s.tracks {
		t.route.behind.remove(&t.entry)
	}
}

// Report is what a stream's source has to say of it.
type Report struct {
	// IsRead is false while no source reads the stream, and IsClosed true once it has ended for good.
	IsRead, IsClosed bool
	// StalledAt is since when its lines cannot be read, or zero.
	StalledAt time.Time
	// IsExpected says that batches are on their way, beyond those that were pushed.
	IsExpected bool
	// CanResume says that the source can go on where the stream left off, should it fail.
	CanResume bool
}

// Update takes the source's latest word. A stream is closed only after its last Push.
func (s *Stream) Update(r Report, now time.Time) {
	switch {
	case r.IsClosed:
		s.condition = closed
	case !r.IsRead:
		s.condition = dormant
	case !r.StalledAt.IsZero():
		s.condition = stalled
	default:
		s.condition = open
	}
	s.stalledAt = r.StalledAt
	s.isExpected = r.IsExpected
	s.canResume = r.CanResume
	if s.condition != open {
		s.waitsWith = 0
	}
	s.assess(now)
}

// Push adds the stream's next batch.
func (s *Stream) Push(b *Batch, now time.Time) {
	s.queue = append(s.queue, b)
	b.size = b.measure()
	s.source.merger.queuedBytes += b.size
	if len(s.queue) == 1 {
		s.noteHead()
	}
	s.assess(now)
}

// noteHead lets a batch without lines skip its turn.
func (s *Stream) noteHead() {
	if len(s.queue) > 0 && len(s.queue[0].Lines) == 0 {
		s.source.merger.lineless = append(s.source.merger.lineless, s)
	}
}

// assess works out whether the stream is behind, and files it accordingly. It follows every change.
func (s *Stream) assess(now time.Time) {
	if s.condition == closed && len(s.queue) == 0 {
		s.retire(now)
		return
	}
	awaitedUntil := s.awaitedUntil(now)
	hasUnread, silentUntil := s.hasUnread(now)
	if !awaitedUntil.IsZero() {
		s.through = time.Time{} // nothing is known of when its unreadable lines were written
		if s.progress == inOpenRecord {
			s.progress = inBacklog
		}
	}
	if timer := sooner(awaitedUntil, silentUntil); timer.IsZero() {
		s.source.merger.timers.remove(&s.timer)
	} else {
		s.source.merger.timers.set(&s.timer, wallPlace(timer))
	}
	if hasUnread || !awaitedUntil.IsZero() {
		s.fileAsBehind(now)
	} else {
		s.fileAsIdle()
	}
}

// awaitedUntil is zero unless the stream has lines that cannot be read just now.
// They are worth waiting for only where events have come from.
func (s *Stream) awaitedUntil(now time.Time) time.Time {
	var since time.Time
	switch {
	case !s.hasEvents:
	case s.source.phase == Failed && s.canResume:
		since = s.source.since
	case s.condition == stalled:
		since = s.stalledAt
	}
	if since.IsZero() || now.Sub(since) >= stallLimit {
		return time.Time{}
	}
	return since.Add(stallLimit)
}

// hasUnread also returns when a stream that promises lines and sends none is abandoned.
func (s *Stream) hasUnread(now time.Time) (has bool, until time.Time) {
	isPromised := s.isExpected || s.progress == inBacklog || s.progress == inOpenRecord
	switch {
	case len(s.queue) > 0:
		has = true
	case s.condition == dormant:
	case !s.source.merger.Live:
		has = true
	case isPromised && s.silentSince.IsZero():
		s.silentSince = now
		return true, now.Add(stallLimit)
	case isPromised && now.Sub(s.silentSince) < stallLimit:
		return true, s.silentSince.Add(stallLimit)
	case isPromised:
		s.progress = caughtUp
		s.isExpected = false
		s.reader.Abandoned()
	}
	s.silentSince = time.Time{}
	return has, until
}

func (s *Stream) fileAsBehind(now time.Time) {
	source := s.source
	if s.behindSince.IsZero() {
		s.behindSince = now
	}
	source.turns.set(&s.turn, s.turnPlace())
	source.throughs.set(&s.throughEntry, wallPlace(s.through))
	if s.progress == inOpenRecord {
		source.openRecords.set(&s.openRecord, wallPlace(s.through))
		source.merger.inOpenRecord[s] = struct{}{}
	} else {
		s.leaveOpenRecords()
	}
	for _, t := range s.tracks {
		t.route.behind.set(&t.entry, t.watermark())
	}
}

// turnPlace ranks a stream that is behind. One that waits for its sender lets the others be admitted, since their senders
// cannot go on unacknowledged. It still holds the watermark, so their events wait in the sequencer.
func (s *Stream) turnPlace() order.Place {
	if s.isPushed && len(s.queue) == 0 {
		return order.End
	}
	return s.placeAt(s.watermark)
}

func (s *Stream) fileAsIdle() {
	s.behindSince = time.Time{}
	s.source.turns.remove(&s.turn)
	s.source.throughs.remove(&s.throughEntry)
	s.leaveOpenRecords()
	s.leaveRoutes()
}

func (s *Stream) leaveOpenRecords() {
	s.source.openRecords.remove(&s.openRecord)
	delete(s.source.merger.inOpenRecord, s)
}

func (s *Stream) retire(now time.Time) {
	if _, isKnown := s.source.streams[s]; !isKnown {
		return
	}
	delete(s.source.streams, s)
	s.source.merger.timers.remove(&s.timer)
	s.fileAsIdle()
	for _, t := range s.tracks {
		t.close(now)
	}
	s.reader.Retired()
}

// placeAt is how far the stream has got, given how far its lines have. One that
// keeps back only an open record is nearly at the present, whatever their dates say.
func (s *Stream) placeAt(watermark engine.Time) order.Place {
	isBacklogNext := s.isExpected
	if len(s.queue) > 0 {
		isBacklogNext = s.queue[0].progress() == inBacklog
	}
	if s.progress == inOpenRecord && !isBacklogNext {
		watermark = max(watermark, timeline.TimeOf(s.through))
	}
	return order.Place{At: watermark, Rank: s.rank}
}
