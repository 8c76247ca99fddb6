package merge

import (
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

// Options are fixed for a merger's life.
type Options struct {
	// Live is for logs that are still being written. Without it the wall clock
	// fires no deadline, and a stream is behind until it is closed.
	Live bool
	// EndsWithItsLogs says that Counts.Last is wanted of a live merger too.
	EndsWithItsLogs bool
	// BatchShare, unless it is zero, is what the memory limit leaves for batches that are read ahead.
	BatchShare int
	Board      *notice.Board
}

// Merger merges streams by time. Its owner tells it what the sources have done,
// and then makes a step: Begin, Admit as often as it likes, and Settle.
type Merger struct {
	Options
	// Paused keeps lines waiting in their streams.
	Paused bool

	routes      []*Route
	sources     []*Source
	rivalsKnown bool
	turn        int // among the sources
	nextRank    int
	queuedBytes int
	// lineless are streams whose first batch has no lines.
	lineless []*Stream
	// timers has the streams that must be assessed again at some moment.
	timers ranking
	// inOpenRecord has the streams of all sources' openRecords. It is nearly always empty.
	inOpenRecord map[*Stream]struct{}
	// lastAwaited is the source that another last had to wait for, or nil. The next is likely to wait for it too.
	lastAwaited *Source

	// began is when the last step did, and next when another is wanted even if no source does anything.
	began, next time.Time
	// quietUntil keeps the wall clock back after the process has been paused.
	quietUntil time.Time

	// run is scratch space.
	run [maxRun]engine.Event
}

// NewMerger returns one without routes or sources.
func NewMerger(o Options) *Merger { return &Merger{Options: o, inOpenRecord: map[*Stream]struct{}{}} }

// SetRoutes says which routes there are. No source may feed any other.
func (m *Merger) SetRoutes(routes []*Route) { m.routes = routes }

// Next is when to make a step even if no source does anything, or zero.
func (m *Merger) Next() time.Time { return m.next }

func sooner(a, b time.Time) time.Time { return wakeup.Sooner(a, b) }

// StepBy plans a step, unless t is zero. One that comes late shows that the process was paused.
func (m *Merger) StepBy(t time.Time) { m.next = sooner(m.next, t) }

// longPause is a delay after which lines no longer count as read when they were
// written. It is also how long readers then get to say what they have.
const longPause = 500 * time.Millisecond

// Begin starts a step.
func (m *Merger) Begin(now time.Time) {
	if !m.next.IsZero() && now.Sub(m.next) > longPause {
		// Pipes and sockets may have filled meanwhile, and their readers have yet to say so.
		m.quietUntil = now.Add(longPause)
	}
	if step := timeline.Between(timeline.TimeOf(m.began), timeline.TimeOf(now)); m.Live && !m.began.IsZero() && step < -time.Second {
		m.stepWall(step, now)
	}
	m.began = now
	m.next = time.Time{}
	for first := m.timers.first(); first != nil && first.place.At <= timeline.TimeOf(now); first = m.timers.first() {
		m.timers.remove(first)
		first.stream.assess(now)
		if first.at != 0 && first.place.At <= timeline.TimeOf(now) {
			break // the wall clock has leapt, and the stream's own count of time has not
		}
	}
}

// stepWall follows a wall clock that was set back, so that keys go on waiting from where they were.
func (m *Merger) stepWall(step time.Duration, now time.Time) {
	for _, r := range m.routes {
		if r.anchor.IsReplay() {
			r.Restore(order.Anchor{Latest: r.anchor.Latest, Offset: r.anchor.Offset - step})
		} else if r.sequencer != nil {
			r.sequencer.Shift(step)
		}
	}
	m.quietUntil = time.Time{}
	for _, source := range m.sources {
		source.surveyed = time.Time{}
		for s := range source.streams {
			for _, t := range s.tracks {
				t.stepWall(step)
			}
			if !s.through.IsZero() {
				s.through = s.through.Add(step)
			}
			s.assess(now)
		}
	}
}

// Admit gives out one batch, and reports whether there was one whose turn it was.
// Only the stream that is furthest behind may go on, so few events ever have to be held.
func (m *Merger) Admit(now time.Time) bool {
	for len(m.lineless) > 0 {
		s := m.lineless[0]
		m.lineless = m.lineless[1:]
		if len(s.queue) > 0 && len(s.queue[0].Lines) == 0 {
			s.planAtOnce()
			s.admit(now)
			return true
		}
	}
	if m.Paused {
		return false
	}
	m.findRivals()
	for range m.sources {
		m.turn = (m.turn + 1) % len(m.sources)
		s := m.sources[m.turn].furthestBehind()
		if s != nil && len(s.queue) > 0 && m.isTurnOf(s, now) && s.isReady(now) {
			s.admit(now)
			return true
		}
	}
	return false
}

// Drain admits all of a source's batches, even if other streams are behind.
// Their events are then held for as long as need be.
func (source *Source) Drain(now time.Time) {
	// Streams that are no longer read hold nothing back, but may have earlier lines that the next start will find.
	source.merger.findRivals()
	if isAlone := len(source.rivals) == 1 && len(source.streams) == 1; !isAlone {
		phase := source.phase
		source.phase = Starting
		defer func() { source.phase = phase }()
	}
	var waiting ranking
	for s := range source.streams {
		if len(s.queue) > 0 {
			waiting.set(&ranked{stream: s}, s.turn.place)
		}
	}
	for first := waiting.first(); first != nil; first = waiting.first() {
		s := first.stream
		s.planAtOnce()
		s.admit(now)
		if len(s.queue) == 0 {
			waiting.remove(first)
		} else {
			waiting.set(first, s.turn.place)
		}
	}
}

// Settle ends a step. It lets out what the watermarks and the wall clock have passed.
func (m *Merger) Settle(now time.Time) {
	for _, r := range m.routes {
		r.settle(now)
	}
	if first := m.timers.first(); first != nil {
		m.StepBy(first.place.At.UTC())
	}
}

// Barrier passes a checkpoint's barrier on to every sequencer.
func (m *Merger) Barrier(b *checkpoint.Barrier) {
	for _, r := range m.routes {
		if r.sequencer != nil {
			r.sequencer.Barrier(b)
		}
	}
}
