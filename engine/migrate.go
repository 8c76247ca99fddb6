package engine

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"slices"

	"riffle/engine/internal/bridge"
	"riffle/engine/internal/codec"
	"riffle/engine/internal/history"
	"riffle/engine/internal/term"
)

// migration brings keys from an earlier version of a protocol into the present one.
//
// A key keeps its place if Expect is the same, or if its whole trace fits the new one. Otherwise it may be
// anywhere: its frontier is the closure of the first. Unlike a key after a gap it stays pending, because
// none of its events were missed. So it keeps its deadline, and any event of Expect answers it.
type migration struct {
	bridge.Edit[History]
	store *store
	// from is the earlier protocol, and old its automaton. If that is not known, they are of the present one, as a guess.
	from    *Protocol
	old     *term.Automaton
	isGuess bool
	// numbers and isSame are those of Protocol.renumber.
	numbers []int
	isSame  bool
	// rekeyed has the new name of each key that has one, since a segment's removals have too little to work that out.
	rekeyed map[string][]byte
	// holders has the saved name of each loaded key that has a new one. Several spellings may get one name.
	holders map[string]string
}

// savedFrontier is an entry in a segment's table of them. Its states are held.
type savedFrontier struct {
	// old is Dead unless the frontier is of a migration's earlier protocol.
	old term.State
	// state is the frontier in the present protocol, as far as that can be told without a key's trace.
	state term.State
}

func init() {
	bridge.Inherit = (*Monitors).inherit
	bridge.Renumber = (*Protocol).renumber
	bridge.GrammarOf = func(p *Protocol) Grammar { return p.grammar }
}

func (m *Monitors) inherit(from *Protocol, edit bridge.Edit[History], segments iter.Seq[[]byte]) (func(Remainder) Remainder, error) {
	s := m.store
	g := &migration{Edit: edit, store: s, from: cmp.Or(from, s.protocol), isGuess: from == nil, rekeyed: map[string][]byte{}}
	g.holders = map[string]string{}
	g.old = term.NewAutomaton(g.from.whole(), len(g.from.events), s.rules.MaxFrontier, s.rules.CacheBytes)
	g.numbers, g.isSame = g.from.renumber(s.protocol)
	convert := func(r Remainder) Remainder { return bytes.Clone(s.automaton.Encode(g.frontier(r))) }
	return convert, m.adopt(segments, g)
}

// frontier returns a saved one as it stands if Expect is known to be the same, and otherwise anywhere.
func (g *migration) frontier(encoded []byte) term.State {
	if g.isSame && !g.isGuess {
		if state, isSound := g.store.automaton.DecodeAs(encoded, g.numbers); isSound && state != term.Dead {
			return state
		}
	}
	return g.store.anywhere()
}

// convert changes a key that was saved with these former events. It reports whether the key can be kept.
func (g *migration) convert(k *savedKey, formers []formerEvent) bool {
	if k.status == aliased {
		return g.convertAlias(k)
	}
	if !g.rewrite(k) {
		return false
	}
	var isPlaced bool
	if g.isGuess {
		isPlaced = g.placeByGuess(k)
	} else {
		isPlaced = g.placeByTrace(k)
		g.renumberSteps(k, formers)
	}
	g.convertExtra(k, isPlaced)
	return true
}

func (g *migration) rewrite(k *savedKey) bool {
	h := History{Key: k.key, Fields: parseFields(k.Fields)}
	hasText := k.detail != history.Shed
	if hasText {
		h.Text = k.Text
	}
	if !g.Rewrite(&h) {
		return false
	}
	if !bytes.Equal(h.Key, k.key) {
		g.rekeyed[string(k.key)] = h.Key
	}
	k.key = h.Key
	k.Fields = mergeFields(nil, nil, h.Fields)
	if hasText && !bytes.Equal(h.Text, k.Text) {
		k.Text = history.Shortened(h.Text, history.MaxText)
	}
	return true
}

// holds reports whether the key that is loaded under a name is the one that was saved under another.
func (g *migration) holds(saved, name []byte) bool {
	holder, isRenamed := g.holders[string(name)]
	if !isRenamed {
		return bytes.Equal(saved, name)
	}
	return holder == string(saved)
}

// claim reports whether a converted key gets its name. Another spelling that is pending keeps it, unless this one is pending too.
func (g *migration) claim(saved []byte, k *savedKey) bool {
	id, _ := g.store.table.Find(k.key)
	if id != 0 && !g.holds(saved, k.key) && g.store.status(id) == pending && k.status != pending {
		return false
	}
	if bytes.Equal(saved, k.key) {
		delete(g.holders, string(k.key))
	} else {
		g.holders[string(k.key)] = string(saved)
	}
	return true
}

// rekey returns the present form of a name that was saved without fields, or nil if that cannot be told.
func (g *migration) rekey(name []byte) []byte {
	if known, isKnown := g.rekeyed[string(name)]; isKnown {
		return known
	}
	h := History{Key: name}
	if !g.Rewrite(&h) {
		return nil
	}
	return h.Key
}

func (g *migration) convertAlias(k *savedKey) bool {
	name, first := g.rekey(k.key), g.rekey(k.Fields)
	if !g.store.rules.hasAliases || name == nil || first == nil || !g.rekeyChain(&k.extra) {
		return false
	}
	if !bytes.Equal(name, k.key) {
		g.rekeyed[string(k.key)] = name
	}
	k.key, k.Fields, k.state = name, first, term.Start
	return true
}

// rekeyChain converts the link to a key's next alias, and reports whether it could.
func (g *migration) rekeyChain(x *extra) bool {
	var chain []byte
	for names := (codec.Reader{Rest: x.aliases}); len(names.Rest) > 0; {
		name := g.rekey(names.Bytes())
		if name == nil {
			return false
		}
		chain = codec.AppendBytes(chain, name)
	}
	x.aliases = chain
	return true
}

// replay returns where some steps lead from the first frontier, if their events have these numbers or, with nil, their own.
func replay(a *term.Automaton, events int, steps []history.Step, numbers []int) term.State {
	at := term.Start
	for _, step := range steps {
		event := step.Event
		if numbers != nil {
			event = numbers[event]
		}
		if event == gone || event >= events {
			return term.Dead
		}
		if at = a.Step(at, event); at == term.Dead || at == term.Overflow {
			return term.Dead
		}
	}
	return at
}

// explains reports whether some steps alone took a key to its frontier. They did not if it began before them, or has met a gap.
func (g *migration) explains(steps []history.Step, k *savedKey) bool {
	return k.old != term.Dead && replay(g.old, len(g.from.events), steps, nil) == k.old
}

// placeByTrace reports whether the key's place is known. It comes while the steps have their old numbers.
func (g *migration) placeByTrace(k *savedKey) bool {
	if k.status == muted || k.status == counting {
		k.state = term.Start
		return true
	}
	if g.isSame {
		return true
	}
	mayLackSteps := len(k.steps) == history.MaxSteps || k.detail != history.Whole
	for first, step := range k.steps {
		if mayLackSteps && step.At > k.since {
			break // the round began before this step
		}
		if !g.explains(k.steps[first:], k) {
			continue
		}
		a := g.store.automaton
		to := replay(a, len(g.store.protocol.events), k.steps[first:], g.numbers)
		// A key that owed nothing must not be given a debt that it may have paid unseen.
		if to == term.Dead || k.status != pending && !a.Settled(to) {
			break
		}
		k.state = to
		if a.Settled(to) {
			k.status = settled
		}
		return true
	}
	return false
}

// renumberSteps keeps the events that are gone as former ones, since a pending key's timeout shows them.
func (g *migration) renumberSteps(k *savedKey, formers []formerEvent) {
	for i := range k.steps {
		step := &k.steps[i]
		var former formerEvent
		switch beyond := step.Event - len(g.numbers); {
		case beyond >= 0:
			former = formers[beyond]
		case g.numbers[step.Event] == gone:
			former.name = g.from.events[step.Event]
			former.timeout = g.Timeout(former.name)
		default:
			step.Event = g.numbers[step.Event]
			continue
		}
		if k.status != pending {
			k.dropDetail()
			return
		}
		step.Event = g.store.rules.numberOf(former)
	}
}

// placeByGuess is for keys whose protocol is not known. Expect and the events are taken to be
// the same if the key's steps lead to its very frontier, and its last line does not say otherwise.
func (g *migration) placeByGuess(k *savedKey) bool {
	last := gone
	if len(k.steps) > 0 && k.detail != history.Shed {
		last = g.EventOf(k.Text)
	}
	isContradicted := last != gone && last != k.steps[len(k.steps)-1].Event
	if len(k.steps) > 0 && !isContradicted && g.explains(k.steps, k) {
		k.state = replay(g.store.automaton, len(g.numbers), k.steps, nil)
		return true
	}
	k.extra.tallies = nil
	if k.status == muted || k.status == counting {
		k.state = term.Start
	}
	if k.status != pending {
		k.dropDetail()
		return false
	}
	for i := range k.steps {
		if i == len(k.steps)-1 && last != gone {
			k.steps[i].Event = last
			continue
		}
		name := fmt.Sprintf("former_event_%d", k.steps[i].Event+1)
		k.steps[i].Event = g.store.rules.numberOf(formerEvent{name, g.Timeout(name)})
	}
	return false
}

// convertExtra comes once the steps have their new numbers.
func (g *migration) convertExtra(k *savedKey, isPlaced bool) {
	rules, x := g.store.rules, &k.extra
	isGone := func(event int) bool { return event >= len(g.numbers) || g.numbers[event] == gone }
	x.tallies = slices.DeleteFunc(x.tallies, func(t tally) bool { return isGone(t.event) || rules.roles[g.numbers[t.event]].Rate.Max == 0 })
	for i := range x.tallies {
		x.tallies[i].event = g.numbers[x.tallies[i].event]
	}
	// The next event of a key without a place may begin another round.
	x.firsts = slices.DeleteFunc(x.firsts, func(f firstValue) bool {
		return !isPlaced || g.ForgetsValues || isGone(f.event) || !slices.Contains(rules.Same, string(f.name))
	})
	for i := range x.firsts {
		f := &x.firsts[i]
		f.event = g.numbers[f.event]
		f.text = g.Mask(string(f.name), f.text)
	}

	hasLostAliases := rules.hasAliases && !g.rekeyChain(x)
	if hasLostAliases || !rules.hasAliases {
		x.aliases, x.aliasCount = nil, 0
	}
	if hasLostAliases { // its answer may come under a name that nobody knows
		k.state = g.store.anywhere()
		if k.status == pending {
			k.status = unsure
		}
	}
	makesAlias := func(step history.Step) bool { return rules.roles[step.Event].Aliases }
	mayLackAlias := !isPlaced || k.status == pending && slices.ContainsFunc(k.steps, makesAlias)
	x.isAliasUnknown = rules.hasAliases && (x.isAliasUnknown || hasLostAliases || x.aliasCount == 0 && mayLackAlias)
}
