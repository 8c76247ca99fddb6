package spec

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	"riffle/engine"
)

// scheduledSource is the Source of events that the clock makes.
const scheduledSource = "cron"

// HasSchedule reports whether the spec has cron events.
func (s *Spec) HasSchedule() bool { return len(s.scheduled) > 0 }

// NextScheduled returns the first moment, strictly after the given one, at which
// a cron event is due. It returns engine.NoTime if there is none, or if it is given that.
func (s *Spec) NextScheduled(after engine.Time) engine.Time {
	first := engine.NoTime
	for _, e := range s.scheduled {
		due := e.nextDue(after)
		if due != engine.NoTime && (first == engine.NoTime || due < first) {
			first = due
		}
	}
	return first
}

func (e *event) nextDue(after engine.Time) engine.Time {
	if after == engine.NoTime {
		return engine.NoTime
	}
	due := e.schedule.Next(after.UTC())
	if due.IsZero() || due.After(time.Unix(0, math.MaxInt64)) {
		return engine.NoTime
	}
	return engine.Time(due.UnixNano())
}

// Scheduled returns the cron events that are due at a moment, in the spec's order, each for all of its keys.
func (s *Spec) Scheduled(at engine.Time) []engine.Event {
	var events []engine.Event
	for _, e := range s.scheduled {
		if at != engine.NoTime && e.nextDue(at-1) == at {
			events = s.appendScheduled(events, e, at)
		}
	}
	return events
}

func (s *Spec) appendScheduled(events []engine.Event, e *event, at engine.Time) []engine.Event {
	origin := xxhash.Sum64(binary.BigEndian.AppendUint64([]byte(e.name), uint64(at)))
	// Several of the keys may agree on the event's scope.
	isMade := map[string]bool{}
	for _, values := range s.keys {
		made := engine.Event{Number: e.number, At: at, Source: scheduledSource, Origin: origin}
		parts := make([][]byte, len(values))
		for i, value := range values {
			if !e.carries(i) {
				continue
			}
			parts[i] = []byte(value)
			if s.keyForm != plainKey {
				made.Fields = append(made.Fields, engine.Field{Name: s.Key[i], Value: s.Redact(parts[i])})
			}
		}
		made.Key = s.appendKey(nil, parts, e.role.Scope)
		if !isMade[string(made.Key)] {
			isMade[string(made.Key)] = true
			events = append(events, made)
		}
	}
	return events
}
