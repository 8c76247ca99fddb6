package merge

import (
	"slices"
	"time"

	"riffle/spec"
)

// admit gives out the first batch, which has been planned.
func (s *Stream) admit(now time.Time) {
	b := s.queue[0]
	s.leaveRoutes() // its own items do not wait for it
	for _, t := range s.tracks {
		t.giveOrigin(b)
	}
	if b.Gap != "" {
		s.giveGap(b, now)
	}
	if len(b.Lines) > 0 {
		s.lastWritten = b.LastWritten()
	}
	for _, t := range s.tracks {
		t.admit(b, now)
		s.watermark = max(s.watermark, t.ownWatermark())
	}
	if slices.ContainsFunc(b.Result.Specs, func(m spec.Matches) bool { return len(m.Hits) > 0 }) {
		s.hasEvents = true
	}
	if now.Sub(b.Sent) > longPause {
		s.blockedUntil = now.Add(longPause)
	}
	s.progress = b.progress()
	s.isPushed = b.Checkpointed != nil
	switch s.progress {
	case caughtUp:
		s.through = b.Taken
		s.behindSince = time.Time{}
	case inOpenRecord:
		s.through = b.Through
		s.behindSince = b.Through
	case unknown, inBacklog:
	}

	s.queue[0] = nil
	s.queue = s.queue[1:]
	s.source.merger.queuedBytes -= b.size
	if s.waitsWith > 0 {
		s.reader.ReadAhead(false)
	}
	s.waitsWith = 0
	s.silentSince = time.Time{}
	s.reader.Admitted(b)
	s.noteHead()
	s.assess(now)
}
