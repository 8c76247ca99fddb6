// Package judge puts one spec's events in time order, and gives them to its monitors.
package judge

import (
	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/notice"
	"riffle/daemon/internal/readable"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// DefaultMaxHeld is room for about a million events that wait for their turn.
const DefaultMaxHeld = 256 << 20

// Judge judges one spec's keys, or one partition of them. It is not safe for concurrent use.
type Judge struct {
	Spec     *spec.Spec
	Monitors *engine.Monitors
	// MaxHeld caps the bytes of held events.
	MaxHeld int
	// Judged, if not nil, is called after each event has been judged.
	Judged func(*engine.Event)

	report func(*violation.Violation)
	board  *notice.Board
	held   hold.Queue
	// latest is the latest time taken, and horizon the latest released under reorder.
	latest, horizon engine.Time
	// Up to unsure, some stream's lines are missing.
	unsure  engine.Time
	evicted uint64
	saver
}

// New returns a judge that knows no key.
func New(s *spec.Spec, board *notice.Board, report func(*violation.Violation)) *Judge {
	j := &Judge{MaxHeld: DefaultMaxHeld, report: report, board: board, latest: engine.NoTime, horizon: engine.NoTime, unsure: engine.NoTime}
	j.begin(s)
	return j
}

func (j *Judge) begin(s *spec.Spec) {
	j.Spec, j.evicted, j.changed = s, 0, true
	j.Monitors = engine.NewMonitors(s.Protocol, s.Rules, func(v *engine.Violation) { j.report(describe(j.Spec, v)) })
}

// Warm is a hint that events of these keys come next.
func (j *Judge) Warm(keys [][]byte) { j.Monitors.Warm(keys) }

// Take is given an event or mark whose stream has reached at. No other stream
// has unread lines before limit.
func (j *Judge) Take(e *engine.Event, at, limit hold.Place) {
	j.changed = true
	if e.Number == hold.GapMark && e.At != engine.NoTime && j.Spec.Rules.Warmup > 0 {
		// The gap is a stretch of time, which the events that are held lie within.
		j.Monitors.Gap()
		j.unsure, at = max(j.unsure, e.At), hold.Place{At: e.At, Rank: hold.End.Rank - 1}
	}
	if j.Spec.Reorder == 0 {
		if limit.Before(at) {
			j.hold(e, at)
			return
		}
		if j.held.Len() > 0 {
			j.release(at)
		}
		j.judge(e)
		return
	}
	reached := hold.Earlier(at, limit)
	if j.latest = max(j.latest, at.At); e.Number != hold.GapMark && !e.Arrival {
		at.At = e.At
	}
	if at.At < j.horizon {
		if e.Number >= 0 && !e.Arrival {
			j.board.Add(notice.Subject{Reason: notice.Late, Spec: j.Spec.Name}, 1, readable.Place(e.Source, e.Line))
		}
		j.judge(e)
		return
	}
	j.hold(e, at)
	j.releaseWindow(reached.At)
}

func (j *Judge) hold(e *engine.Event, at hold.Place) {
	j.held.Push(e, at)
	for j.held.Bytes() > j.MaxHeld {
		j.board.Add(notice.Subject{Reason: notice.Forced, Spec: j.Spec.Name}, 1, "")
		j.judge(j.held.Pop())
	}
}

func (j *Judge) release(through hold.Place) {
	for j.held.Len() > 0 && !through.Before(j.held.First()) {
		j.changed = true
		j.judge(j.held.Pop())
	}
}

// releaseWindow judges the events that are more than reorder before t.
func (j *Judge) releaseWindow(t engine.Time) {
	j.horizon = max(j.horizon, t.Add(-j.Spec.Reorder))
	j.release(hold.Place{At: j.horizon, Rank: hold.Start.Rank})
	j.release(hold.Place{At: engine.NoTime, Rank: hold.End.Rank}) // these have no turn to wait for
}

func (j *Judge) judge(e *engine.Event) {
	switch e.Number {
	case hold.GapMark:
		j.Monitors.Gap()
	case hold.TimeMark:
		if e.At >= j.unsure {
			j.Monitors.Advance(e.At)
		}
	default:
		if e.At <= j.unsure && e.At != engine.NoTime {
			e.Arrival = true
			j.Monitors.Rejoin()
		}
		j.Monitors.Observe(e)
		j.textBytes += min(len(e.Text), maxText) - j.textBytes/textShare
		if j.Judged != nil {
			j.Judged(e)
		}
	}
}

// Settle says that no stream has unread lines before limit.
func (j *Judge) Settle(limit hold.Place) {
	if j.Spec.Reorder == 0 {
		j.release(limit)
	} else {
		j.releaseWindow(min(j.latest, limit.At))
	}
	if evicted := j.Monitors.Stats().Evicted; evicted > j.evicted {
		j.board.Add(notice.Subject{Reason: notice.Evicted, Spec: j.Spec.Name}, int(evicted-j.evicted), "")
		j.evicted = evicted
	}
}

// Tick says that the log's time is t, and that every line written so far has been taken.
func (j *Judge) Tick(t engine.Time) {
	if j.Spec.Reorder == 0 {
		j.release(hold.Place{At: t, Rank: hold.End.Rank})
	} else {
		j.releaseWindow(t)
	}
	t = t.Add(-j.Spec.Reorder)
	if due := j.Monitors.Due(); due != engine.NoTime && due < t && t > j.unsure {
		j.changed = true
		j.Monitors.Advance(t)
	}
}

// Due is the time after which a Tick has something to do, or engine.NoTime.
func (j *Judge) Due() engine.Time {
	due := j.Monitors.Due()
	if due != engine.NoTime {
		due = max(due, j.unsure)
	}
	if first := j.held.First().At; j.held.Len() > 0 && first != engine.NoTime && (due == engine.NoTime || first < due) {
		due = first
	}
	return due.Add(j.Spec.Reorder)
}

// Reopen is for events that are missed because they were matched by another version of the spec.
func (j *Judge) Reopen() {
	j.changed = true
	j.Monitors.Rejoin()
	j.Monitors.Gap()
}

// Held is the number of events that wait for their turn.
func (j *Judge) Held() int { return j.held.Len() }

// Flush judges all that is held.
func (j *Judge) Flush() {
	j.release(hold.End)
	j.Settle(hold.End)
}

// Finish ends the input, whose last dated line had the time last. Unless it is
// partial, keys that are still pending are incomplete.
func (j *Judge) Finish(last engine.Time, partial bool) {
	j.Flush()
	if j.Monitors.Advance(last); !partial {
		j.Monitors.Finish()
	}
}
