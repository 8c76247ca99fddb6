package engine

import (
	"bytes"
	"slices"
	"time"

	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// observation is an event with all that is known of it before its key is looked up.
type observation struct {
	*Event
	role *Role
	// hash is that of the event's key.
	hash  uint32
	clock keys.Queue
	// moment is the event's in the monitors' time. now is the monitors' time at the event, which never goes back.
	moment, now Time
	// catchUpTo is the time that has passed for the event's own keys, or NoTime if as much has passed for all.
	catchUpTo Time
	// margin is how far the watermark trails the event, and delay is Slack.Delay.
	margin, delay time.Duration
	// isInWarmup says that the key may be in mid-protocol if it is unknown.
	isInWarmup bool
	// isOptional is Slack.IsOptional.
	isOptional bool
	// union is set for the last event of a key's group, if other orders lead to other frontiers.
	union term.State
	// onlyKey is set for a scoped event of a group, which is given to one key at a time.
	onlyKey []byte
}

// deliver takes an event to the keys that it is for.
func (j *judge) deliver(o *observation) {
	if o.role.Scope != nil {
		j.deliverInScope(*o)
		return
	}
	if o.catchUpTo != NoTime {
		j.catchUp(o.Key, o.catchUpTo)
		if alias := o.links().Alias; alias != nil {
			j.forgetIfOutlived(alias, o.catchUpTo)
		}
	}
	id := j.store.table.FindHashed(o.Key, o.hash)
	if id != 0 && j.store.status(id) == aliased {
		j.deliverByAlias(id, o)
		return
	}
	j.apply(id, o)
}

// deliverInScope takes an event to each key that it reaches, the longest unused first.
func (j *judge) deliverInScope(o observation) {
	if o.onlyKey != nil {
		j.deliverToOnly(o)
		return
	}
	s := j.store
	index := s.scopes.serving(o.role)
	ids := index.agreeing(o.Key)
	s.sortByUse(ids)
	// Judging one key may change the IDs of others.
	names := make([][]byte, len(ids))
	for i, id := range ids {
		names[i] = bytes.Clone(s.table.Key(id))
	}
	o.Event = new(*o.Event)
	for _, name := range names {
		if o.catchUpTo != NoTime {
			j.catchUp(name, o.catchUpTo)
		}
		if id, hash := s.table.Find(name); id != 0 && index.groups.Has(id) {
			o.Key, o.hash = name, hash
			j.apply(id, &o)
		}
	}
}

// deliverByAlias takes an event to the key that it names. One that can only begin
// a new round is another key's, which has come to have the same name.
func (j *judge) deliverByAlias(alias keys.ID, o *observation) {
	s := j.store
	id := j.aliases.keyOf(alias)
	if id == 0 {
		s.discard(alias)
		j.deliver(o)
		return
	}
	renamed := *o
	renamed.Event = new(*o.Event)
	renamed.Key = bytes.Clone(s.table.Key(id))
	renamed.hash = s.table.Hash(renamed.Key)
	// Where the key's parts are shown as fields, those of the first name must stay.
	renamed.Fields = slices.DeleteFunc(slices.Clone(o.Fields), func(f Field) bool { return slices.Contains(s.rules.Key, f.Name) })
	from := j.standingOf(id, o)
	isAllowed := from.status == pending && s.automaton.Step(from.frontier, o.Number) != term.Dead
	if isAllowed || !j.begins[o.Number] {
		j.apply(id, &renamed)
		return
	}
	id = j.aliases.drop(id)
	if from.status == pending {
		j.report(s.violationBy(id, renamed.Event, Unexpected, from.frontier))
		j.silence(id, o.now)
	}
	if stray := s.table.FindHashed(o.Key, o.hash); stray != 0 { // an alias that its key had no record of
		s.discard(stray)
	}
	j.apply(0, o)
}

// catchUp does for one key what Advance would have done by a time.
// Advance itself may be behind, by the lateness or by the time of a slower host.
func (j *judge) catchUp(name []byte, to Time) {
	// A rate's times are left for Advance, since late events may yet be counted with them.
	if id := j.aliases.named(name); id != 0 && j.store.status(id) != counting {
		if due, isDue := j.store.table.Due(id); isDue && Time(due) < to {
			j.expire(id, Time(due))
		}
	}
	j.forgetIfOutlived(name, to)
}

// forgetIfOutlived forgets a key that had been idle for too long by a time.
func (j *judge) forgetIfOutlived(name []byte, by Time) {
	id := j.aliases.named(name)
	if id != 0 && listOf(j.store.status(id)) == keys.Idle && j.deadlines.forgetAt(id) < by {
		j.forget(id, by)
	}
}
