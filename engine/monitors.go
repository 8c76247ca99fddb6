package engine

import (
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A key's status. These numbers are stored.
const (
	pending uint8 = iota
	settled
	muted
	// unsure is a key that was pending at a gap. It owes nothing, like a
	// settled key, but is kept like a pending one: its next event may yet come.
	unsure
)

// Monitors judge the keys of one protocol. They are not safe for concurrent use.
type Monitors struct {
	protocol  *Protocol
	limits    limits
	report    func(*Violation)
	automaton *term.Automaton
	keys      *keys.Table
	sources   clockNumbers
	clock     Time
	order     uint64
	warmup    warmup
	saver     saver
	unsure    int
	evicted   uint64
	unknown   uint64
	cut       uint64
	scratch   []byte
}

// NewMonitors returns monitors that know no key. They call report for each
// violation, which is then the caller's. report must not call back into them.
func NewMonitors(p *Protocol, rules Rules, report func(*Violation)) *Monitors {
	l := newLimits(rules, p.events)
	return &Monitors{
		protocol: p, limits: l, report: report,
		automaton: term.NewAutomaton(p.whole(), len(p.events), l.MaxFrontier, l.CacheBytes),
		keys:      keys.NewTable(), sources: newClockNumbers(), clock: NoTime, warmup: warmup{until: NoTime},
	}
}

// Observe fires the deadlines before e's time, and then judges e.
func (m *Monitors) Observe(e *Event) { m.ObserveOn(e, &LogClock{Source: e.Source}) }

// ObserveOn is Observe for an event that was dated by the clock c.
func (m *Monitors) ObserveOn(e *Event, c *LogClock) {
	o := observation{Event: e, clock: m.sources.recent, moment: e.At.Add(c.Skew)}
	if id := (clockID{e.Source, c.Name}); !m.sources.isRecent(id) {
		o.clock = m.queueOf(id)
	}
	// The event is a reading of its own clock, so for this moment the skew is exact.
	if timing := (keys.Timing{Skew: int64(c.Skew)}); m.keys.Timing(o.clock) != timing {
		m.keys.SetTiming(o.clock, timing)
	}
	if e.Arrival && m.clock != NoTime {
		m.warmup.begin(o.moment)
	} else {
		m.Advance(o.moment)
	}
	m.judge(o)
	m.evict()
	if c.Detached {
		m.keys.SetTiming(o.clock, keys.Timing{Skew: int64(c.Skew), Detached: true})
	}
}

// observation is an event with the number of its clock, and its moment in the monitors' time.
type observation struct {
	*Event
	clock  keys.Queue
	moment Time
}

// Warm is a hint that these keys are about to be observed. It changes nothing but speed.
func (m *Monitors) Warm(keys [][]byte) { m.keys.Warm(keys) }

func (m *Monitors) judge(e observation) {
	id, hash := m.keys.Find(e.Key)
	from, ignoring := term.Start, false
	if id != 0 {
		slot := m.keys.Slot(id)
		from, ignoring = term.State(slot.State), slot.Status == muted
	} else {
		m.unknown++
		if m.warmup.covers(e.moment) {
			from = m.anywhere()
		}
	}

	to := m.automaton.Step(from, e.Number)
	if to == term.Dead && ignoring {
		m.touch(id, max(m.clock, e.moment))
		return
	}
	if to == term.Dead || to == term.Overflow {
		m.reject(id, e.Event, from, to)
		if to == term.Dead {
			to = m.automaton.Step(term.Start, e.Number)
		}
		if id == 0 {
			id = m.add(e.Key, hash, historyHeader)
		}
		if to == term.Dead || to == term.Overflow {
			m.silence(id, max(m.clock, e.moment))
			return
		}
		m.clearHistory(id)
		m.setStatus(id, settled)
	}
	m.accept(id, hash, e, to)
}

// accept moves a key, or a new one if id is zero, to the frontier that e led to.
func (m *Monitors) accept(id keys.ID, hash uint32, e observation, to term.State) {
	isSettled := m.automaton.Settled(to)
	// During warmup a key is kept even here, for it is no longer unknown.
	if to == term.Start && isSettled && !m.warmup.covers(e.moment) {
		if id != 0 {
			m.remove(id)
		}
		return
	}
	if id == 0 {
		id = m.add(e.Key, hash, historyHeader+stepBytes+min(len(e.Text), maxText))
	}
	slot := m.keys.Slot(id)
	switch {
	case slot.Status != pending || Time(slot.Since) == NoTime:
		slot.Since = int64(e.At)
	case m.limits.Within != Never:
		slot.Since = int64(m.sinceOn(id, e.clock))
	}
	m.record(id, e.Event, e.clock)
	m.move(id, to)
	if isSettled {
		m.setStatus(id, settled)
		m.touch(id, max(m.clock, e.moment))
		m.keys.ClearDeadline(id)
		return
	}
	m.setStatus(id, pending)
	m.touch(id, max(m.clock, e.moment))
	m.setDeadline(id, e.clock, m.limits.deadline(e.Number, e.At, Time(slot.Since)))
}

// sinceOn returns when a key turned pending, by the clock of its next event.
func (m *Monitors) sinceOn(id keys.ID, clock keys.Queue) Time {
	since := Time(m.keys.Slot(id).Since)
	if last := history(m.keys.Value(id)).last(); last.clock != clock {
		return m.translate(since, last.clock, clock)
	}
	return since
}

func (m *Monitors) reject(id keys.ID, e *Event, from, to term.State) {
	v := &Violation{Kind: Unexpected, At: e.At, History: m.historyWith(id, e)}
	if to == term.Overflow {
		v.Kind = Overflow
	}
	v.Expected = m.protocol.names(m.automaton.Allowed(from))
	m.report(v)
}

// silence applies after_violation. A muted key is idle from the violation on,
// so that a timeout longer than ForgetAfter still makes only one alert.
func (m *Monitors) silence(id keys.ID, at Time) {
	if m.limits.Restart {
		m.remove(id)
		return
	}
	m.clearHistory(id)
	m.move(id, term.Start)
	m.keys.ClearDeadline(id)
	m.setStatus(id, muted)
	m.touch(id, at)
}

// add stores a settled key at the first frontier, with no history.
func (m *Monitors) add(key []byte, hash uint32, size int) keys.ID {
	id := m.keys.Add(key, hash, size)
	slot := m.keys.Slot(id)
	slot.State, slot.Status = int32(term.Start), settled
	clear(m.keys.Value(id)[:historyHeader])
	return id
}

func (m *Monitors) remove(id keys.ID) {
	m.saver.removed(m.keys, id)
	m.move(id, term.Start)
	m.setStatus(id, settled)
	m.keys.Remove(id)
}

func (m *Monitors) move(id keys.ID, to term.State) {
	slot := m.keys.Slot(id)
	if to != term.Start {
		m.automaton.Hold(to)
	}
	if from := term.State(slot.State); from != term.Start {
		m.automaton.Release(from)
	}
	slot.State = int32(to)
}

func (m *Monitors) setStatus(id keys.ID, status uint8) {
	slot := m.keys.Slot(id)
	if slot.Status == unsure {
		m.unsure--
	}
	slot.Status = status
	if status == unsure {
		m.unsure++
	}
}

// touch files a key as the most recently used of its kind.
func (m *Monitors) touch(id keys.ID, at Time) {
	slot := m.keys.Slot(id)
	m.order++
	slot.Touched, slot.Order = int64(at), m.order
	m.keys.Use(id, listOf(slot.Status))
	if m.saver.started {
		m.keys.MarkChanged(id)
	}
}

func listOf(status uint8) keys.List {
	if status == pending || status == unsure {
		return keys.Waiting
	}
	return keys.Idle
}

func (m *Monitors) evict() {
	for m.keys.Len() > m.limits.MaxKeys {
		victim := m.keys.Oldest(keys.Idle)
		if victim == 0 {
			victim = m.keys.Oldest(keys.Waiting)
		}
		m.remove(victim)
		m.evicted++
	}
}

// SetRules changes the rules, and with them the deadlines of pending keys.
func (m *Monitors) SetRules(rules Rules) {
	m.limits = newLimits(rules, m.protocol.events)
	for id := keys.ID(m.keys.Len()); id > 0; id-- {
		m.schedule(id)
	}
	m.evict()
}
