package engine

import (
	"bytes"
	"time"

	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// judge decides what an event, a deadline or the end of the input does to a key. Nothing else reports a violation.
type judge struct {
	store     *store
	deadlines *deadlines
	aliases   *aliases
	report    func(*Violation)
	hooks     Hooks
	// begins marks the events that the first frontier allows.
	begins []bool
	// unknown is Stats.Unknown.
	unknown uint64
}

// apply gives an event to one key, or to a new one if id is zero.
func (j *judge) apply(id keys.ID, o *observation) {
	if o.isOptional {
		j.allow(id, o)
		return
	}
	if id == 0 {
		j.unknown++
		if j.hooks.Unknown != nil {
			j.hooks.Unknown(o.Key)
		}
	}
	switch {
	case o.role.Ends && id != 0:
		j.aliases.removeKey(id)
	case o.role.Ends:
	case o.role.Scope != nil && id != 0 && j.store.mayHaveMovedOn(id):
		j.answerInScope(id, o)
	case o.role.Rate.Max > 0 && o.countsForRate():
		j.step(j.count(id, o), o)
	default:
		j.step(id, o)
	}
	if o.union != term.None {
		j.widen(o)
	}
	if j.hooks.Judged != nil {
		j.hooks.Judged(o.Event)
	}
}

// count holds an event to its rate. It returns the key's ID, for which it may have added the key.
func (j *judge) count(id keys.ID, o *observation) keys.ID {
	s := j.store
	if id == 0 {
		id = s.add(o.Key, o.hash, counting, 0)
	}
	x := s.extras.of(id)
	isExceeded := x.tallies.add(o, s.clocks.all[o.clock].clockID)
	s.extras.set(id, &x)
	if isExceeded {
		v := s.violationBy(id, o.Event, Exceeded, j.standingOf(id, o).frontier)
		v.Limit = o.role.Rate.Per
		j.report(v)
	}
	return id
}

// standing is where a key is in the protocol, before an event.
type standing struct {
	frontier term.State
	status   uint8
	// isJoined is for an unknown key that may be in mid-protocol.
	isJoined bool
}

func (j *judge) standingOf(id keys.ID, o *observation) standing {
	if id != 0 {
		if slot := j.store.table.Slot(id); slot.Status != counting {
			if j.store.mayHaveMovedOn(id) {
				return standing{frontier: j.store.closedFrontier(id), status: unsure}
			}
			return standing{frontier: term.State(slot.State), status: slot.Status}
		}
	}
	if o.isInWarmup {
		return standing{frontier: j.store.anywhere(), status: settled, isJoined: true}
	}
	return standing{frontier: term.Start, status: settled}
}

// step moves a key through the protocol, or finds that it cannot.
func (j *judge) step(id keys.ID, o *observation) {
	s := j.store
	from := j.standingOf(id, o)
	to := s.automaton.Step(from.frontier, o.Number)
	switch {
	case o.role.Forbidden:
		to = term.Dead
	case to == term.Dead && from.status == muted:
		s.rest(id, muted, o.now)
		return
	}
	if to == term.Dead || to == term.Overflow {
		j.reject(id, o, from, to)
		return
	}
	if o.isInWarmup && j.mayMissScoped(to) {
		to = s.automaton.Close(to)
	}
	if s.rules.hasRounds {
		j.acceptInRound(id, o, from, to)
		return
	}
	j.accept(id, o, to)
}

// mayMissScoped reports whether a key that comes to a frontier during warmup may then miss a scoped event that it needs.
// After a gap a key can be settled by one reading of its events, and pending by the true one. Scoped
// events pass a settled key by, so for that key they are as good as lost in another gap.
func (j *judge) mayMissScoped(to term.State) bool {
	s := j.store
	if len(s.scopes) == 0 || to == term.Start || !s.automaton.Settled(to) {
		return false
	}
	for event, isAllowed := range s.automaton.Allowed(to) {
		if isAllowed && s.rules.roles[event].Scope != nil {
			return true
		}
	}
	return false
}

// reject reports an event that led nowhere. If it can begin the protocol, the key begins again with it.
func (j *judge) reject(id keys.ID, o *observation, from standing, to term.State) {
	s := j.store
	v := s.violationBy(id, o.Event, Unexpected, from.frontier)
	if to == term.Overflow {
		v.Kind = Overflow
	}
	j.report(v)
	if id == 0 {
		id = s.add(o.Key, o.hash, settled, 0)
	}
	again := s.automaton.Step(term.Start, o.Number)
	if to == term.Overflow || again == term.Dead || again == term.Overflow || o.role.Forbidden {
		j.silence(id, o.now)
		return
	}
	// An event that came by a scope or an alias does not bring the fields that show its key.
	s.histories.Replace(id, nil, history.Whole, history.Content{Fields: s.keyFields(id)})
	s.move(id, term.Start)
	s.setStatus(id, settled)
	j.step(id, o)
}

// accept moves a key, or a new one if id is zero, to the frontier that o led to.
// It returns the key's ID, or zero if the key is forgotten.
func (j *judge) accept(id keys.ID, o *observation, to term.State) keys.ID {
	s := j.store
	isSettled := s.automaton.Settled(to)
	since, wasPending := j.pendingSince(id, o)
	if s.extras.hadMarks && id != 0 {
		s.extras.writeUncertain(id, false)
		s.scopes.file(id)
	}
	if isSettled && wasPending && j.hooks.Settled != nil && o.At != NoTime {
		j.hooks.Settled(time.Duration(max(0, o.At-since)))
	}
	// During warmup a key is kept even here, for it is no longer unknown.
	if to == term.Start && isSettled && !o.isInWarmup {
		if id != 0 {
			j.backAtStart(id, o)
		}
		return 0
	}
	if id == 0 {
		id = s.add(o.Key, o.hash, pending, s.histories.RoomFor(o.Text))
	}
	slot := s.table.Slot(id)
	slot.Since = int64(since)
	h := s.record(id, o)
	s.move(id, to)
	if isSettled {
		s.rest(id, settled, o.now)
		return id
	}
	if slot.Status != pending {
		s.setStatus(id, pending)
	}
	_, waitsFrom := h.Latest()
	s.touch(id, o.now, o.clock, s.rules.deadline(o.Number, Time(waitsFrom), since))
	return id
}

// pendingSince returns when a key turned pending, by the clock of its next event. Where that is not known, it is the event's own time.
func (j *judge) pendingSince(id keys.ID, o *observation) (since Time, isKnown bool) {
	s := j.store
	if id == 0 {
		return o.At, false
	}
	slot := s.table.Slot(id)
	since = Time(slot.Since)
	if slot.Status != pending || since == NoTime || s.mayHaveMovedOn(id) {
		return o.At, false
	}
	if isNeeded := s.rules.Within != Never || j.hooks.Settled != nil; isNeeded {
		since = s.clocks.translate(since, s.histories.Of(id).Last().Clock, o.clock)
	}
	return since, true
}

// backAtStart is for a key that an event has brought back to the first frontier.
func (j *judge) backAtStart(id keys.ID, o *observation) {
	if j.store.histories.HadExtra {
		j.store.record(id, o) // should it be kept for a rate, whose violation shows the events that made it
	}
	j.forget(id, o.moment.Add(-o.margin))
}

// expire is for a key whose deadline passed at the monitors' time due.
func (j *judge) expire(id keys.ID, due Time) {
	switch at := max(due, j.deadlines.now); j.store.status(id) {
	case counting:
		j.aliases.removeKey(id)
	case unsure:
		j.store.rest(id, settled, at)
	default:
		j.report(j.timeoutOf(id, due))
		j.silence(id, at)
	}
}

func (j *judge) timeoutOf(id keys.ID, due Time) *Violation {
	s := j.store
	deadline, _ := s.table.Deadline(id)
	v := &Violation{Kind: Timeout, At: Time(deadline), Due: due, History: s.describe(id), Uncertain: s.isUncertain(id)}
	remainder := s.frontier(id)
	if s.mayHaveMovedOn(id) {
		remainder = s.closedFrontier(id)
	}
	v.Remainder = bytes.Clone(s.automaton.Encode(remainder))
	h := s.histories.Of(id)
	v.Limit = s.rules.timeouts[h.Last().Event]
	if _, waitsFrom := h.Latest(); Time(waitsFrom).Add(v.Limit) != v.At {
		v.Limit = s.rules.Within
		v.Overall = true
	}
	return v
}

// finish is for a key that is in mid-protocol at the end of the input.
func (j *judge) finish(id keys.ID) {
	if j.store.status(id) == pending {
		h := j.store.describe(id)
		j.report(&Violation{Kind: Incomplete, At: h.Trace[len(h.Trace)-1].At, History: h, Uncertain: j.store.isUncertain(id)})
	}
	j.aliases.removeKey(id)
}

// silence applies after_violation. A muted key is idle from the violation on,
// so that a timeout longer than ForgetAfter still makes only one alert.
func (j *judge) silence(id keys.ID, at Time) {
	j.store.histories.Clear(id)
	if j.store.rules.Restart {
		j.forget(id, at)
		return
	}
	j.store.move(id, term.Start)
	j.store.rest(id, muted, at)
}

// forget is for a key that the protocol has no more use for. A rate may still have one.
func (j *judge) forget(id keys.ID, at Time) {
	s := j.store
	if !s.histories.HasExtra(id) {
		s.discard(id)
		return
	}
	until := s.extras.of(id).tallies.end(s.rules)
	if until == NoTime || until < at {
		j.aliases.removeKey(id)
		return
	}
	id = j.endRound(id)
	s.move(id, term.Start)
	s.setStatus(id, counting)
	s.touch(id, at, ownQueue, until)
}
