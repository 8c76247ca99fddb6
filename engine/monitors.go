package engine

import (
	"time"

	"riffle/engine/internal/bridge"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/prefetch"
	"riffle/engine/internal/term"
)

// Monitors judge the keys of one protocol. They are not safe for concurrent use.
type Monitors struct {
	rules     ruleTable
	store     *store
	deadlines deadlines
	warmup    warmup
	aliases   aliases
	judge     judge
	gaps      gaps
	shedder   shedder
	storage   storage
	forecast  keys.Forecast
}

// NewMonitors returns monitors that know no key. They call report for each
// violation, which is then the caller's. report may call Clock, and no other method.
func NewMonitors(p *Protocol, rules Rules, report func(*Violation)) *Monitors {
	m := &Monitors{rules: newRuleTable(rules, p.events), warmup: newWarmup()}
	m.store = newStore(p, &m.rules)
	m.deadlines = deadlines{store: m.store, now: NoTime}
	m.aliases = aliases{store: m.store}
	m.judge = judge{store: m.store, deadlines: &m.deadlines, aliases: &m.aliases, report: report, begins: m.store.automaton.Allowed(term.Start)}
	m.gaps = gaps{store: m.store, deadlines: &m.deadlines, room: maxGapBytes}
	m.shedder = shedder{store: m.store, aliases: &m.aliases}
	m.storage = storage{m.store, &m.deadlines, &m.warmup, &m.gaps}
	return m
}

// SetRules changes the rules, and with them the deadlines of pending keys.
func (m *Monitors) SetRules(rules Rules) {
	formers := m.rules.formers
	m.rules = newRuleTable(rules, m.store.protocol.events)
	for _, former := range formers {
		m.rules.numberOf(former)
	}
	m.store.reindex()
	for id := keys.ID(m.store.table.Len()); id > 0; id-- {
		m.deadlines.schedule(id)
	}
	m.shedder.keepTo(m.rules.MaxKeys)
}

// Hooks are the functions that monitors call, beside the one that reports violations. Any may be nil.
type Hooks struct {
	// Judged is called whenever an event has been judged for a key, with the event
	// under that key's first name. It may call Lookup, IsPending, Derive, Clock and Stats.
	Judged func(*Event)
	// Unknown is called with the key of each event that Stats.Unknown counts. It must not call back into the monitors.
	Unknown func(key []byte)
	// Settled is called whenever an event settles a pending key, with how long the key
	// was pending. Keys without times are left out. It must not call back into the monitors.
	Settled func(waited time.Duration)
	// Seal returns a few bytes for a pending key to keep when Shed takes its text.
	// They come back as History.Seal. The history has only Key, Text and Origin, and must not be kept.
	Seal func(*History) []byte
	// Loading is called every so often during Load, Resume and Adopt. It may call Memory, Shed and Evict.
	Loading func()
}

// SetHooks replaces all the hooks.
func (m *Monitors) SetHooks(hooks Hooks) { m.judge.hooks = hooks }

// Observe fires the deadlines before e's time, and then judges e.
func (m *Monitors) Observe(e *Event) { m.ObserveOn(e, &LogClock{Source: e.Source}) }

// ObserveOn is Observe for an event that was dated by the clock c.
func (m *Monitors) ObserveOn(e *Event, c *LogClock) { m.observeLate(e, c, bridge.Slack{}) }

func init() { bridge.ObserveLate = (*Monitors).observeLate }

func (m *Monitors) observeLate(e *Event, c *LogClock, slack bridge.Slack) {
	o := m.observationOf(e, c, slack)
	m.advanceFor(&o)
	m.deliver(&o)
	if c.Detached {
		m.store.table.SetTiming(o.clock, keys.Timing{Offset: int64(c.Skew), Detached: true})
	}
}

func (m *Monitors) observationOf(e *Event, c *LogClock, slack bridge.Slack) observation {
	table := m.store.table
	o := observation{Event: e, hash: table.Hash(e.Key), moment: e.At.Add(c.Skew), catchUpTo: NoTime}
	o.clock = m.store.clocks.use(clockID{e.Source, c.Name})
	o.margin = max(slack.Lateness, slack.Doubt)
	o.delay = slack.Delay
	o.isOptional = slack.IsOptional
	// The event is a reading of its own clock, so for this moment the offset is exact.
	table.SetTiming(o.clock, keys.Timing{Offset: int64(c.Skew)})
	// Keys are idle from their events' own times, so the one that has been so longest may be up to the margin later than another.
	mayBeBehind := m.deadlines.areHostsApart || slack.Lateness > slack.Doubt && m.deadlines.hasWorkBefore(o.moment.Add(o.margin))
	if mayBeBehind && !e.Arrival {
		o.catchUpTo = o.moment.Add(-slack.Doubt)
	}
	return o
}

// deliver comes once the time before an event has passed.
func (m *Monitors) deliver(o *observation) {
	m.situate(o)
	if o.role.Gap {
		m.observeGap(o)
		return
	}
	m.judge.deliver(o)
	m.shedder.keepTo(m.rules.MaxKeys)
}

// situate adds what depends on how far time has passed.
func (m *Monitors) situate(o *observation) {
	o.role = &m.rules.roles[o.Number]
	o.now = max(m.deadlines.now, o.moment)
	o.isInWarmup = m.warmup.covers(&m.store.clocks.all[o.clock].place, o.moment.Add(o.delay))
	if len(m.rules.gapScopes) > 0 && !o.isInWarmup {
		o.isInWarmup = m.isInScopedWarmup(o)
	}
}

// textsAhead is how many events early a line is fetched. Another core has read it, so it is not in this one's cache.
const textsAhead = 8

// ObserveRun is ObserveOn for each of some events in turn, and is faster. They must have
// one Source, and each a time of its own. It looks at their clock only once, and
// has the memory that each one needs fetched while it judges those before.
func (m *Monitors) ObserveRun(events []Event, c *LogClock) {
	if len(events) == 0 || m.deadlines.areHostsApart || c.Detached {
		for i := range events {
			m.ObserveOn(&events[i], c)
		}
		return
	}
	// After this the monitors have a time, the clock has its number and its offset, and no warmup is waiting to begin.
	m.ObserveOn(&events[0], c)
	o := observation{clock: m.store.clocks.recent, catchUpTo: NoTime}
	events = events[1:]
	m.forecast.Begin(m.store.table, len(events), func(i int) []byte { return events[i].Key })
	for i := range events {
		prefetch.Head(events[min(i+textsAhead, len(events)-1)].Text)
		o.Event = &events[i]
		o.hash = m.forecast.Reach(i)
		o.moment = o.At.Add(c.Skew)
		if m.deadlines.hasWorkBefore(o.moment) {
			m.Advance(o.moment)
		}
		m.deadlines.now = max(m.deadlines.now, o.moment)
		m.deliver(&o)
	}
}

// Warm is a hint that these keys are about to be observed. It is ignored: only a run gains from fetching keys ahead.
func (*Monitors) Warm([][]byte) {}

// Finish ends the input: every pending key is Incomplete, the longest waiting first.
func (m *Monitors) Finish() {
	for id := m.store.table.Oldest(keys.Waiting); id != 0; id = m.store.table.Oldest(keys.Waiting) {
		m.judge.finish(id)
	}
}
