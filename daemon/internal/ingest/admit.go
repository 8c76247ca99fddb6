package ingest

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/notice"
	"riffle/daemon/internal/readable"
	"riffle/engine"
	"riffle/spec"
)

// liveRank is after every stream's own.
const liveRank = 1 << 30

// futureLimit is how far ahead of the wall clock a live line may be dated.
const futureLimit = time.Minute

// route is a Route with what the pipeline knows of its spec.
type route struct {
	Route
	feeds []*feed
	clock routeClock
	// active is false until the lane can have anything to do.
	active bool
	counts SpecCounts
}

// SpecCounts are what the pipeline has seen of one spec.
type SpecCounts struct {
	Lines, Events, Dated, Gaps uint64
	// Last is the latest time that a closed stream's last dated line had.
	Last engine.Time
	// Ambiguous is a date that could be read two ways, or "".
	Ambiguous string
}

// admit gives a batch's events to their lanes, and moves its stream's position.
func (p *Pipeline) admit(d *delivery) {
	s, f, now := d.stream, d.stream.feed, time.Now()
	if d.wiring != f.wiring.Load() {
		d.match()
	}
	if d.Written.IsZero() || d.Written.After(now) {
		d.Written = now
	}
	if d.Gap != "" {
		f.gaps++
		f.Logger().Warn("gap: lines may have been missed", zap.String("stream", s.name), zap.String("cause", d.Gap))
		for _, r := range d.wiring.routes {
			r.counts.Gaps++
			r.gap(engine.NoTime, s.track(r.Spec).reach, r.limit(s), now)
		}
		s.inGap = true
	}
	if len(d.Cut) > 0 {
		p.Board.Add(notice.Subject{Reason: notice.Cut, Source: f.Name}, len(d.Cut), readable.Place(d.Name, d.Cut[0]))
	}
	if len(d.Stray) > 0 {
		p.Board.Add(notice.Subject{Reason: notice.Stray, Source: f.Name}, len(d.Stray), readable.Place(d.Name, d.Stray[0]))
	}
	if len(d.Lines) > 0 {
		s.warnOfTwin()
		f.lines, f.lastLine = f.lines+uint64(len(d.Lines)), d.Written
		p.distribute(d, now)
	}
	if d.Position != nil {
		s.position, s.unsaved = d.Position, true
	}
	if s.more, s.trailing = d.More, d.More && !d.backlog(); !d.backlog() {
		s.answered, s.through, s.behindSince, s.inGap = d.asked, d.taken, time.Time{}, false
	}
	if s.trailing {
		s.through, s.behindSince = d.Through, d.Through
	}
	s.recycle()
}

func (r *route) gap(until engine.Time, at, limit hold.Place, now time.Time) {
	r.active = true
	r.Lane.Take(&engine.Event{Number: hold.GapMark, At: until}, at, limit)
	if r.Spec.Rules.Warmup > 0 {
		r.clock.Gap = now
	}
}

// Rejoined says that a route's lane has just opened a warmup window of its own accord.
func (p *Pipeline) Rejoined(name string) {
	for _, r := range p.routes {
		if r.Spec.Name == name {
			r.active, r.clock.Gap = true, time.Now()
		}
	}
}

func (p *Pipeline) distribute(d *delivery, now time.Time) {
	s, mark := d.stream, engine.NoTime
	for i, r := range d.wiring.routes {
		m := &d.result.Specs[i]
		r.counts.Lines += uint64(len(d.Lines))
		p.note(d, r, notice.Keyless, m.Keyless)
		p.note(d, r, notice.Malformed, m.Malformed)
		p.note(d, r, notice.BadTime, m.BadTime)
		p.note(d, r, notice.Repeated, m.Repeated)
		if p.Inspect != nil {
			p.Inspect(r.Spec, &d.Batch, m)
		}
		// Dating a line costs little, but not for fifty specs that never match.
		if r.active = r.active || len(m.Hits) > 0; !r.active && i > 0 {
			continue
		}
		t := s.track(r.Spec)
		if t.current = len(m.Hits) > 0; t.current {
			p.deliver(d, r, t, m, now)
		}
		mark = max(mark, p.markEnd(d, r, t, m, now))
	}
	hit := d.hasHits()
	s.mark, s.inGap, s.eventful = mark, s.inGap && !hit, s.eventful || hit
}

// backlog reports whether more lines wait than a record that is still open.
func (d *delivery) backlog() bool { return d.More && d.Through.IsZero() }

// wasAway reports whether the stream's next lines may have waited to be read.
func (s *stream) wasAway(now time.Time) bool {
	return s.eventful && (s.more && !s.trailing || s.through.IsZero()) || now.Before(s.feed.p.quietUntil)
}

func (d *delivery) hasHits() bool {
	return slices.ContainsFunc(d.result.Specs, func(m spec.Matches) bool { return len(m.Hits) > 0 })
}

func (p *Pipeline) note(d *delivery, r *route, reason string, o spec.Oddity) {
	if o.Count > 0 {
		p.Board.Add(notice.Subject{Reason: reason, Spec: r.Spec.Name}, o.Count, d.place(o.First))
	}
}

// date gives each hit its time, and returns the index of the last that has one of its own, or -1.
func (p *Pipeline) date(d *delivery, r *route, t *track, m *spec.Matches, wall engine.Time) (lastDated int) {
	arrival := engine.NoTime
	if p.Live {
		arrival = wall
	}
	dated := t.timeline.Dated
	t.timeline.Date(&d.result, m, d.Written, arrival)
	r.counts.Dated += t.timeline.Dated - dated
	r.counts.Ambiguous = cmp.Or(r.counts.Ambiguous, t.timeline.Ambiguous)

	var future spec.Oddity
	lastDated, horizon := -1, wall.Add(futureLimit)
	for i := range m.Hits {
		h := &m.Hits[i]
		if h.At > horizon {
			if future.Count++; future.Count == 1 {
				future.First = int(h.Line)
			}
		}
		if h.Arrival = p.Live && (h.At == wall || h.At > horizon); h.Arrival {
			h.At = wall
		} else {
			lastDated = i
		}
	}
	p.note(d, r, notice.Future, future)
	return lastDated
}

func (p *Pipeline) deliver(d *delivery, r *route, t *track, m *spec.Matches, now time.Time) {
	s, wall := d.stream, engine.Time(now.UnixNano())
	lastDated, limit, base := p.date(d, r, t, m, wall), r.limit(s), mix(s.hash, d.Epoch)
	// Lines that are read as they are written have a place by when they came. Of a
	// backlog, all that is known is that it follows what its stream gave before.
	arrived, rank := engine.NoTime, s.rank
	if p.Live && !d.backlog() && !s.wasAway(now) {
		arrived = engine.Time(d.Written.UnixNano())
		if s.trailing {
			arrived = engine.Time(s.through.UnixNano())
		}
		if !s.through.IsZero() {
			rank = liveRank
		}
	}
	for i := range m.Hits {
		if i%warmAhead == 0 {
			p.warm(r, m.Hits[i:min(i+warmAhead, len(m.Hits))])
		}
		h := &m.Hits[i]
		index, reached := h.Line, hold.Place{At: h.At, Rank: rank}
		if h.Arrival {
			if reached.At = arrived; i < lastDated { // it belongs among its dated neighbours
				reached.At = engine.NoTime
			}
		}
		if t.reach.Before(reached) {
			t.reach = reached
		}
		h.Line = d.number(int(index))
		if h.Origin = mix(base, uint64(h.Line)); d.Unnumbered {
			h.Line = 0
		}
		if p.Live {
			if i == 0 {
				r.resume(d, &h.Event, t.reach, limit, now)
			}
			r.clock.event(&h.Event, d.Written, wall)
		}
		for range h.Count {
			r.Lane.Take(&h.Event, t.reach, limit)
			h.Origin++
		}
		h.Line, r.counts.Events = index, r.counts.Events+uint64(h.Count) // the timeline needs the index again
	}
}

const warmAhead = 32

// warm fetches lines that another core has matched, and their keys' monitors.
// Waiting for them one at a time was much of the judging.
func (p *Pipeline) warm(r *route, hits []spec.Hit) {
	p.keys = p.keys[:0]
	for i := range hits {
		if text := hits[i].Text; len(text) > 0 {
			p.warmth += text[0] + text[len(text)/2] + text[len(text)-1]
		}
		p.keys = append(p.keys, hits[i].Key)
	}
	r.Lane.Warm(p.keys)
}

// resume comes before a stream's first event in a batch, and settles where a gap ended.
func (r *route) resume(d *delivery, e *engine.Event, at, limit hold.Place, now time.Time) {
	if d.stream.inGap {
		// Other streams' events may have used up the window while this one's lines were missing.
		r.Lane.Take(&engine.Event{Number: hold.GapMark, At: engine.NoTime}, at, limit)
	}
	written := d.Written
	if e.Arrival {
		written = now
	}
	r.openWindow(e.At, written, at.Rank, limit)
}

// markEnd returns how far in time the stream has got. In a backlog only events
// count, since any other line may have a date in it that is not its own.
func (p *Pipeline) markEnd(d *delivery, r *route, t *track, m *spec.Matches, now time.Time) engine.Time {
	last, wall := engine.NoTime, engine.Time(now.UnixNano())
	if r.Spec.HasDeadlines() || p.Live {
		last = t.timeline.Last(&d.result, m, d.Written)
	}
	if last != engine.NoTime {
		if t.last = last; p.Live && r.active {
			r.clock.line(last, d.Written, wall)
		}
	}
	if !p.Live || d.backlog() {
		return t.reach.At
	}
	if t.last == engine.NoTime {
		return max(t.reach.At, engine.Time(d.Written.UnixNano()))
	}
	return max(t.reach.At, min(t.last, wall))
}

// mix is a hash step. It is part of every violation's id, so it cannot change.
func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd6e8feb86659fd93)
	return high ^ low
}
