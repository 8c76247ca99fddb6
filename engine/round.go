package engine

import (
	"bytes"
	"slices"

	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/term"
)

// A round begins when a key that is not pending takes an event that can begin the
// protocol. The values of Rules.Same, and a key's aliases, belong to one round.

// firstValue is a value with the event that first had it in its round.
type firstValue struct {
	name, text []byte
	digest     uint64
	event      int
	at         Time
	source     []byte
	line       int64
}

// maxValue is as much of a value as a key keeps to show. All of it is compared.
const maxValue = 1 << 10

// firstValues are those of one key's round.
type firstValues []firstValue

func (fs firstValues) named(name string) *firstValue {
	if at := slices.IndexFunc(fs, func(f firstValue) bool { return string(f.name) == name }); at >= 0 {
		return &fs[at]
	}
	return nil
}

// differenceOf returns nil unless one of the event's values differs from its round's first. The names are the events'.
func (fs firstValues) differenceOf(e *Event, names []string) *Difference {
	for _, value := range e.links().Values {
		if f := fs.named(value.Name); f != nil && f.digest != value.Digest {
			return &Difference{
				Name: value.Name, Value: bytes.Clone(history.Shortened(value.Text, maxValue)), First: bytes.Clone(f.text),
				FirstStep: Step{names[f.event], f.at, string(f.source), f.line},
			}
		}
	}
	return nil
}

// note keeps those of the event's values that the round has not had, and reports whether there are any.
func (fs *firstValues) note(e *Event) bool {
	known := len(*fs)
	for _, value := range e.links().Values {
		if fs.named(value.Name) == nil {
			*fs = append(*fs, firstValue{
				name: []byte(value.Name), text: history.Shortened(value.Text, maxValue), digest: value.Digest,
				event: e.Number, at: e.At, source: []byte(e.Source), line: e.Line,
			})
		}
	}
	return len(*fs) > known
}

// acceptInRound is accept, for rules that have rounds.
func (j *judge) acceptInRound(id keys.ID, o *observation, from standing, to term.State) {
	s := j.store
	isAliasUnknown := from.isJoined && s.rules.hasAliases
	switch {
	case from.status != pending && j.begins[o.Number]:
		isAliasUnknown = false
		if id != 0 {
			id = j.endRound(id)
		}
	case id != 0:
		x := s.extras.of(id)
		if difference := x.firsts.differenceOf(o.Event, s.rules.names); difference != nil {
			v := s.violationBy(id, o.Event, Mismatch, from.frontier)
			v.Difference = difference
			j.report(v)
			j.silence(id, o.now)
			return
		}
		isAliasUnknown = isAliasUnknown || x.isAliasUnknown
	}
	if isAliasUnknown {
		id = j.acceptWithAliasUnknown(id, o, from, to)
	} else {
		id = j.accept(id, o, to)
	}
	if id == 0 {
		return
	}
	if len(o.links().Values) > 0 {
		if x := s.extras.of(id); x.firsts.note(o.Event) {
			s.extras.set(id, &x)
		}
	}
	switch {
	case s.status(id) == settled:
		j.aliases.drop(id)
	case o.links().Alias != nil:
		j.aliases.add(id, o.links().Alias)
	}
}

// acceptWithAliasUnknown is accept for a key that may have missed an alias. Some of its events may then
// come under another name, so it keeps its closed frontier and owes nothing until its next round.
func (j *judge) acceptWithAliasUnknown(id keys.ID, o *observation, from standing, to term.State) keys.ID {
	s := j.store
	status := unsure
	if s.automaton.Settled(to) {
		status = settled
	}
	if id == 0 {
		id = s.add(o.Key, o.hash, status, 0)
	}
	if slot := s.table.Slot(id); status == settled && slot.Since == unverifiedSince {
		slot.Since = int64(o.At)
	}
	s.record(id, o)
	s.move(id, from.frontier)
	s.rest(id, status, o.now)
	j.deadlines.schedule(id)
	x := s.extras.of(id)
	x.isAliasUnknown = true
	s.extras.set(id, &x)
	return id
}

// endRound returns the key's ID, which may have changed.
func (j *judge) endRound(id keys.ID) keys.ID {
	if !j.store.histories.HasExtra(id) {
		return id
	}
	id = j.aliases.drop(id)
	x := j.store.extras.of(id)
	x.firsts = nil
	x.isAliasUnknown = false
	j.store.extras.set(id, &x)
	return id
}
