package engine

import (
	"bytes"
	"slices"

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

// acceptInRound is accept, for rules that have rounds.
func (m *Monitors) acceptInRound(id keys.ID, hash uint32, o observation, from standing, to term.State) {
	isAliasUnknown := from.isJoined && m.rules.hasAliases
	switch {
	case from.status != pending && m.begins[o.Number]:
		isAliasUnknown = false
		if id != 0 {
			id = m.endRound(id)
		}
	case id != 0:
		x := m.extraOf(id)
		if difference := m.differenceOf(&x, o); difference != nil {
			v := m.violationBy(id, o, Mismatch, from.frontier)
			v.Difference = difference
			m.report(v)
			m.silence(id, m.now(o))
			return
		}
		isAliasUnknown = isAliasUnknown || x.isAliasUnknown
	}
	if isAliasUnknown {
		id = m.acceptWithAliasUnknown(id, hash, o, from, to)
	} else {
		id = m.accept(id, hash, o, to)
	}
	if id == 0 {
		return
	}
	m.noteValues(id, o)
	switch {
	case m.keys.Slot(id).Status == settled:
		m.dropAliases(id)
	case o.Links != nil && o.Links.Alias != nil:
		m.addAlias(id, o.Links.Alias)
	}
}

// endRound returns the key's ID, which may have changed.
func (m *Monitors) endRound(id keys.ID) keys.ID {
	if !m.hasExtra(id) {
		return id
	}
	id = m.dropAliases(id)
	x := m.extraOf(id)
	x.firsts = nil
	x.isAliasUnknown = false
	m.setExtra(id, &x)
	return id
}

func (x *extra) first(name string) *firstValue {
	if at := slices.IndexFunc(x.firsts, func(f firstValue) bool { return string(f.name) == name }); at >= 0 {
		return &x.firsts[at]
	}
	return nil
}

// differenceOf returns nil unless one of the event's values differs from its round's first.
func (m *Monitors) differenceOf(x *extra, o observation) *Difference {
	if o.Links == nil {
		return nil
	}
	for _, value := range o.Links.Values {
		if f := x.first(value.Name); f != nil && f.digest != value.Digest {
			return &Difference{
				Name: value.Name, Value: bytes.Clone(shortened(value.Text, maxValue)), First: bytes.Clone(f.text),
				FirstStep: Step{m.protocol.events[f.event], f.at, string(f.source), f.line},
			}
		}
	}
	return nil
}

// noteValues keeps those of the event's values that its round has not had.
func (m *Monitors) noteValues(id keys.ID, o observation) {
	if o.Links == nil || len(o.Links.Values) == 0 {
		return
	}
	x := m.extraOf(id)
	known := len(x.firsts)
	for _, value := range o.Links.Values {
		if x.first(value.Name) == nil {
			x.firsts = append(x.firsts, firstValue{
				name: []byte(value.Name), text: shortened(value.Text, maxValue), digest: value.Digest,
				event: o.Number, at: o.At, source: []byte(o.Source), line: o.Line,
			})
		}
	}
	if len(x.firsts) > known {
		m.setExtra(id, &x)
	}
}

// loseRound is for a key at a gap, in which a new round may have begun or an alias been made.
func (m *Monitors) loseRound(id keys.ID) {
	x := m.extraOf(id)
	x.firsts = nil
	x.isAliasUnknown = m.rules.hasAliases
	m.writeExtra(id, &x)
}
