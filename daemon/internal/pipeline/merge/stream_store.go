package merge

import (
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// StreamState is what is stored of a stream beside its position. Its maps are by spec, for those that it has had events of.
type StreamState struct {
	// Places has the spec's time of the latest event.
	Places    map[string]engine.Time   `json:"reach,omitempty"`
	Timelines map[string]savedTimeline `json:"timelines,omitempty"`
	// Clocks is only read, from state in which a log could have several clocks at once.
	Clocks map[string][]formerClock `json:"clocks,omitempty"`
}

type savedTimeline struct {
	timeline.Timeline
	Open []savedClock `json:"open,omitempty"`
}

// savedClock is an open clock. Its source is bytes, since a file's name need not be UTF-8.
type savedClock struct {
	Source []byte `json:"source"`
	timeline.Clock
}

// State returns a copy, for the specs that the stream feeds.
func (s *Stream) State() StreamState {
	state := StreamState{Places: map[string]engine.Time{}, Timelines: map[string]savedTimeline{}}
	for _, t := range s.tracks {
		if t.place.At != engine.NoTime {
			state.Places[t.route.Spec.Name] = t.place.At
			state.Timelines[t.route.Spec.Name] = t.saveTimeline()
		}
	}
	return state
}

func (t *track) saveTimeline() savedTimeline {
	saved := savedTimeline{Timeline: t.line.Resumable()}
	for _, c := range t.clocks.list {
		saved.Open = append(saved.Open, savedClock{[]byte(c.Source), timeline.Clock{Name: c.Name, Offset: c.Skew}})
	}
	return saved
}

func (t *track) restoreTimeline(saved savedTimeline) {
	t.line = saved.Timeline
	t.untoldLateness = saved.Lateness
	t.clocks = openClocks{isUntold: true}
	for _, c := range saved.Open {
		t.clocks.list = append(t.clocks.list, engine.LogClock{Source: string(c.Source), Name: c.Name, Skew: c.Offset})
	}
}

// Restore gives a new stream the state of one that it continues.
func (s *Stream) Restore(state StreamState, now time.Time) {
	for name, at := range state.Places {
		s.trackOf(name).place = order.Place{At: at, Rank: order.LiveRank}
		s.watermark = max(s.watermark, at)
		s.hasEvents = true
	}
	for name, clocks := range state.Clocks {
		if len(clocks) > 0 {
			s.trackOf(name).restoreTimeline(timelineOfFormer(clocks))
		}
	}
	for name, saved := range state.Timelines {
		s.trackOf(name).restoreTimeline(saved)
	}
	s.assess(now)
}

// Inherit is Restore from a stream that a source with other options had.
func (s *Stream) Inherit(old *Stream, now time.Time) {
	for name, t := range old.known {
		own := s.trackOf(name)
		own.restoreTimeline(t.saveTimeline())
		own.hasBegun = t.hasBegun
		own.place, own.lastLine, own.quietTo = t.place, t.lastLine, t.quietTo
	}
	s.watermark = old.watermark
	s.hasEvents = old.hasEvents
	s.assess(now)
}

// formerClock is what matters now of one of a log's several clocks. The last of them dated the last line.
type formerClock struct {
	Name string `json:"name"`
	// Shows is its latest reading.
	Shows  engine.Time   `json:"shows"`
	Offset time.Duration `json:"offset"`
	// Ahead says that it was taken not to be the log's own.
	Ahead   bool     `json:"ahead"`
	Sources []string `json:"sources"`
	// Lag is the wall clock less its reading, unless SteadySince is zero.
	Lag         time.Duration `json:"lag"`
	SteadySince time.Time     `json:"steady_since"`
}

// timelineOfFormer goes on with the log's own clock. The other clocks' deadlines stay as the judge has them.
func timelineOfFormer(clocks []formerClock) savedTimeline {
	own := clocks[len(clocks)-1]
	for _, c := range slices.Backward(clocks) {
		if !c.Ahead {
			own = c
			break
		}
	}
	line := timeline.Timeline{Clock: timeline.Clock{Name: own.Name, Offset: own.Offset}, Newest: own.Shows, Generation: 1}
	isReplay := own.Lag > timeline.ZoneSpan && own.Offset == 0
	if !own.SteadySince.IsZero() && !isReplay {
		line.Wall = timeline.Checked
		if trail := own.Lag - own.Offset; trail.Abs() >= timeline.Far {
			line.Offset = own.Lag
		} else {
			line.Lateness = line.Lateness.With(timeline.Late{By: trail, Until: line.Now().Add(2 * timeline.Far)})
		}
	}
	for _, c := range clocks {
		if lead := timeline.Between(own.Shows, c.Shows); lead >= timeline.Far {
			line.Other = timeline.OtherClock{Lead: lead, Seen: own.Shows}
		}
	}
	saved := savedTimeline{Timeline: line}
	for _, source := range own.Sources {
		saved.Open = append(saved.Open, savedClock{[]byte(source), line.Clock})
	}
	return saved
}
