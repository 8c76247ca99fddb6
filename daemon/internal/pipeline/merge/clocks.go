package merge

import (
	"slices"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

// openClocks are those of a stream whose deadlines must move if its time line does. The judge
// knows a clock by its file's name too, and that may change as the log rotates.
type openClocks struct {
	// list has the clocks that have had events since the stream last caught up, and always the last event's.
	list []engine.LogClock
	// isUntold says that the judge has yet to hear how they stand to the wall clock.
	isUntold  bool
	lastEvent struct {
		clock   string
		reading engine.Time
		where   linePlace
	}
	// isOffsetNoticed is set once the log has been counted as one that is steadily behind.
	isOffsetNoticed bool
}

// maxOpenClocks is for a backlog of many files, or with many steps. The oldest clock's keys have long been judged.
const maxOpenClocks = 64

// linePlace is a line's file and number.
type linePlace struct {
	source string
	number int64
}

func (c *openClocks) note(on engine.LogClock, e *engine.Event) {
	c.isUntold = true
	c.lastEvent.clock, c.lastEvent.reading, c.lastEvent.where = on.Name, e.At, linePlace{e.Source, e.Line}
	if len(c.list) > 0 && c.list[len(c.list)-1] == on {
		return
	}
	c.list = slices.DeleteFunc(c.list, func(other engine.LogClock) bool { return other.Source == on.Source && other.Name == on.Name })
	c.list = append(c.list[max(0, len(c.list)+1-maxOpenClocks):], on)
}

func (c *openClocks) move(by time.Duration) {
	for i := range c.list {
		c.list[i].Skew += by
	}
}

// moveClocks tells the judge of a change of the log's offset.
func (a *admission) moveClocks(by time.Duration) {
	a.clocks.move(by)
	a.clocks.isUntold = true
	for _, clock := range a.clocks.list {
		a.give(&order.Item{Kind: order.ClockState, Place: a.place, Clock: clock, Time: engine.NoTime})
	}
}

// leaveClock comes before a line of another clock. If the wall clock has placed both, the new one's offset says nothing of the old.
func (a *admission) leaveClock() {
	if a.age == fresh && a.line.Wall != timeline.Unchecked {
		a.tellOfWall(0)
		a.clocks.list = nil
	}
}

// longestFlush is as much as a log delays a spec's deadlines before it has had any of that spec's events.
// Its first may be an answer that waits in a buffer. But most such logs have nothing to do with the spec.
const longestFlush = 30 * time.Second

// catchUp is for a live stream that has been read to its end. Its last line was
// written at a known moment, so from here on its time can run with the wall clock.
func (a *admission) catchUp() {
	r := a.route
	var replayLag time.Duration
	isReplayed := a.isReplayed(a.line.Now(), a.written)
	switch {
	case isReplayed:
		replayLag = timeline.Between(a.line.Now(), timeline.TimeOf(a.written))
	case a.hasNewLine || a.line.Wall == timeline.Unchecked && a.lastLine != engine.NoTime:
		a.follow(a.line.CatchUp(a.lastLine, a.arrivalOf(a.written, a.batch.Sent)))
		a.passAllMarks()
	}
	hasEvents := a.place.At != engine.NoTime
	if a.hasNewLine && (hasEvents || r.hasSchedule) { // a schedule needs the time before there is any event
		r.anchorAt(a.line.Now(), a.written)
	}
	a.hasNewLine = false
	a.untoldLateness = a.untoldLateness.Since(a.line.Now())
	if hasEvents || a.untoldLateness.At(a.line.Now()).By <= longestFlush {
		a.tellLateness()
	}
	a.countOffset()
	a.tellOfWall(replayLag)

	// Only here may lines that are no events move the watermark. In a backlog any of them may be a stray.
	a.quietTo = min(a.line.Now(), timeline.TimeOf(a.batch.Sent))
	if a.line.Newest == engine.NoTime {
		a.quietTo = timeline.TimeOf(a.written)
	}
}

func (a *admission) countOffset() {
	c := &a.clocks
	if c.isUntold && !c.isOffsetNoticed && a.line.Offset >= timeline.Far && c.lastEvent.clock == a.line.Name {
		c.isOffsetNoticed = true
		a.route.count(notice.Offset, readable.Place(c.lastEvent.where.source, c.lastEvent.where.number))
	}
}

// tellOfWall says what each open clock shows now. The log's time is that much behind the wall clock.
func (a *admission) tellOfWall(lag time.Duration) {
	c := &a.clocks
	if c.isUntold && a.route.hasDeadlines {
		now := timeline.TimeOf(a.now).Add(-lag)
		late := a.line.Lateness.At(now)
		for _, clock := range c.list {
			a.give(&order.Item{Kind: order.CaughtUp, Place: a.place, Clock: clock, Time: now.Add(-clock.Skew), Wall: a.now, Late: late})
		}
	}
	c.list = c.list[max(0, len(c.list)-1):]
	c.isUntold = false
}

// stepWall follows a step of the wall clock, which changes nothing about the log's own. The judge has moved every deadline along.
func (t *track) stepWall(step time.Duration) {
	if t.line.Wall != timeline.Unchecked {
		t.line.Move(step)
		t.clocks.move(step)
		t.place.At = t.place.At.Add(step)
	}
}
