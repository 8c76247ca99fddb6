package ingest

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/wakeup"
	"riffle/sources"
)

const (
	// stallLimit is how long a source that cannot be read holds the others back.
	// After that, late alerts are worse than the risk of false ones.
	stallLimit = 5 * time.Minute
	// startLimit is the same for a source that neither opens nor fails.
	startLimit = 30 * time.Second
	// A survey is good for this long, or for longer if they are slow.
	surveyLife, surveyShare = 100 * time.Millisecond, 20
)

// assess takes a consistent look at what the sources have done.
func (p *Pipeline) assess() {
	now := time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, f := range p.feeds {
		if p.Live && f.phase == starting && now.Sub(f.since) > startLimit {
			f.phase = failed
			f.Logger().Error("source is slow to open, and the others go on without it")
		}
		if f.phase == starting && p.Live {
			p.pumpBy(f.since.Add(startLimit + time.Millisecond))
		}
		f.seen, f.behind, f.trailingSince = f.health, f.behind[:0], time.Time{}
		announced := f.begun
		f.list = slices.DeleteFunc(f.list, func(s *stream) bool {
			if s.head = nil; len(s.queue) > 0 {
				s.head = s.queue[0]
			} else if s.closed {
				s.retire()
				return true
			}
			if s.awaited = s.isAwaited(now); s.isBehind(now) || s.awaited {
				if f.behind = append(f.behind, s); s.behindSince.IsZero() {
					s.behindSince = now
				}
				if s.awaited {
					s.through, s.trailing = time.Time{}, false
				} else if s.trailing {
					f.trailingSince = wakeup.Sooner(f.trailingSince, s.through)
				}
			} else {
				s.behindSince = time.Time{}
			}
			// A stream's first batch has where it starts.
			announced = announced && (s.head == nil || s.position != nil || s.head.Position == nil)
			return false
		})
		f.announced, f.wasOpen = f.announced || announced, f.wasOpen || f.phase == reading
	}
}

// retire is for a closed stream whose batches are all through.
func (s *stream) retire() {
	p := s.feed.p
	p.streams--
	p.store.forget(s)
	for _, r := range s.feed.wiring.Load().routes {
		if t := s.tracks[r.Spec.Name]; t != nil {
			r.counts.Last = max(r.counts.Last, t.last)
		}
	}
}

// isAwaited is for lines that cannot be read just now. They are worth waiting
// for only where events have come from.
func (s *stream) isAwaited(now time.Time) bool {
	var since time.Time
	if f := s.feed; f.phase == failed && s.sent != nil {
		since = f.since
	} else if s.stall != nil && !s.dormant {
		since = s.stalledAt
	}
	if !s.eventful || now.Sub(since) >= stallLimit {
		return false
	}
	s.feed.p.pumpBy(since.Add(stallLimit))
	return true
}

func (s *stream) isBehind(now time.Time) bool {
	p := s.feed.p
	switch {
	case s.head != nil:
		s.waiting = time.Time{}
		return true
	case s.dormant:
		return false
	case !p.Live:
		return true
	case !s.more && s.answered == s.asked.Load():
		s.waiting = time.Time{}
		return false
	case s.waiting.IsZero():
		s.waiting = now
	}
	if now.Sub(s.waiting) < stallLimit {
		p.pumpBy(s.waiting.Add(stallLimit))
		return true
	}
	s.feed.Logger().Warn("a stream has unread lines but sends none, and the others go on without it", zap.String("stream", s.name))
	s.more, s.trailing, s.answered = false, false, s.asked.Load()
	return false
}

// lowest returns the stream that is furthest behind, among those that pass.
func (f *feed) lowest(pass func(*stream) bool) *stream {
	var lowest *stream
	for _, s := range f.behind {
		if pass(s) && (lowest == nil || s.before(lowest)) {
			lowest = s
		}
	}
	return lowest
}

// unhindered is false for a stream whose next lines came after another's open record began.
func unhindered(s *stream) bool {
	if s.head == nil || s.head.backlog() {
		return true
	}
	came := s.head.sentAt
	if s.trailing {
		came = s.through
	}
	return !slices.ContainsFunc(s.feed.rivals, func(f *feed) bool { return !f.trailingSince.IsZero() && f.trailingSince.Before(came) })
}

// pick returns a batch whose turn it is, or nil. Only the stream that is
// furthest behind may go on, so few events ever have to be held.
func (p *Pipeline) pick() *delivery {
	for range p.feeds {
		p.turn = (p.turn + 1) % len(p.feeds)
		f := p.feeds[p.turn]
		for _, s := range f.behind {
			if s.head != nil && s.head.matched.Load() && len(s.head.Lines) == 0 {
				return s.head
			}
		}
		if s := f.lowest(unhindered); !p.Paused && s != nil && s.head != nil && s.head.matched.Load() && p.mayGo(s) {
			return s.head
		}
	}
	return nil
}

func (p *Pipeline) mayGo(s *stream) bool {
	ok := true
	for _, rival := range s.feed.rivals {
		if other := rival.lowest(unhindered); rival.seen.phase == starting || other != nil && other.before(s) {
			return false
		}
		// Lines that were written before these may be in a file that nobody has looked at yet.
		alone := len(s.feed.rivals) == 1 && !s.feed.hasSeveral()
		life := max(surveyLife, surveyShare*rival.seen.surveyCost)
		if p.Live && !alone && rival.surveyedAt(time.Now()).Before(s.head.sentAt.Add(-life)) {
			rival.survey()
			ok = false
		}
	}
	return ok
}

func (f *feed) hasSeveral() bool {
	f.p.mu.Lock()
	defer f.p.mu.Unlock()
	return len(f.list) > 1
}

// surveyedAt is the latest moment at which the feed's idle streams are known to have had nothing unread.
func (f *feed) surveyedAt(now time.Time) time.Time {
	_, can := f.Source.(sources.Surveyor)
	if stuck := !f.seen.surveying.IsZero() && now.Sub(f.seen.surveying) > stallLimit; !can || stuck || f.seen.phase != reading {
		return now
	}
	return f.seen.surveyed
}

// survey has the source look for unread lines. The pipeline is woken once it has.
func (f *feed) survey() {
	surveyor, can := f.Source.(sources.Surveyor)
	f.p.mu.Lock()
	defer f.p.mu.Unlock()
	if !can || f.phase != reading {
		return
	}
	if !f.surveying.IsZero() {
		f.p.pumpBy(time.Now().Add(time.Second))
		return
	}
	began := time.Now()
	f.surveying = began
	go func() {
		surveyor.Survey()
		f.update(func() {
			const slowest = 50 * time.Millisecond // so that one hiccup does not put off the next for long
			f.surveyed, f.surveying, f.surveyCost = began, time.Time{}, min(time.Since(began), slowest)
		})
	}()
}

// Survey has every source look for unread lines.
func (p *Pipeline) Survey() {
	for _, f := range p.feeds {
		f.survey()
	}
}

// limit is the place before which none of the route's streams, but for one, has unread lines.
func (r *route) limit(except *stream) hold.Place {
	limit := hold.End
	for _, f := range r.feeds {
		if f.seen.phase == starting {
			return hold.Start
		}
		for _, s := range f.behind {
			if s == except {
				continue
			}
			mark := s.mark
			// Specs may read a line's time differently, so this one's own reading counts where there is one.
			if t := s.tracks[r.Spec.Name]; t != nil && t.current && s.more && !s.trailing {
				mark = t.reach.At
			} else if t != nil && t.current {
				mark = max(t.reach.At, min(mark, t.last))
			}
			limit = hold.Earlier(limit, s.place(mark))
		}
	}
	return limit
}
