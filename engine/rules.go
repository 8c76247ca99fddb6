package engine

import (
	"cmp"
	"slices"
	"time"

	"riffle/engine/internal/history"
)

// Defaults for Rules.
const (
	DefaultForgetAfter = time.Hour
	DefaultMaxKeys     = 1_000_000
	// DefaultMaxFrontier is far above the handful of terms that an unambiguous
	// protocol needs, and keeps an uncached step to milliseconds.
	DefaultMaxFrontier = 4096
	// defaultCacheBytes holds tens of thousands of frontiers.
	defaultCacheBytes = 16 << 20
)

// Rules are what monitors enforce beside the order of events. A zero field
// means its default.
type Rules struct {
	// Timeout is the longest wait for a pending key's next event. Default: Never.
	Timeout time.Duration
	// EventTimeouts replace Timeout for the wait after the named events.
	EventTimeouts map[string]time.Duration
	// Within is the longest a key may stay pending. Default: Never.
	Within time.Duration
	// Restart forgets a key after a violation. By default it is muted.
	Restart bool
	// ForgetAfter is how long an idle settled or muted key is kept.
	ForgetAfter time.Duration
	// Warmup is how long after a Gap unknown keys may be in mid-protocol.
	Warmup  time.Duration
	MaxKeys int
	// MaxFrontier caps the terms in a frontier, and CacheBytes the cache of
	// terms, frontiers and transitions. SetRules changes neither.
	MaxFrontier, CacheBytes int

	// Key names the parts of a key, which AppendKey joins. Scopes and aliases need it, and Shed spares fields of these names.
	Key []string
	// Roles are by the events' names.
	Roles map[string]Role
	// Same names the values that must not change within a round.
	Same []string
	// OneLog says that each key's events have one Source, so that GapIn concerns only that source's keys.
	OneLog bool
	// ReportAfterGap lets a key that was pending at a gap keep its deadline. By default it is excused.
	ReportAfterGap bool
	// LogOf, if not nil, gives one name to sources that count as one for that. It must leave a host's name before the colon as it is.
	LogOf func(source string) string
}

// ruleTable is Rules with defaults filled in, arranged for look-up by number.
type ruleTable struct {
	Rules
	// names, timeouts and roles have the protocol's events, and then the formers.
	names    []string
	formers  []formerEvent
	timeouts []time.Duration
	// patience is the longest that any pending key can wait without a violation.
	patience time.Duration
	roles    []Role
	// hasRounds says that keys keep something from a round's beginning to its end.
	hasRounds, hasAliases bool
	// gapScopes are those of the events that say a gap.
	gapScopes []*Scope
	// hasGapsByLog says that a gap can concern a single log. Otherwise LogOf is nil.
	hasGapsByLog bool
}

func newRuleTable(r Rules, events []string) ruleTable {
	r.Timeout = cmp.Or(r.Timeout, Never)
	r.Within = cmp.Or(r.Within, Never)
	r.ForgetAfter = cmp.Or(r.ForgetAfter, DefaultForgetAfter)
	r.MaxKeys = cmp.Or(r.MaxKeys, DefaultMaxKeys)
	r.MaxFrontier = cmp.Or(r.MaxFrontier, DefaultMaxFrontier)
	r.CacheBytes = cmp.Or(r.CacheBytes, defaultCacheBytes)
	table := ruleTable{Rules: r, names: slices.Clip(events), timeouts: make([]time.Duration, len(events)), roles: make([]Role, len(events))}
	for number, name := range events {
		table.timeouts[number] = cmp.Or(r.EventTimeouts[name], r.Timeout)
		table.patience = max(table.patience, min(table.timeouts[number], r.Within))
		table.roles[number] = r.Roles[name]
		table.hasAliases = table.hasAliases || table.roles[number].Aliases
		if role := table.roles[number]; role.Gap && role.Scope != nil {
			table.gapScopes = append(table.gapScopes, role.Scope)
		}
	}
	table.hasRounds = table.hasAliases || len(r.Same) > 0
	table.hasGapsByLog = r.OneLog && table.heedsGaps()
	if !table.hasGapsByLog {
		table.LogOf = nil
	}
	return table
}

// heedsGaps reports whether a gap changes anything.
func (table *ruleTable) heedsGaps() bool { return table.Warmup != 0 || table.ReportAfterGap }

// formerEvent is one that an earlier version of the protocol had, and that is still in a pending key's trace.
type formerEvent struct {
	name    string
	timeout time.Duration
}

// numberOf adds a former event, unless there is an event of its name.
func (table *ruleTable) numberOf(former formerEvent) int {
	if number := slices.Index(table.names, former.name); number >= 0 {
		return number
	}
	table.formers = append(table.formers, former)
	table.names = append(table.names, former.name)
	table.timeouts = append(table.timeouts, former.timeout)
	table.roles = append(table.roles, Role{})
	return len(table.names) - 1
}

// ownStep returns the last step of a history that came from the key's own log, or -1.
func (table *ruleTable) ownStep(h history.History) int {
	for i := h.Steps() - 1; i >= 0; i-- {
		if role := &table.roles[h.Step(i).Event]; !role.Scheduled && role.Scope == nil {
			return i
		}
	}
	return -1
}

// deadline is when a key times out that turned pending at since, and whose
// last event came at last.
func (table *ruleTable) deadline(event int, last, since Time) Time {
	due := endOfTime
	if last != NoTime {
		due = last.Add(table.timeouts[event])
	}
	if since != NoTime && table.Within != Never {
		due = min(due, since.Add(table.Within))
	}
	return due
}
