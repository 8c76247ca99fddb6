package timeline

import (
	"fmt"
	"math"
	"time"

	"riffle/engine"
)

const (
	// Far is the least difference between two zones. A line that is nearer than this to its log's time is taken at its word.
	Far = 15 * time.Minute
	// ZoneSpan is the most by which two zones differ.
	ZoneSpan = 26 * time.Hour
	// Rounding covers whole seconds and a write's delay.
	Rounding = 2 * time.Second
)

// Reading is a dated line.
type Reading struct {
	// Line counts the log's lines, dated or not, from any start.
	Line int64
	At   engine.Time
}

// Clock is what has dated a log's lines since its time last leapt without time passing.
type Clock struct {
	// Name is "" for a log's first clock, unless that was known to be off from the start.
	Name string `json:"name,omitempty"`
	// Offset is added to a reading to give its time.
	Offset time.Duration `json:"offset,omitempty"`
}

// Timeline is all that placing a log's next line depends on. It is stored.
type Timeline struct {
	Clock
	// Newest is the latest reading that was taken at its word, or engine.NoTime.
	Newest engine.Time `json:"newest"`
	// Generation counts the changes of an offset. It is part of a new clock's name, which so cannot be that of one with another offset.
	Generation int `json:"generation,omitempty"`
	// Other is the clock of the last stray that was ahead, or the one that the log has left.
	Other    OtherClock `json:"other,omitzero"`
	Lateness Lateness   `json:"lateness,omitempty"`
	Wall     Standing   `json:"wall,omitempty"`

	// excursion is the run of strays that the last look ahead found. It spares each of them a look of its own.
	excursion excursion
	scout     scout
}

// OtherClock is remembered so that a log which goes over to it is not taken to have been silent.
type OtherClock struct {
	// Lead is how far it is ahead of the log's own.
	Lead time.Duration `json:"lead"`
	// Seen is the log's own reading when it was last met.
	Seen engine.Time `json:"seen"`
}

// Standing says what is known of a log's clock against the wall clock. These numbers are stored.
//
//	Unchecked → Checked → OnTime
type Standing uint8

// The standings.
const (
	// Unchecked is that of a finished log, of a replay, and of a live log's first backlog.
	Unchecked Standing = iota
	// Checked has an offset that makes the log's time the wall clock's.
	Checked
	// OnTime has also had a line that was not dated in the future.
	OnTime
)

// New returns the time line of a log that has had no dated line.
func New() Timeline { return Timeline{Newest: engine.NoTime} }

// Resumable returns the time line without what it has seen ahead, for lines that are counted from another start.
func (t Timeline) Resumable() Timeline {
	t.excursion, t.scout = excursion{}, scout{}
	return t
}

// Now is the log's time at its newest line, or engine.NoTime.
func (t *Timeline) Now() engine.Time { return t.Newest.Add(t.Offset) }

// Move adds d to the time of every line so far, and of those to come.
func (t *Timeline) Move(d time.Duration) {
	t.Offset += d
	t.Generation++
	t.Lateness = t.Lateness.moved(d)
}

// Plan is what some lines come to.
type Plan struct {
	// After is the time line once they are through.
	After Timeline
	// Marks are in the order of their lines.
	Marks []Mark
}

// MarkKind says which of a Mark's fields count.
type MarkKind uint8

// The kinds.
const (
	// ShowsLateness comes before any line that a late one could overtake.
	ShowsLateness MarkKind = iota
	// Stray happened between the readings Earliest and Latest of the log's own clock.
	Stray
	// NewClock dates this line and the next ones.
	NewClock
	// Moved follows a NewClock. It says that all times so far, and that clock's offset, are to be moved By that much.
	Moved
)

// Mark is something to be done before a line is taken.
type Mark struct {
	Line             int64
	Kind             MarkKind
	Late             Late
	Earliest, Latest engine.Time
	Clock            Clock
	By               time.Duration
}

// changeClock goes on with a line of another clock, which that offset places.
func (p *Plan) changeClock(r Reading, offset time.Duration) {
	t := &p.After
	if t.Newest != engine.NoTime {
		t.Other = OtherClock{Lead: offset - t.Offset, Seen: r.At}
	}
	t.Clock = Clock{Offset: offset}
	if t.Generation != 0 || offset != 0 {
		t.Name = fmt.Sprintf("%d/%d", t.Generation, offset/time.Second)
	}
	t.Newest = r.At
	p.Marks = append(p.Marks, Mark{Line: r.Line, Kind: NewClock, Clock: t.Clock})
}

// isNear reports whether two times differ by less than Far. A difference that overflows is centuries either way.
func isNear(a, b engine.Time) bool { return time.Duration(a-b).Abs() < Far }

// Between returns to − from, and does not overflow.
func Between(from, to engine.Time) time.Duration {
	switch d := time.Duration(to - from); {
	case to > from && d < 0:
		return math.MaxInt64
	case to < from && d > 0:
		return -math.MaxInt64
	default:
		return d
	}
}

// TimeOf converts a moment of the wall clock.
func TimeOf(t time.Time) engine.Time { return engine.Time(t.UnixNano()) }
