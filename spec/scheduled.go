package spec

import (
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"sync"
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
	return s.firstOf((*event).nextDue, after)
}

// NextPossible is NextScheduled for the moments at which any of cron, systemd and Kubernetes would run a job.
func (s *Spec) NextPossible(after engine.Time) engine.Time {
	return s.firstOf((*event).nextPossible, after)
}

func (s *Spec) firstOf(next func(*event, engine.Time) engine.Time, after engine.Time) engine.Time {
	first := engine.NoTime
	for _, e := range s.scheduled {
		due := next(e, after)
		if due != engine.NoTime && (first == engine.NoTime || due < first) {
			first = due
		}
	}
	return first
}

func (e *event) nextDue(after engine.Time) engine.Time { return nextBy(e.schedule.Next, after) }

// nextPossible leaves an event that ends keys to cron's moments, since it stands for no job.
func (e *event) nextPossible(after engine.Time) engine.Time {
	if e.role.Ends {
		return e.nextDue(after)
	}
	return nextBy(e.schedule.NextPossible, after)
}

func nextBy(next func(time.Time) time.Time, after engine.Time) engine.Time {
	if after == engine.NoTime {
		return engine.NoTime
	}
	due := next(after.UTC())
	if due.IsZero() || due.After(time.Unix(0, math.MaxInt64)) {
		return engine.NoTime
	}
	return engine.Time(due.UnixNano())
}

// Scheduled returns the cron events that are due at a moment, in the spec's order, each for all of its keys.
// Their keys and fields are the spec's own, and must not be changed.
func (s *Spec) Scheduled(at engine.Time) []engine.Event {
	var events []engine.Event
	for _, e := range s.scheduled {
		if at != engine.NoTime && e.nextDue(at-1) == at {
			events = e.appendDated(events, s.recipientsOf(e).events, at)
		}
	}
	return events
}

// Possible is Scheduled for a moment of NextPossible. With each event it says whether that is optional, because only some schedulers run its job then.
func (s *Spec) Possible(at engine.Time) iter.Seq2[*engine.Event, bool] {
	return s.possible(at, func(r *recipients) []engine.Event { return r.events })
}

// PossibleFor is Possible for one key, at a cost that does not depend on the other keys.
func (s *Spec) PossibleFor(at engine.Time, key []byte) iter.Seq2[*engine.Event, bool] {
	return s.possible(at, func(r *recipients) []engine.Event {
		if i, isListed := r.byKey[string(key)]; isListed {
			return r.events[i : i+1]
		}
		return nil
	})
}

func (s *Spec) possible(at engine.Time, wanted func(*recipients) []engine.Event) iter.Seq2[*engine.Event, bool] {
	return func(yield func(*engine.Event, bool) bool) {
		for _, e := range s.scheduled {
			undated := wanted(s.recipientsOf(e))
			if len(undated) == 0 || at == engine.NoTime || e.nextPossible(at-1) != at {
				continue
			}
			isOptional := !e.role.Ends && !e.schedule.IsCertain(at.UTC())
			events := e.appendDated(nil, undated, at)
			for i := range events {
				if !yield(&events[i], isOptional) {
					return
				}
			}
		}
	}
}

func (e *event) appendDated(events, undated []engine.Event, at engine.Time) []engine.Event {
	origin := xxhash.Sum64(binary.BigEndian.AppendUint64([]byte(e.name), uint64(at)))
	first := len(events)
	events = append(events, undated...)
	for i := first; i < len(events); i++ {
		events[i].At = at
		events[i].Origin = origin
	}
	return events
}

// recipients has a cron event for each of its keys, without a time. It is filled at its first use.
type recipients struct {
	once   sync.Once
	events []engine.Event
	byKey  map[string]int
}

func (s *Spec) recipientsOf(e *event) *recipients {
	r := e.recipients
	r.once.Do(func() {
		r.byKey = map[string]int{}
		for _, values := range s.keys {
			made := s.undatedEvent(e, values)
			// Several of the keys may agree on the event's scope.
			if _, isMade := r.byKey[string(made.Key)]; !isMade {
				r.byKey[string(made.Key)] = len(r.events)
				r.events = append(r.events, made)
			}
		}
	})
	return r
}

func (s *Spec) undatedEvent(e *event, values []string) engine.Event {
	made := engine.Event{Number: e.number, Source: scheduledSource}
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
	made.Key = slices.Clip(s.appendKey(nil, parts, e.role.Scope))
	made.Fields = slices.Clip(made.Fields)
	return made
}
