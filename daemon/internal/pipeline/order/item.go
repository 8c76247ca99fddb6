package order

import (
	"math"
	"time"

	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
	"riffle/engine/unstable"
)

// Place orders items by the spec's time, and those of one time by the rank of their stream.
type Place struct {
	At   engine.Time
	Rank int
}

// Start is before every item's place, and End after.
var (
	Start = Place{engine.NoTime, -1}
	End   = Place{math.MaxInt64, math.MaxInt32}
)

const (
	// LiveRank is after every stream's own. Lines that are read as they are
	// written all have it, so those of one time stay in the order of their arrival.
	LiveRank = 1 << 30
	// lastRank is after every event of its time.
	lastRank = math.MaxInt32 - 1
)

// Before reports whether p comes before q.
func (p Place) Before(q Place) bool { return p.At < q.At || p.At == q.At && p.Rank < q.Rank }

// Earlier returns the first of two places.
func Earlier(p, q Place) Place {
	if q.Before(p) {
		return q
	}
	return p
}

// Later returns the last of two places.
func Later(p, q Place) Place {
	if p.Before(q) {
		return q
	}
	return p
}

// Kind says which of an Item's fields count.
type Kind uint8

// The kinds. Their numbers are stored.
const (
	// Event is a line's event, dated by Clock.
	Event Kind = iota
	// Gap says that lines of Clock.Source are missing, or of any source if that
	// is "". If it has a Time, they are missing all the way up to that.
	Gap
	// Watermark says that the spec's time has reached Time.
	Watermark
	// ClockState says how Clock stands, and that it shows at least Time.
	ClockState
	// CaughtUp says that all of Clock's lines have been read, and that it shows
	// Time at the moment Wall. From here on it runs with the wall clock. It repeats how Late the log is.
	CaughtUp
	// Beginning says that a stream's first line is dated Time. It is given only to specs with a schedule.
	Beginning
	// Rejoining opens the warmup window as a Gap does, but leaves the keys that are known as they are.
	Rejoining
	// Lateness says how Late the lines of Clock.Source may come.
	Lateness
	// Naming says which Origin the label Clock.Source stands for. It waits for no other item.
	Naming
)

// Item is one thing in a spec's stream.
type Item struct {
	Kind  Kind
	Place Place
	Event *engine.Event
	Clock engine.LogClock
	Time  engine.Time
	// Wall is when an event was written or a gap was noticed, or zero if that is not known.
	Wall time.Time
	// Doubt and Delay are an event's, as in unstable.Slack. A stray is dated as late as it can have been.
	Doubt, Delay time.Duration
	Late         timeline.Late
	Origin       *origin.Origin
	Log          Log
}

// Moment is an event's time in the spec's time.
func (it *Item) Moment() engine.Time { return it.Event.At.Add(it.Clock.Skew) }

// Output takes one spec's items. It is a Sequencer, or the way to a fleet.
type Output interface {
	// Take is given an item, which is only valid during the call, and the
	// watermark of the spec's other streams.
	Take(it *Item, watermark Place)
}

// Consumer takes one spec's stream from a Sequencer, in order.
type Consumer interface {
	Event(e *engine.Event, on *engine.LogClock, slack unstable.Slack)
	// Run is Event for each of some events of one source, which all have times of their own.
	Run(events []engine.Event, on *engine.LogClock)
	// Group is Event for some events of which two may have come in either order if they are concurrent.
	Group(members []unstable.Member, areConcurrent func(i, j int) bool)
	// IsCopy is asked once of each event with a Links.Line, when its turn has come. A copy goes no further.
	IsCopy(e *engine.Event, place engine.Time) bool
	// FirstName returns the key that an alias names, or else its argument.
	FirstName(key []byte) []byte
	// Meet says what an origin's label stands for from now on.
	Meet(origin.Origin)
	// Gap says that lines of a source were missed, or of any if that is "".
	Gap(source string)
	// Rejoin says that the next event may follow lines that were missed.
	Rejoin()
	// Watermark says that no event before t is still to come.
	Watermark(t engine.Time)
	// Reading says how a clock stands, and what it shows unless that is engine.NoTime.
	Reading(clock engine.LogClock, shows engine.Time)
	// Shift moves every clock's offset by d.
	Shift(d time.Duration)
	// Settle follows a run of items, and is for work that need not be done for each.
	Settle()
	// Due is the time after which a Watermark has something to do, or engine.NoTime.
	Due() engine.Time
	// KeepHostsApart has time pass for each host by itself. HostWatermark and HostDue
	// are then for one host's deadlines, and Watermark and Due only for idle keys.
	KeepHostsApart(areApart bool)
	HostWatermark(host string, t engine.Time)
	HostDue(host string) engine.Time
	// Barrier adds what changed since the last one, and keeps the sequencer's state beside it.
	Barrier(*checkpoint.Barrier, SequencerState)
}
