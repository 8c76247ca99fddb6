package pipeline

import (
	"cmp"
	"math/bits"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/notice"
	"riffle/daemon/internal/words"
	"riffle/engine"
	"riffle/spec"
)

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
			r.gap(s, now)
		}
		s.inGap = true
	}
	if len(d.Cut) > 0 {
		p.Board.Add(notice.Subject{Reason: notice.Cut, Source: f.Name}, len(d.Cut), words.Place(d.Name, d.Cut[0]))
	}
	if len(d.Lines) > 0 {
		f.lines, f.lastLine = f.lines+uint64(len(d.Lines)), d.Written
		p.distribute(d, now)
	}
	if d.Position != nil {
		s.position, s.unsaved = d.Position, true
	}
	if s.more = d.More; !d.More {
		s.answered, s.through, s.behindSince, s.inGap = d.asked, d.taken, time.Time{}, false
	} else if !d.Through.IsZero() {
		s.through, s.behindSince = d.Through, d.Through
	}
	s.recycle()
}

func (r *route) gap(s *stream, now time.Time) {
	r.active = true
	r.Lane.Take(&engine.Event{Number: hold.GapMark, At: engine.NoTime}, hold.Place{At: s.track(r.Spec).reach, Rank: s.rank}, r.limit(s))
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
	s, mark, hit := d.stream, engine.NoTime, false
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
		if len(m.Hits) > 0 {
			p.deliver(d, r, t, m, now)
			hit = true
		}
		p.markEnd(d, r, t, m, now)
		mark = max(mark, t.mark)
	}
	s.mark, s.inGap = mark, s.inGap && !hit
}

func (p *Pipeline) note(d *delivery, r *route, reason string, o spec.Oddity) {
	if o.Count > 0 {
		p.Board.Add(notice.Subject{Reason: reason, Spec: r.Spec.Name}, o.Count, d.place(o.First))
	}
}

func (p *Pipeline) deliver(d *delivery, r *route, t *track, m *spec.Matches, now time.Time) {
	s, arrival, wall := d.stream, engine.NoTime, engine.Time(now.UnixNano())
	if p.Live {
		arrival = wall
	}
	dated := t.timeline.Dated
	t.timeline.Date(&d.result, m, d.Written, arrival)
	r.counts.Dated += t.timeline.Dated - dated
	r.counts.Ambiguous = cmp.Or(r.counts.Ambiguous, t.timeline.Ambiguous)

	limit, horizon, base := r.limit(s), wall.Add(futureLimit), mix(s.hash, d.Epoch)
	var future spec.Oddity
	for i := range m.Hits {
		h := &m.Hits[i]
		index := h.Line
		if h.At > horizon {
			if future.Count++; future.Count == 1 {
				future.First = int(index)
			}
			if p.Live {
				h.At = wall
			}
		}
		h.Arrival, h.Line, t.reach = h.At == wall && p.Live, d.number(int(index)), max(t.reach, h.At)
		if h.Origin = mix(base, uint64(h.Line)); d.Unnumbered {
			h.Line = 0
		}
		at := hold.Place{At: t.reach, Rank: s.rank}
		if i == 0 && p.Live {
			r.resume(d, &h.Event, at, limit, now)
		}
		if p.Live {
			r.clock.event(&h.Event, d.Written, wall)
		}
		for range h.Count {
			r.Lane.Take(&h.Event, at, limit)
			h.Origin++
		}
		h.Line, r.counts.Events = index, r.counts.Events+uint64(h.Count) // the timeline needs the index again
	}
	p.note(d, r, notice.Future, future)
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

// markEnd notes how far in time the batch's last lines reach.
func (p *Pipeline) markEnd(d *delivery, r *route, t *track, m *spec.Matches, now time.Time) {
	last, wall := engine.NoTime, engine.Time(now.UnixNano())
	if r.Spec.HasDeadlines() || p.Live || len(d.stream.feed.behind) > 1 {
		last = t.timeline.Last(&d.result, m, d.Written)
	}
	switch {
	case p.Live && last > wall.Add(futureLimit), p.Live && last == engine.NoTime && !d.More && t.timeline.Dated == 0:
		t.mark = wall
	case last == engine.NoTime:
		t.mark = max(t.mark, t.reach)
	default:
		t.mark, t.last = max(last, t.reach), last
		if p.Live && r.active {
			r.clock.line(last, d.Written, wall)
		}
	}
}

// mix is a hash step. It is part of every violation's id, so it cannot change.
func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd6e8feb86659fd93)
	return high ^ low
}
