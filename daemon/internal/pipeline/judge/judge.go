// Package judge keeps each spec's monitors, feeds them that spec's ordered
// stream, and words their violations. Nothing else uses engine.Monitors.
package judge

import (
	"cmp"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/dedupe"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// Judge judges one spec's keys, or one partition of them. It is not safe for concurrent use.
type Judge struct {
	Spec *spec.Spec
	// Input is where the spec's items go. It gives them to the judge in order.
	Input *order.Sequencer
	// SavesForFirstRelease keeps checkpoints to what that can read, as far as possible. It is for a fleet that still has such a worker.
	SavesForFirstRelease bool

	monitors *engine.Monitors
	// events are the names of the spec's, by number.
	events []string
	report func(*violation.Violation)
	board  *notice.Board
	budget *Budget
	// These are what the monitors and the input took when the budget last heard of them.
	keyBytes, heldBytes int
	watcher             Watcher
	listener            Listener
	overdue             overdue.Table
	origins             origins
	// lines is empty unless the spec has dedupe.
	lines dedupe.Lines
	// hasScopedSteps says that one of the events takes several keys through the protocol.
	hasScopedSteps bool
	// offset is that of the event that is being judged.
	offset  time.Duration
	shuffle shuffle
	// counted is how much of the monitors' counts is on the board.
	counted        engine.Stats
	countedExcused uint64
	store
}

// New returns a judge that knows no key, and has no limit on its memory.
func New(s *spec.Spec, board *notice.Board, report func(*violation.Violation)) *Judge {
	return new(Budget).NewJudge(s, board, report)
}

// NewJudge is New for a judge that shares the budget.
func (b *Budget) NewJudge(s *spec.Spec, board *notice.Board, report func(*violation.Violation)) *Judge {
	j := &Judge{report: report, board: board, budget: b}
	j.Input = order.NewSequencer(s, prefixOf(s.Name), board, j)
	j.Input.Share = b.limit.Held()
	j.begin(s)
	b.join(j)
	return j
}

func (j *Judge) begin(s *spec.Spec) {
	j.Spec = s
	j.version = versionOf(s)
	j.counted = engine.Stats{}
	j.countedExcused = 0
	j.changed = true
	j.events = s.Protocol.Events()
	rules := j.rulesOf(s)
	rules.CacheBytes = cmp.Or(rules.CacheBytes, j.budget.cacheBytes())
	j.monitors = engine.NewMonitors(s.Protocol, rules, j.found)
	j.connect()
}

func (j *Judge) found(v *engine.Violation) {
	if j.listener.Violates != nil {
		j.listener.Violates(v)
	}
	described := describe(j.Spec, v)
	described.Reason += j.shuffle.remark(v.Kind)
	j.report(described)
	if v.Kind == engine.Timeout && j.listener.Recovered != nil {
		j.remember(described.ID, v)
	}
}

// Watcher sees a judge's events. Any function may be nil.
type Watcher struct {
	// Judged is called whenever an event has been judged for a key.
	Judged func(*engine.Event)
	// Unknown is called with the key of each event whose key was not held.
	Unknown func(key []byte)
	// Gap is called after each event that says that lines are missing.
	Gap func(*engine.Event)
	// Copy is called with each event that dedupe leaves out.
	Copy func(*engine.Event)
}

// Watch replaces the watcher.
func (j *Judge) Watch(w Watcher) {
	j.watcher = w
	j.connect()
}

// Event implements order.Consumer.
func (j *Judge) Event(e *engine.Event, on *engine.LogClock, slack unstable.Slack) {
	j.offset = on.Skew
	unstable.ObserveLate(j.monitors, e, on, slack)
	j.watchGap(e)
	j.followInScope(e)
	j.noteSize(e)
	j.measure()
}

// watchGap tells the watcher of an event, if that is a gap.
func (j *Judge) watchGap(e *engine.Event) {
	if j.watcher.Gap != nil && j.Spec.Rules.Roles[j.events[e.Number]].Gap {
		j.watcher.Gap(e)
	}
}

// Run implements order.Consumer.
func (j *Judge) Run(events []engine.Event, on *engine.LogClock) {
	// Both a scoped event's recoveries and giving up memory have to come between two events.
	if j.followsScopes() || j.watcher.Gap != nil || j.budget.isTight() {
		for i := range events {
			j.Event(&events[i], on, unstable.Slack{})
		}
		return
	}
	j.offset = on.Skew
	j.monitors.ObserveRun(events, on)
	for i := max(0, len(events)-recentEvents); i < len(events); i++ {
		j.noteSize(&events[i])
	}
	j.measure()
}

func (j *Judge) noteSize(e *engine.Event) { j.recentBytes += keptBytes(e) - j.recentBytes/recentEvents }

// memory is what the keys, the cache, the timeouts and the recent lines take.
func (j *Judge) memory() int { return j.monitors.Memory() + j.budgetedTimeoutBytes() + j.lines.Bytes() }

// measure tells the budget what the keys take now.
func (j *Judge) measure() {
	before := j.keyBytes
	j.keyBytes = j.memory()
	j.budget.noteKeys(j.keyBytes - before)
}

// keptBytes is about how much of an event its key keeps.
func keptBytes(e *engine.Event) int {
	bytes := len(e.Key) + min(len(e.Text), maxText)
	for i := range e.Fields {
		bytes += min(len(e.Fields[i].Value), maxText)
	}
	return bytes
}

// Settle implements order.Consumer.
func (j *Judge) Settle() {
	j.abandonForgotten()
	j.measure()
	held := j.Input.HeldBytes()
	change := max(held-j.heldBytes, j.heldBytes-held) // what one judge lets go of, the others may hold
	j.heldBytes = held
	j.budget.noteHeld(change)
	j.countLosses()
}

// countLosses counts what the monitors had no room for, and the keys that gaps have excused.
func (j *Judge) countLosses() {
	stats := j.monitors.Stats()
	j.count(notice.Shed, stats.Shed-j.counted.Shed)
	j.count(notice.Evicted, stats.Evicted-j.counted.Evicted)
	j.count(notice.Unaliased, stats.Unaliased-j.counted.Unaliased)
	j.counted = stats
	excused := unstable.Excused(j.monitors)
	j.count(notice.Unverified, excused-j.countedExcused)
	j.countedExcused = excused
}

func (j *Judge) count(reason string, n uint64) {
	if n > 0 {
		j.board.Add(notice.Subject{Reason: reason, Spec: j.Spec.Name}, int(n), "")
	}
}

// Gap implements order.Consumer.
func (j *Judge) Gap(source string) {
	if source == "" {
		j.monitors.Gap()
	} else {
		j.monitors.GapIn(source)
	}
}

// Rejoin implements order.Consumer.
func (j *Judge) Rejoin() { j.monitors.Rejoin() }

// Watermark implements order.Consumer.
func (j *Judge) Watermark(t engine.Time) { j.monitors.Advance(t) }

// Reading implements order.Consumer.
func (j *Judge) Reading(clock engine.LogClock, shows engine.Time) { j.monitors.SetClock(clock, shows) }

// Shift implements order.Consumer.
func (j *Judge) Shift(d time.Duration) {
	for _, clock := range j.monitors.Clocks() {
		clock.Skew += d
		j.monitors.SetClock(clock, engine.NoTime)
	}
	j.overdue.Shift(d)
}

// Due implements order.Consumer.
func (j *Judge) Due() engine.Time { return j.monitors.Due() }

// KeepHostsApart implements order.Consumer.
func (j *Judge) KeepHostsApart(areApart bool) { j.monitors.KeepHostsApart(areApart) }

// HostWatermark implements order.Consumer.
func (j *Judge) HostWatermark(host string, t engine.Time) { j.monitors.AdvanceHost(host, t) }

// HostDue implements order.Consumer.
func (j *Judge) HostDue(host string) engine.Time { return j.monitors.DueOfHost(host) }

// Reopen is for events that are missed because they were matched by another version of the spec.
func (j *Judge) Reopen(now time.Time) {
	j.monitors.Rejoin()
	j.monitors.Gap()
	j.Input.Rejoined(now)
}

// Finish ends the input, whose last dated line had the time last. Unless it is
// partial, keys that are still pending are incomplete.
func (j *Judge) Finish(last engine.Time, partial bool) {
	j.Input.Finish(last, partial)
	j.Settle()
	if !partial {
		j.monitors.Finish()
	}
}

// Stats returns the monitors' counts.
func (j *Judge) Stats() engine.Stats { return j.monitors.Stats() }

// Lookup returns a key's monitor, if it has one.
func (j *Judge) Lookup(key []byte) (engine.Monitor, bool) { return j.monitors.Lookup(key) }

// Pending returns up to limit pending keys, the longest waiting first.
func (j *Judge) Pending(limit int) []engine.Monitor { return j.monitors.Pending(limit) }

// Unverified returns up to limit keys that a gap excused and that have not been heard of since, the longest unused first.
func (j *Judge) Unverified(limit int) []engine.Monitor { return unstable.Unverified(j.monitors, limit) }

// IsPending reports whether a key owes an event.
func (j *Judge) IsPending(key []byte) bool { return j.monitors.IsPending(key) }
