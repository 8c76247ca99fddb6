package engine

import (
	"time"

	"riffle/engine/internal/bridge"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/pack"
	"riffle/engine/internal/term"
)

// Monitors judge the keys of one protocol. They are not safe for concurrent use.
type Monitors struct {
	protocol  *Protocol
	rules     ruleTable
	report    func(*Violation)
	hooks     Hooks
	automaton *term.Automaton
	// begins marks the events that the first frontier allows.
	begins []bool
	// keys has a slot for each monitor. Removing one gives its ID to another, so an ID is
	// only good until the next removal. Each slot holds its frontier in the automaton, unless that is the first.
	keys   *keys.Table
	scopes []*scopeIndex
	// logs is nil unless a gap can concern a single log.
	logs   *logIndex
	clocks clockNumbers
	// ownTime is what Clock returns. Every clock's skew is relative to it.
	ownTime Time
	// order counts the uses of keys. A slot has the count at its last use, by which a load sorts the lists.
	order  uint64
	warmup warmup
	saver  saver
	texts  texts
	// gapRoom is maxGapBytes, except in tests.
	gapRoom int
	phase   phase
	// counts has the number of keys of each status.
	counts        [statuses]int
	areHostsApart bool
	// hasExtras is set once any key has had one.
	hasExtras bool
	// hasLoadedShedKeys is set if a key had lost its detail before it was loaded.
	hasLoadedShedKeys bool

	evicted, shed, unknown, cut, unaliased uint64
	// These are scratch space.
	scratch, keptExtra, readExtra, writtenExtra []byte
	parts                                       [][]byte
	forecast                                    keys.Forecast
}

// NewMonitors returns monitors that know no key. They call report for each
// violation, which is then the caller's. report may call Clock, and no other method.
func NewMonitors(p *Protocol, rules Rules, report func(*Violation)) *Monitors {
	table := newRuleTable(rules, p.events)
	m := &Monitors{
		protocol:  p,
		rules:     table,
		report:    report,
		automaton: term.NewAutomaton(p.whole(), len(p.events), table.MaxFrontier, table.CacheBytes),
		keys:      keys.NewTable(),
		clocks:    newClockNumbers(),
		ownTime:   NoTime,
		warmup:    warmup{window: noWindow},
		gapRoom:   maxGapBytes,
		texts:     texts{packFrom: manyKeys, samples: make([]*pack.Sample, len(p.events))},
	}
	m.begins = m.automaton.Allowed(term.Start)
	m.indexScopes()
	m.indexLogs()
	return m
}

// SetRules changes the rules, and with them the deadlines of pending keys.
func (m *Monitors) SetRules(rules Rules) {
	m.rules = newRuleTable(rules, m.protocol.events)
	m.indexScopes()
	m.indexLogs()
	for id := keys.ID(m.keys.Len()); id > 0; id-- {
		m.schedule(id)
	}
	m.keepToMaxKeys()
}

// Observe fires the deadlines before e's time, and then judges e.
func (m *Monitors) Observe(e *Event) { m.ObserveOn(e, &LogClock{Source: e.Source}) }

// ObserveOn is Observe for an event that was dated by the clock c.
func (m *Monitors) ObserveOn(e *Event, c *LogClock) { m.observeLate(e, c, bridge.Slack{}) }

func init() { bridge.ObserveLate = (*Monitors).observeLate }

func (m *Monitors) observeLate(e *Event, c *LogClock, slack bridge.Slack) {
	o := observation{Event: e, clock: m.clocks.recent, moment: e.At.Add(c.Skew), catchUpTo: NoTime}
	o.margin = max(slack.Lateness, slack.Doubt)
	o.delay = slack.Delay
	if id := (clockID{e.Source, c.Name}); !m.clocks.isRecent(id) {
		o.clock = m.queueOf(id)
	}
	// The event is a reading of its own clock, so for this moment the skew is exact.
	if timing := (keys.Timing{Skew: int64(c.Skew)}); m.keys.Timing(o.clock) != timing {
		m.keys.SetTiming(o.clock, timing)
	}
	// Keys are idle from their events' own times, so the one that has been so longest may be up to the margin later than another.
	mayBeBehind := m.areHostsApart || slack.Lateness > slack.Doubt && m.hasWorkBefore(o.moment.Add(o.margin))
	if mayBeBehind && !e.Arrival {
		o.catchUpTo = o.moment.Add(-slack.Doubt)
	}
	m.advanceFor(o)
	m.deliver(o, m.keys.Hash(e.Key))
	m.keepToMaxKeys()
	if c.Detached {
		m.keys.SetTiming(o.clock, keys.Timing{Skew: int64(c.Skew), Detached: true})
	}
}

// advanceFor lets the time pass that an event shows to have passed for all keys.
func (m *Monitors) advanceFor(o observation) {
	switch {
	case o.moment == NoTime:
	case m.areHostsApart:
		m.advanceApart(o)
	case o.Arrival && m.ownTime != NoTime:
		m.warmup.begin(o.moment)
	default:
		m.warmup.begin(o.moment.Add(o.delay))
		m.Advance(o.moment.Add(-o.margin))
	}
}

// observation is an event with the number of its clock, and its moment in the monitors' time.
type observation struct {
	*Event
	clock  keys.Queue
	moment Time
	// catchUpTo is the time that has passed for the event's own keys, or NoTime if as much has passed for all.
	catchUpTo Time
	// margin is how far the watermark trails the event, and delay is Slack.Delay.
	margin, delay time.Duration
}

// under returns the observation for another key.
func (o observation) under(key []byte) observation {
	e := *o.Event
	e.Key = key
	o.Event = &e
	return o
}

// deliver takes an event to the keys that it is for. The hash is that of the event's key.
func (m *Monitors) deliver(o observation, hash uint32) {
	if m.rules.roles[o.Number].Scope != nil {
		m.deliverInScope(o)
		return
	}
	m.catchUp(o.Key, o)
	if o.Links != nil && o.Links.Alias != nil {
		m.forgetIfOutlived(o.Links.Alias, o)
	}
	id := m.keys.FindHashed(o.Key, hash)
	if id != 0 && m.keys.Slot(id).Status == aliased {
		m.deliverByAlias(id, o)
		return
	}
	m.judge(id, hash, o)
}
