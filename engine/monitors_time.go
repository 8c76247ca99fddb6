package engine

import (
	"time"

	"riffle/engine/internal/keys"
)

// Clock is the latest time seen, or NoTime.
func (m *Monitors) Clock() Time { return m.deadlines.now }

// Advance moves the clock to t, unless it is past t, and fires the deadlines
// before t. Deadlines are compared with t and not with the clock, so that a
// request and its answer that both come late still pair up.
func (m *Monitors) Advance(t Time) {
	if t == NoTime {
		return
	}
	d := &m.deadlines
	d.dateKeys(t)
	if d.areHostsApart {
		m.warmup.all.begin(t)
		d.now = min(d.now, t)
	} else {
		m.warmup.begin(t)
	}
	for id, due := d.earliest(); due < t; id, due = d.earliest() {
		m.judge.expire(id, due)
	}
	d.now = max(d.now, t)
	for id, at := d.longestIdle(); at < d.now; id, at = d.longestIdle() {
		m.judge.forget(id, d.now)
	}
}

// advanceFor lets the time pass that an event shows to have passed for other keys.
func (m *Monitors) advanceFor(o *observation) {
	switch {
	case o.moment == NoTime:
	case m.deadlines.areHostsApart:
		m.advanceHostFor(o)
	case o.Arrival && m.deadlines.now != NoTime:
		m.warmup.begin(o.moment)
	default:
		m.warmup.begin(o.moment.Add(o.delay))
		m.Advance(o.moment.Add(-o.margin))
	}
}

// Due returns the time after which Advance should next be called, to fire a
// deadline or to free idle keys. It is NoTime if there is none.
func (m *Monitors) Due() Time {
	// A dated event frees idle keys before it is judged, so otherwise that can wait a little.
	forgetSlack := min(30*time.Second, m.rules.ForgetAfter/100)
	_, due := m.deadlines.earliest()
	if _, at := m.deadlines.longestIdle(); m.deadlines.now != NoTime {
		due = min(due, at.Add(forgetSlack))
	}
	return orNoTime(due)
}

func orNoTime(due Time) Time {
	if due == endOfTime {
		return NoTime
	}
	return due
}

// LogClock is the clock that dated some lines, and how it stands to the
// monitors' own time. A key's deadline is read on the clock of its last event,
// so a log that is hours off times its keys out neither early nor late.
//
// Observe takes every source to have one clock, which shows the monitors' time.
type LogClock struct {
	// Source is Event.Source. Name tells one source's clocks apart, and is "" for its first.
	Source, Name string
	// Skew is the clock's offset: it is added to its reading to give the monitors' time. It has nothing to do with a spec's skew.
	Skew time.Duration
	// Detached says that Skew is only a guess. The clock's deadlines then pass
	// only by its own events and by SetClock, and not by Advance.
	Detached bool
}

// SetClock changes how a clock stands. Unless reads is NoTime, it also fires
// that clock's deadlines before reads.
func (m *Monitors) SetClock(c LogClock, reads Time) {
	if number, isKnown := m.store.clocks.numbers[clockID{c.Source, c.Name}]; isKnown {
		m.store.table.SetTiming(number, keys.Timing{Offset: int64(c.Skew), Detached: c.Detached})
		m.advanceClock(number, reads)
	}
}

func (m *Monitors) advanceClock(clock keys.Queue, reads Time) {
	for id, due := m.deadlines.earliestOn(clock); due < reads; id, due = m.deadlines.earliestOn(clock) {
		m.judge.expire(id, due.Add(m.store.clocks.offset(clock)))
	}
}

// Clocks returns the clocks on which a key has a deadline. Segments do not hold
// how they stand, so give each to SetClock after Load.
func (m *Monitors) Clocks() []LogClock {
	var inUse []LogClock
	for i, c := range m.store.clocks.all {
		number := keys.Queue(i)
		if id, _ := m.deadlines.earliestOn(number); id != 0 && number != ownQueue {
			timing := m.store.table.Timing(number)
			inUse = append(inUse, LogClock{c.source, c.name, time.Duration(timing.Offset), timing.Detached})
		}
	}
	return inUse
}

// KeepHostsApart is for monitors whose every key has its events from one host, and that are given
// different hosts' events in no order. A source's host is its name up to and including the first colon.
// Time then passes for each host by itself:
//
//   - A key's deadline passes by its own host's events, and by AdvanceHost.
//   - Advance and Due concern only idle keys, and Advance must be given the time of the host that is furthest
//     behind. That may go back. An idle key that its own host has outlived is still judged as an unknown one.
func (m *Monitors) KeepHostsApart(areApart bool) { m.deadlines.areHostsApart = areApart }

// AdvanceHost fires a host's deadlines before t, except those of detached clocks.
func (m *Monitors) AdvanceHost(host string, t Time) {
	if t == NoTime {
		return
	}
	m.meetHost(host, t)
	for id, due := m.deadlines.earliestOfHost(host); due < t; id, due = m.deadlines.earliestOfHost(host) {
		m.judge.expire(id, due)
	}
}

// DueOfHost returns the time after which AdvanceHost has a deadline to fire, or NoTime.
func (m *Monitors) DueOfHost(host string) Time {
	_, due := m.deadlines.earliestOfHost(host)
	return orNoTime(due)
}

// meetHost says that a host's time is t. The monitors' own is that of the host that is furthest behind.
func (m *Monitors) meetHost(host string, t Time) {
	d := &m.deadlines
	d.dateKeys(t)
	if d.now == NoTime || t < d.now {
		d.now = t
	}
	m.warmup.beginOnHost(host, t)
}

func (m *Monitors) advanceHostFor(o *observation) {
	host := m.store.clocks.all[o.clock].host
	m.meetHost(host, o.moment.Add(o.delay))
	switch {
	case o.Arrival:
	case m.rules.roles[o.Number].Scope != nil:
		m.AdvanceHost(host, o.moment.Add(-o.margin))
	default:
		// The host's other logs have other keys, so their deadlines can wait for AdvanceHost.
		m.advanceClock(o.clock, o.At.Add(-o.margin))
	}
}

// Gap says that events were missed. With Rules.Warmup, each frontier becomes
// its suffix closure, and for that long unknown keys start from the closure of
// the first frontier. Without it, Gap only marks keys for Rules.ReportAfterGap.
func (m *Monitors) Gap() {
	if !m.rules.heedsGaps() {
		return
	}
	m.warmup.all.waiting = max(m.warmup.all.waiting, m.rules.Warmup)
	m.gaps.apply(gap{now: m.deadlines.now})
}

// GapIn is Gap for the events of one source. With Rules.OneLog it concerns only that source's keys.
// A name that ends with its first colon stands for all sources that begin so.
func (m *Monitors) GapIn(source string) {
	if !m.rules.hasGapsByLog {
		m.Gap()
		return
	}
	where := placeOf(source, m.rules.LogOf)
	m.warmup.set(where, window{waiting: m.rules.Warmup, until: NoTime})
	for _, log := range m.store.clocks.logsIn(where) {
		m.gaps.apply(gap{now: m.deadlines.now, isInOneLog: true, log: log})
	}
}

// Rejoin is for monitors that replace those of another protocol while keys
// are in flight. It opens a warmup window even without Rules.Warmup, and
// returns its length: Warmup, or else the longest timeout, or else ForgetAfter.
func (m *Monitors) Rejoin() time.Duration {
	length := m.rules.Warmup
	for _, d := range []time.Duration{m.rules.patience, m.rules.ForgetAfter, DefaultForgetAfter} {
		if length == 0 && d != Never {
			length = d
		}
	}
	m.warmup.all.waiting = length
	return length
}
