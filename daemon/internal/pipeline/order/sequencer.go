package order

import (
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// DefaultMaxHeld is room for about a million events that wait for their turn.
const DefaultMaxHeld = 256 << 20

// Sequencer puts one spec's items in order. Without reorder an item's turn comes
// when the watermark reaches its place. With it, items are sorted by their own
// times, and wait until the watermark is that much past them.
type Sequencer struct {
	// MaxHeld caps the bytes of held items.
	MaxHeld int
	// Share, unless it is zero, caps them too. It is what the memory limit leaves for them just now.
	Share    int
	WhenFull WhenFull
	// Owns, if not nil, says which keys the consumer judges. Scheduled events are made only for those.
	Owns func(s *spec.Spec, key []byte) bool

	spec        *spec.Spec
	hasSchedule bool
	board       *notice.Board
	consumer    Consumer
	anchor      Anchor
	held        heldQueue
	waiting     waitingList
	// reachesOtherKeys, gapEvents and scopes are by event.
	reachesOtherKeys []bool
	gapEvents        []bool
	scopes           []*engine.Scope
	windows
	*sequencerStore
	branches
}

// WhenFull says what a sequencer does beyond MaxHeld or Share.
type WhenFull uint8

const (
	// JudgeEarly lets go of the first items, and counts them.
	JudgeEarly WhenFull = iota
	// HoldOn is for an owner that stops giving it items.
	HoldOn
)

// windows are the stretches of time that a sequencer keeps track of. They are stored.
type windows struct {
	// Latest is the latest time taken under reorder, and Released that up to which items have left.
	Latest   engine.Time `json:"latest"`
	Released engine.Time `json:"horizon"`
	// Up to Unsure, some stream's lines are missing.
	Unsure engine.Time `json:"unsure"`
	// GapNoticed is by the wall clock, and is zero unless a gap's warmup window has yet to be opened.
	GapNoticed time.Time `json:"gap,omitzero"`
	Schedule   schedule  `json:"schedule,omitzero"`
	// Lateness is that of all the logs, since a key's answer may be in any.
	Lateness timeline.Lateness `json:"lateness,omitempty"`
	Rivalry  rivalry           `json:"rivalry,omitzero"`
}

var noWindows = windows{Latest: engine.NoTime, Released: engine.NoTime, Unsure: engine.NoTime}

// NewSequencer returns one that holds nothing. The names of its stored values begin with prefix.
func NewSequencer(s *spec.Spec, prefix string, board *notice.Board, consumer Consumer) *Sequencer {
	total := new(heldTotal)
	return &Sequencer{
		MaxHeld: DefaultMaxHeld, spec: s, hasSchedule: s.HasSchedule(), board: board, consumer: consumer, anchor: NoAnchor,
		held: heldQueue{total: total}, waiting: waitingList{total: total}, windows: noWindows,
		reachesOtherKeys: eventsThatReachOtherKeys(s), scopes: scopesOf(s), gapEvents: GapEvents(s),
		sequencerStore: &sequencerStore{prefix: prefix}, branches: branches{byHost: map[string]*Sequencer{}},
	}
}

// SetSpec goes on under another version of the spec. Call Convert too if its events mean something else.
func (s *Sequencer) SetSpec(to *spec.Spec) {
	s.spec, s.hasSchedule = to, to.HasSchedule()
	s.reachesOtherKeys, s.scopes = eventsThatReachOtherKeys(to), scopesOf(to)
	s.gapEvents = GapEvents(to)
	s.checkSchedule()
}

// Spec is the present version of the spec.
func (s *Sequencer) Spec() *spec.Spec { return s.spec }

// Anchor is what SetAnchor was last given.
func (s *Sequencer) Anchor() Anchor { return s.anchor }

// Held is the number of events that wait for their turn.
func (s *Sequencer) Held() int { return s.held.total.events }

// HeldBytes is the memory that held items take.
func (s *Sequencer) HeldBytes() int { return s.held.total.bytes }

// HeldLimit is the most that HeldBytes should be.
func (s *Sequencer) HeldLimit() int {
	if s.Share == 0 {
		return s.MaxHeld
	}
	return min(s.MaxHeld, s.Share)
}

// Take implements Output.
func (s *Sequencer) Take(it *Item, watermark Place) {
	if it.Kind == Naming {
		s.consumer.Meet(*it.Origin)
		return
	}
	s.changed = true
	if it.Log.ID != 0 {
		s.Rivalry.note(it)
	}
	at := it.Place
	switch {
	case it.Kind == Gap:
		at = s.noteGap(it)
	case it.Kind == Event && !s.GapNoticed.IsZero():
		s.openWarmup(it.Moment().Add(it.Delay), it.Wall, at.Rank, watermark)
		s.GapNoticed = time.Time{} // if it was too early for that, the event itself opens the window
	}
	if s.spec.Reorder > 0 {
		s.takeReordered(it, at, watermark)
		return
	}
	if watermark.Before(at) {
		s.hold(it, at)
		return
	}
	if !s.held.isEmpty() {
		s.release(at)
	}
	s.pass(it)
}

func (s *Sequencer) takeReordered(it *Item, at, watermark Place) {
	if it.Kind == Lateness {
		s.pass(it) // the late events that it tells of will not wait either
		return
	}
	reached := Earlier(at, watermark).At
	s.Latest = max(s.Latest, at.At)
	hasOwnTime := it.Kind == Event && !it.Event.Arrival
	if hasOwnTime && s.isSortable(it) {
		at.At = it.Moment()
	}
	isLate := at.At < s.Released
	if isLate && s.isCopy(it) {
		return
	}
	if hasOwnTime && isLate {
		s.Count(notice.Late, readable.Place(it.Event.Source, it.Event.Line))
	}
	if isLate {
		s.passOriginal(it)
		return
	}
	s.hold(it, at)
	s.releaseReordered(reached)
}

// isSortable reports whether an event's time is better evidence of its order than where it stands in its log.
func (s *Sequencer) isSortable(it *Item) bool {
	behind := timeline.Between(it.Moment(), it.Place.At)
	switch {
	case it.Doubt > 0:
		return false
	case it.Clock.Name == "" && it.Clock.Skew == 0:
		return behind.Abs() < timeline.Far
	default: // its clock has been set, or its offset is a guess that may change
		return behind >= 0 && behind <= s.spec.Reorder
	}
}

// Count adds one to a notice of the spec.
func (s *Sequencer) Count(reason, place string) {
	s.board.Add(notice.Subject{Reason: reason, Spec: s.spec.Name}, 1, place)
}

// noteGap returns the gap's place.
func (s *Sequencer) noteGap(gap *Item) Place {
	if s.spec.Rules.Warmup == 0 {
		return gap.Place
	}
	if !gap.Wall.IsZero() {
		s.GapNoticed = gap.Wall
	}
	concernsOneLog := s.spec.Rules.OneLog && gap.Clock.Source != "" && !s.hasSchedule
	if gap.Time == engine.NoTime || concernsOneLog {
		return gap.Place
	}
	// The gap is a stretch of time, which the events that are held lie within.
	s.releaseWaiting(End.At)
	s.consumer.Gap(gap.Clock.Source)
	s.Unsure = max(s.Unsure, gap.Time)
	return Place{gap.Time, lastRank}
}

// Rejoined says that the consumer opened a warmup window of its own accord, at a moment.
func (s *Sequencer) Rejoined(wall time.Time) {
	s.GapNoticed, s.changed = wall, true
}

// openWarmup tells the consumer the spec's time at the last gap, given its time t at a later
// moment. A quiet log would otherwise begin its warmup hours late. It waits while lines from before the gap may still come.
func (s *Sequencer) openWarmup(t engine.Time, wall time.Time, rank int, watermark Place) {
	since := wall.Sub(s.GapNoticed)
	if s.GapNoticed.IsZero() || since >= 0 && since < s.latenessAt(t) {
		return
	}
	s.GapNoticed, s.changed = time.Time{}, true
	if since >= 0 {
		atGap := t.Add(-since)
		s.Take(&Item{Kind: Watermark, Time: atGap, Place: Place{atGap, rank}}, watermark)
	}
}

// OpenWarmup is for a consumer that may get no event for hours. Its window must not wait for one.
func (s *Sequencer) OpenWarmup(t engine.Time, wall time.Time, watermark Place) {
	if s.anchor.IsKnown() {
		s.openWarmup(t, wall, lastRank, watermark)
	}
}

// latenessAt is how much earlier than t an event may be dated that is still to pass. Reorder has waited for some of them.
func (s *Sequencer) latenessAt(t engine.Time) time.Duration {
	return max(0, s.Lateness.At(t).By-s.spec.Reorder)
}

// deadlinesUpTo returns the time before which deadlines have passed, once the logs have reached t.
func (s *Sequencer) deadlinesUpTo(t engine.Time) engine.Time { return t.Add(-s.latenessAt(t)) }

func (s *Sequencer) hold(it *Item, at Place) {
	s.held.push(it, at)
	for s.WhenFull == JudgeEarly && s.HeldBytes() > s.HeldLimit() {
		first := s.held.pop()
		if first.Kind == Event {
			s.Count(notice.Forced, "")
		}
		s.pass(first)
	}
}

func (s *Sequencer) release(through Place) {
	for !s.held.isEmpty() && !through.Before(s.held.first()) {
		s.changed = true
		s.pass(s.held.pop())
	}
}

// releaseReordered lets go of the items that are more than reorder before t.
func (s *Sequencer) releaseReordered(t engine.Time) {
	s.Released = max(s.Released, t.Add(-s.spec.Reorder))
	s.release(Place{s.Released, Start.Rank})
	s.release(Place{engine.NoTime, End.Rank}) // these have no turn to wait for
}

// give hands the consumer an item that waits for nothing more.
func (s *Sequencer) give(it *Item) {
	switch it.Kind {
	case Event:
		s.consumer.Event(it.Event, &it.Clock, s.prepareEvent(it))
	case Gap:
		s.consumer.Gap(it.Clock.Source)
	case Watermark:
		if it.Time >= s.Unsure {
			s.confirmBeginning(it.Time)
			s.runSchedule(it.Time, it.Time)
			s.consumer.Watermark(it.Time)
		}
	case Rejoining:
		s.consumer.Rejoin()
	case Beginning:
		s.proposeBeginning(it.Time)
	case ClockState:
		shows := it.Time
		if s.Unsure != engine.NoTime && it.Place.At <= s.Unsure {
			shows = engine.NoTime
		}
		s.consumer.Reading(it.Clock, shows)
	case CaughtUp:
		// Only a Tick may fire deadlines by the wall clock, for it knows that the other streams have been read too.
		s.consumer.Reading(s.onWallClock(it), engine.NoTime)
		s.noteLateness(it)
	case Lateness:
		s.noteLateness(it)
	}
}

// prepareEvent gives the consumer what must come before an event.
func (s *Sequencer) prepareEvent(it *Item) unstable.Slack {
	e, moment := it.Event, it.Moment()
	slack := unstable.Slack{Doubt: it.Doubt, Delay: it.Delay}
	switch {
	case e.Arrival:
		s.runScheduleFor(e, it.Place.At, s.deadlinesUpTo(it.Place.At))
	case e.At != engine.NoTime:
		// An event's place is before its time if it is a stray, or is dated in the future.
		passed := s.deadlinesUpTo(min(moment.Add(-it.Doubt), it.Place.At))
		slack.Lateness = timeline.Between(passed, moment)
		s.runScheduleFor(e, moment, passed)
	}
	if s.Unsure != engine.NoTime && e.At != engine.NoTime && moment <= s.Unsure {
		e.Arrival = true
		s.consumer.Rejoin()
	}
	return slack
}

func (s *Sequencer) noteLateness(it *Item) {
	// A place may be up to Far ahead of the times of the events that follow it.
	s.Lateness = s.Lateness.Since(it.Place.At.Add(-timeline.Far)).With(it.Late)
}

// onWallClock returns how a clock that has caught up stands to the spec's time.
// The logs of one replay keep their offsets, so that they stay in step.
func (s *Sequencer) onWallClock(it *Item) engine.LogClock {
	clock := it.Clock
	isInReplay := s.anchor.IsReplay() && timeline.Between(it.Place.At, s.anchor.Latest).Abs() <= timeline.ZoneSpan
	if !isInReplay {
		clock.Skew = timeline.Between(it.Time, timeline.TimeOf(it.Wall).Add(s.anchor.Offset))
	}
	return clock
}

// Settle lets out what the watermark of all of the spec's streams has passed.
func (s *Sequencer) Settle(watermark Place) {
	if s.spec.Reorder == 0 {
		s.release(watermark)
	} else {
		s.releaseReordered(min(s.Latest, watermark.At))
	}
	if watermark != End { // which in a live log says nothing of the lines that are yet to be written
		s.releaseWaiting(min(watermark.At.Add(-s.spec.Reorder), s.held.first().At))
	}
	s.consumer.Settle()
}

// SetAnchor says how the spec's time relates to the wall clock. Only a replay makes time pass
// faster than that, so any other leap of the anchor leaves each key's wait as it is.
func (s *Sequencer) SetAnchor(a Anchor) {
	const jitter = time.Second
	before := s.anchor
	leap := a.Offset - before.Offset
	isShift := before.IsKnown() && !a.IsReplay() && leap.Abs() > jitter
	if isShift {
		s.releaseWaiting(End.At) // their places are by the old anchor
	}
	s.anchor = a
	if before.IsReplay() && a.IsPresent() && s.Schedule.Phase != unbegun {
		s.skipSchedule(a.Latest.Add(-time.Nanosecond)) // no time has passed between the two
	}
	if isShift {
		s.Shift(leap)
	}
}

// Shift says that the spec's time has moved by d although no time has passed.
func (s *Sequencer) Shift(d time.Duration) {
	s.changed = true
	s.releaseWaiting(End.At)
	s.consumer.Shift(d)
}

// Tick says that the spec's time was t at a moment, and that all lines written before then have been taken.
func (s *Sequencer) Tick(t engine.Time, wall time.Time) {
	s.openWarmup(t, wall, 0, Place{t, End.Rank})
	if s.spec.Reorder == 0 {
		s.release(Place{t, End.Rank})
	} else {
		s.releaseReordered(t)
	}
	s.releaseWaiting(t.Add(-s.spec.Reorder))
	s.Rivalry.lapse(t)
	s.beginSchedule(min(t, s.waiting.first()))
	s.Lateness = s.Lateness.Since(t.Add(-timeline.Far))
	t = min(t.Add(-s.spec.Reorder), s.waiting.first())
	s.confirmBeginning(t)
	t = s.deadlinesUpTo(t)
	s.runSchedule(t, t)
	if due := s.consumer.Due(); due != engine.NoTime && due < t && t > s.Unsure && s.GapNoticed.IsZero() {
		s.changed = true
		s.consumer.Watermark(t)
	}
}

// Due is the time after which a Tick is wanted, or engine.NoTime.
func (s *Sequencer) Due() engine.Time {
	due := s.consumer.Due()
	if due != engine.NoTime {
		due = max(due, s.Unsure)
	}
	due = soonerTime(due, s.scheduleDue())
	due = due.Add(s.latenessAt(due))
	if !s.waiting.isEmpty() && (due == engine.NoTime || due >= s.waiting.first()) {
		due = max(s.waitingDue(), 0) // time does not pass an event that waits
	}
	if !s.held.isEmpty() {
		due = soonerTime(due, s.held.first().At)
	}
	return due.Add(s.spec.Reorder)
}

// soonerTime takes engine.NoTime for never.
func soonerTime(a, b engine.Time) engine.Time {
	if a == engine.NoTime || b != engine.NoTime && b < a {
		return b
	}
	return a
}

// Finish ends the input, whose time had reached last. If it is partial, late lines may yet be added to it.
func (s *Sequencer) Finish(last engine.Time, isPartial bool) {
	s.Flush()
	s.confirmBeginning(last)
	if isPartial {
		last = s.deadlinesUpTo(last)
	}
	s.runSchedule(last, last)
	s.consumer.Watermark(last)
}

// ReleaseAll lets go of what the sequencer itself holds.
func (s *Sequencer) ReleaseAll() {
	s.release(End)
	s.releaseWaiting(End.At)
}

// Flush lets go of all that is held.
func (s *Sequencer) Flush() {
	s.flushBranches()
	s.ReleaseAll()
	s.Settle(End)
}

// PassesStraight reports whether an event at a place would go to the consumer at once, and change nothing here.
func (s *Sequencer) PassesStraight(at, watermark Place) bool {
	isUndisturbed := s.GapNoticed.IsZero() && s.Unsure < at.At && s.Lateness.At(at.At).By == 0
	hasNothingToOrder := s.spec.Reorder == 0 && !s.hasSchedule && !s.spec.Dedupe && s.held.isEmpty()
	hasOneLog := !s.Rivalry.holdsAt(at.At) && s.waiting.isEmpty()
	return isUndisturbed && hasNothingToOrder && hasOneLog && !watermark.Before(at)
}

// TakeRun is Take for events that all pass straight.
func (s *Sequencer) TakeRun(events []engine.Event, on *engine.LogClock) {
	s.changed = true
	s.consumer.Run(events, on)
}
