package judge

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

// Listener hears what becomes of keys, beyond what is reported. Any of its functions may be nil.
type Listener struct {
	// Violates has each violation as the monitors found it, just before it is reported.
	// What is reported lacks the limit, and its key may be masked or cut.
	Violates func(*engine.Violation)
	// Recovered is for a key that timed out, and has gone on after all. Without it no timeout is remembered.
	Recovered func(*overdue.Recovery)
	// Abandoned has the id of a timeout that can no longer recover.
	Abandoned func(id string)
	// Settled says how long a key of a spec was pending.
	Settled func(spec string, waited time.Duration)
	// OwnBoard is for a listener whose presence must change nothing that the judge reports. Its timeouts
	// are outside the budget, where they could cost keys their detail, and those that are dropped are counted here.
	OwnBoard *notice.Board
}

const (
	// maxOverdue is how many timeouts a judge remembers. They take about 45 MB.
	maxOverdue = 100_000
	// maxOverdueOfForgotten is for a spec that forgets a key at its violation, and so expects the memory back.
	maxOverdueOfForgotten = 10_000
	// maxOverdueOfKey is for a key that times out again and again, such as a silent log's. At every 15 minutes that is a day.
	maxOverdueOfKey = 100
)

// Listen comes before Load, and before the first event.
func (j *Judge) Listen(l Listener) {
	j.listener = l
	j.connect()
}

// connect gives the monitors only those hooks that somebody needs, since each costs time for every event.
func (j *Judge) connect() {
	j.groupByScopes()
	hooks := engine.Hooks{
		Judged:  j.watcher.Judged,
		Unknown: j.watcher.Unknown,
		Seal:    func(h *engine.History) []byte { return seal(j.Spec.Name, h) },
		Loading: j.whileLoading,
	}
	if j.listener.Recovered != nil {
		hooks.Judged = j.followAndWatch
	}
	if j.listener.Settled != nil {
		hooks.Settled = func(waited time.Duration) { j.listener.Settled(j.Spec.Name, waited) }
	}
	j.monitors.SetHooks(hooks)
}

func (j *Judge) followAndWatch(e *engine.Event) {
	if j.overdue.Len() > 0 && !j.isScopedStep(e.Number) {
		for _, timeout := range j.overdue.Of(e.Key) {
			j.follow(timeout, e)
		}
	}
	if j.watcher.Judged != nil {
		j.watcher.Judged(e)
	}
}

// followInScope takes a scoped event to the timeouts of the keys that agree with it.
// The monitors cannot, since they give it to pending keys only.
func (j *Judge) followInScope(e *engine.Event) {
	if !j.overdue.HasGroups() {
		return
	}
	for _, timeout := range j.overdue.InGroup(overdue.Group{Event: e.Number, Key: string(e.Key)}) {
		if remainder, _ := j.monitors.Derive(timeout.Remainder, e.Number); remainder != nil {
			j.follow(timeout, e)
		}
	}
}

// followsScopes reports whether followInScope can ever have anything to do.
func (j *Judge) followsScopes() bool { return j.listener.Recovered != nil && j.hasScopedSteps }

// isScopedStep reports whether an event takes several keys through the protocol.
func (j *Judge) isScopedStep(event int) bool {
	role := j.Spec.Rules.Roles[j.events[event]]
	return role.Scope != nil && !role.Ends && !role.Gap
}

// groupByScopes has each timeout filed under the scoped events that would reach its key.
func (j *Judge) groupByScopes() {
	var scoped []int
	for event := range j.events {
		if j.isScopedStep(event) {
			scoped = append(scoped, event)
		}
	}
	j.hasScopedSteps = len(scoped) > 0
	j.overdue.GroupsOf = func(key []byte) (groups []overdue.Group) {
		for _, event := range scoped {
			inScope := keyInScope(key, len(j.Spec.Key), j.Spec.Rules.Roles[j.events[event]].Scope)
			groups = append(groups, overdue.Group{Event: event, Key: string(inScope)})
		}
		return groups
	}
}

// keyInScope empties those of a key's count parts that are outside a scope.
func keyInScope(key []byte, count int, scope *engine.Scope) []byte {
	parts := engine.SplitKey(nil, key, count)
	inScope := make([][]byte, count)
	for _, part := range scope.Parts {
		inScope[part] = parts[part]
	}
	return engine.AppendKey(nil, inScope)
}

// remember keeps a timeout for as long as a muted key would be kept.
func (j *Judge) remember(id string, v *engine.Violation) {
	if earlier := j.overdue.Of(v.Key); len(earlier) == maxOverdueOfKey {
		j.dropTimeout(earlier[0])
	}
	j.overdue.Add(&overdue.Timeout{
		ID: id, Key: bytes.Clone(v.Key), KeyFields: j.keyFieldsOf(v), Remainder: v.Remainder, Overall: v.Overall,
		Source: v.Trace[len(v.Trace)-1].Source, Deadline: v.At, Due: v.Due, Touched: max(v.Due, j.monitors.Clock()),
	})
	most := maxOverdue
	if j.Spec.Rules.Restart {
		most = maxOverdueOfForgotten
	}
	for j.overdue.Len() > most {
		j.dropTimeout(j.overdue.Oldest())
	}
}

func (j *Judge) keyFieldsOf(v *engine.Violation) (fields []engine.Field) {
	for _, f := range v.Fields {
		if slices.Contains(j.Spec.Key, f.Name) {
			fields = append(fields, engine.Field{Name: f.Name, Value: bytes.Clone(f.Value)})
		}
	}
	return fields
}

// follow works out what an event of its key means for a timeout.
func (j *Judge) follow(timeout *overdue.Timeout, e *engine.Event) {
	role := j.Spec.Rules.Roles[j.events[e.Number]]
	if role.Ends || j.isForgotten(timeout) {
		j.abandon(timeout)
		return
	}
	remainder, isSettled := j.monitors.Derive(timeout.Remainder, e.Number)
	isAllowed := remainder != nil && !role.Forbidden
	// An event that the clock made is no sign of life, nor that the key has given up its round.
	isAnswer := isAllowed && !role.Scheduled && (isSettled || !timeout.Overall)
	switch {
	case isAnswer:
		j.overdue.Remove(timeout)
		j.listener.Recovered(j.describeRecovery(timeout, e, isSettled))
	case isAllowed && !isSettled:
		j.keepWaiting(timeout, remainder)
	case isAllowed || !role.Scheduled && j.canBegin(e.Number):
		j.abandon(timeout) // what comes now belongs to another round
	default:
		j.keepWaiting(timeout, timeout.Remainder)
	}
}

func (j *Judge) canBegin(event int) bool {
	remainder, _ := j.monitors.Derive(nil, event)
	return remainder != nil
}

func (j *Judge) keepWaiting(timeout *overdue.Timeout, remainder engine.Remainder) {
	// This spares a busy key most of the work, and has it forgotten at most a second early.
	if bytes.Equal(remainder, timeout.Remainder) && timeout.Touched.Add(time.Second) > j.monitors.Clock() {
		return
	}
	j.overdue.Remove(timeout)
	timeout.Remainder = remainder
	timeout.Touched = max(timeout.Touched, j.monitors.Clock())
	j.overdue.Add(timeout)
}

func (j *Judge) isForgotten(timeout *overdue.Timeout) bool {
	forgetAfter := j.Spec.Rules.ForgetAfter
	if forgetAfter == 0 {
		forgetAfter = engine.DefaultForgetAfter
	}
	return timeout.Touched.Add(forgetAfter) < j.monitors.Clock()
}

func (j *Judge) abandonForgotten() {
	for _, id := range j.overdue.TakeOutdated() {
		j.tellOfAbandoned(id)
	}
	for j.overdue.Len() > 0 && j.isForgotten(j.overdue.Oldest()) {
		j.abandon(j.overdue.Oldest())
	}
}

func (j *Judge) abandonAll() {
	for j.overdue.Len() > 0 {
		j.abandon(j.overdue.Oldest())
	}
}

func (j *Judge) abandon(timeout *overdue.Timeout) {
	j.overdue.Remove(timeout)
	j.tellOfAbandoned(timeout.ID)
}

func (j *Judge) tellOfAbandoned(id string) {
	if j.listener.Abandoned != nil {
		j.listener.Abandoned(id)
	}
}

// dropTimeout is abandon for want of room.
func (j *Judge) dropTimeout(timeout *overdue.Timeout) {
	j.abandon(timeout)
	board := cmp.Or(j.listener.OwnBoard, j.board)
	board.Add(notice.Subject{Reason: notice.Unfollowed, Spec: j.Spec.Name}, 1, "")
}

func (j *Judge) budgetedTimeoutBytes() int {
	if j.listener.OwnBoard != nil {
		return 0
	}
	return j.overdue.Bytes()
}

// dropTimeouts frees memory, and returns the bytes freed.
func (j *Judge) dropTimeouts(bytes int) (freed int) {
	before := j.budgetedTimeoutBytes()
	for freed < min(bytes, before) {
		j.dropTimeout(j.overdue.Oldest())
		freed = before - j.overdue.Bytes()
	}
	return freed
}

// describeRecovery is for an event that came late. isSettled says that it has finished its protocol.
func (j *Judge) describeRecovery(timeout *overdue.Timeout, e *engine.Event, isSettled bool) *overdue.Recovery {
	key, _ := j.Spec.SplitKey(&engine.History{Key: timeout.Key, Fields: slices.Concat(timeout.KeyFields, e.Fields)})
	r := &overdue.Recovery{
		ID: timeout.ID, Spec: j.Spec.Name, Key: named(key), EngineKey: timeout.Key, Event: j.events[e.Number],
		At: e.At.UTC(), Source: readable.Valid([]byte(e.Source)), Line: e.Line, Text: shown(e.Text),
		LateSeconds: lateness(timeout, e, j.offset).Seconds(),
	}
	r.Reason = fmt.Sprintf("%s came after all, %s late", r.Event, r.Late())
	if r.LateSeconds == 0 {
		r.Reason = r.Event + " came after all: its line is dated in time, but was not there to be read"
	}
	if monitor, isKnown := j.monitors.Lookup(timeout.Key); isKnown && monitor.Status == "muted" && !isSettled {
		r.Reason += " (the key stays muted until it begins again)"
	}
	if len(r.Key) > 0 {
		r.Reason = readable.Pairs(r.Key) + ": " + r.Reason
	}
	return r
}

// lateness is for an event that was dated by a clock with that offset. A reader who has the deadline and the
// line before them subtracts the one time from the other, so that is the answer unless the two are plainly
// not of one clock. The spec's time is second best, since it passes a backlog by in an instant.
func lateness(timeout *overdue.Timeout, e *engine.Event, offset time.Duration) time.Duration {
	const (
		// negligible covers whole seconds and a write's delay.
		negligible = 2 * time.Second
		// Any two zones differ by a multiple of zoneStep, and by at most zoneSpan.
		zoneStep, zoneSpan = 15 * time.Minute, 26 * time.Hour
	)
	if e.At == engine.NoTime {
		return 0
	}
	byLog := e.At.UTC().Sub(timeout.Deadline.UTC())
	bySpec := e.At.Add(offset).UTC().Sub(timeout.Due.UTC())
	drift := (byLog - bySpec).Abs()
	isZoneApart := (drift - drift.Round(zoneStep)).Abs() <= negligible
	isOneClock := e.Source == timeout.Source && byLog > 0 && !isZoneApart && drift <= zoneSpan
	if drift <= negligible || isOneClock {
		return max(byLog, 0)
	}
	return max(bySpec, 0)
}
