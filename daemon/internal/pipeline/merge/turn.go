package merge

import (
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

func (m *Merger) findRivals() {
	if m.rivalsKnown {
		return
	}
	m.rivalsKnown = true
	for _, source := range m.sources {
		source.findRivals()
	}
}

// furthestBehind returns the stream whose turn it is among the source's, or nil.
func (source *Source) furthestBehind() *Stream {
	for {
		first := source.turns.first()
		if first == nil {
			return nil
		}
		came, isHindered := first.stream.hindrance()
		if !isHindered || first.place.At >= came {
			return first.stream
		}
		source.turns.set(first, order.Place{At: came, Rank: first.place.Rank})
	}
}

// hindrance is for a stream whose next lines came after another's open record
// began. They wait for that, whatever their dates say.
func (s *Stream) hindrance() (came engine.Time, isHindered bool) {
	if len(s.source.merger.inOpenRecord) == 0 || len(s.queue) == 0 || s.queue[0].progress() == inBacklog {
		return 0, false
	}
	came = timeline.TimeOf(s.queue[0].Sent)
	if s.progress == inOpenRecord {
		came = timeline.TimeOf(s.through)
	}
	for _, rival := range s.source.rivals {
		if first := rival.openRecords.first(); first != nil && first.place.At < came {
			return came, true
		}
	}
	return came, false
}

func (m *Merger) isTurnOf(s *Stream, now time.Time) bool {
	if m.lastAwaited != nil && m.lastAwaited.goesBefore(s) && m.lastAwaited.isRivalOf(s.source) {
		return false
	}
	isAlone := len(s.source.rivals) == 1 && len(s.source.streams) == 1
	isTurn := true
	for _, rival := range s.source.rivals {
		if rival.goesBefore(s) {
			m.lastAwaited = rival
			return false
		}
		// Lines that were written before these may be in a file that nobody has looked at yet.
		if m.Live && !isAlone && !rival.isSurveyedFor(s.queue[0].Sent, now) {
			rival.Survey(now)
			isTurn = false
		}
	}
	return isTurn
}

// goesBefore reports whether a stream has to wait for the source, if they share a spec.
func (source *Source) goesBefore(s *Stream) bool {
	first := source.furthestBehind()
	return source.phase == Starting || first != nil && first.turn.place.Before(s.turn.place)
}

func (source *Source) isRivalOf(other *Source) bool {
	return slices.ContainsFunc(source.routes, func(r *Route) bool { return slices.Contains(other.routes, r) })
}
