package htmlreport

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/state/wire"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
	"riffle/engine"
)

const (
	// maxPlaces is how many are told apart for each spec. A shuffle of n events has 2ⁿ.
	maxPlaces = 500
	// shownPlaces and shownExamples bound the page. Each place has room for its first and last, and its drawnExamples.
	shownPlaces, shownExamples = 50, 200
	drawnExamples              = shownExamples/shownPlaces - 2
)

// example is a violation that may be shown.
type example struct {
	*violation.Violation
	key []byte
	// brokeWithin is for a timeout of the whole round, which may come however brisk each step was.
	brokeWithin bool
	// entry is its number in the spool.
	entry uint64
	// lot is random. Those with the lowest are a fair sample, however many there are.
	lot   uint64
	place *place
}

// sample has the examples with the lowest lots, in that order.
type sample []example

func (s *sample) offer(e example, size int) {
	if len(*s) == size && e.lot >= (*s)[size-1].lot {
		return
	}
	at, _ := slices.BinarySearchFunc(*s, e.lot, func(kept example, lot uint64) int { return cmp.Compare(kept.lot, lot) })
	*s = slices.Insert(*s, at, e)
	*s = (*s)[:min(len(*s), size)]
}

// place is a point in a protocol with one kind of violation there.
type place struct {
	tally       *tally
	count       uint64
	first, last example
	drawn       sample
	spread      spread
	// rank is 0 for its spec's commonest place of its kind.
	rank int
	// shown are the examples that the page has, in the order in which they were found.
	shown []example
}

// places sorts violations by where they happened.
type places struct {
	list []*place
	// drawn is a sample of all violations, and spread has them all.
	drawn  sample
	spread spread
	// lots always begins alike, so the same logs give the same page.
	lots rand.PCG
	name []byte
}

// appendPlaceName writes what violations have in common if they have the same title.
func appendPlaceName(out []byte, t *tally, v example) []byte {
	out = wire.AppendBytes(out, v.Kind)
	out = wire.AppendBytes(out, v.Event)
	switch kind := engine.Kind(v.Kind); {
	case v.brokeWithin:
		out = wire.AppendBytes(out, "") // no event has that name
	case kind == engine.Mismatch:
		out = wire.AppendBytes(out, v.Mismatch.Field)
	case isSilence(kind), kind == engine.Unexpected && !t.spec.Rules.Roles[v.Event].Forbidden:
		for _, event := range v.Expected {
			out = wire.AppendBytes(out, event)
		}
	}
	return out
}

func (p *place) title() string {
	v := p.first
	expected := readable.Either(v.Expected)
	switch engine.Kind(v.Kind) {
	case engine.Timeout:
		if v.brokeWithin {
			return fmt.Sprintf("not finished within %s, having got as far as %s", judge.Wait(p.tally.spec, p.tally.spec.Rules.Within), v.Event)
		}
		return fmt.Sprintf("%s did not come in time after %s", expected, v.Event)
	case engine.Incomplete:
		return fmt.Sprintf("the log ends after %s, before %s", v.Event, expected)
	case engine.Mismatch:
		return fmt.Sprintf("%s changed at %s", readable.Safe(v.Mismatch.Field), v.Event)
	case engine.Exceeded:
		return v.Event + " came too often"
	case engine.Overflow:
		return "the events could be read in too many ways after " + v.Event
	}
	if p.tally.spec.Rules.Roles[v.Event].Forbidden {
		return v.Event + " came, which is forbidden"
	}
	return fmt.Sprintf("%s came when %s was expected", v.Event, expected)
}

func (ps *places) add(t *tally, e example) {
	ps.spread.add(e.Violation)
	p := ps.placeOf(t, e)
	if p == nil {
		return
	}
	e.place = p
	e.lot = ps.lots.Uint64()
	if p.count == 0 {
		p.first = e
	}
	p.count++
	p.last = e
	p.spread.add(e.Violation)
	p.drawn.offer(e, drawnExamples)
	ps.drawn.offer(e, shownExamples)
}

// placeOf returns nil for a new place of a spec that has maxPlaces, unless it is the first of its kind.
func (ps *places) placeOf(t *tally, v example) *place {
	ps.name = appendPlaceName(ps.name[:0], t, v)
	if p := t.places[string(ps.name)]; p != nil {
		return p
	}
	if len(t.places) >= maxPlaces && t.placedKinds[v.Kind] {
		return nil
	}
	p := &place{tally: t}
	t.places[string(ps.name)] = p
	t.placedKinds[v.Kind] = true
	ps.list = append(ps.list, p)
	return p
}

// choose returns the places to show, by spec and then commonest first, and fills in their examples.
// Every spec and kind gets its commonest place before any gets a second.
func (ps *places) choose() []*place {
	list := slices.Clone(ps.list)
	slices.SortStableFunc(list, func(a, b *place) int { return cmp.Compare(b.count, a.count) })
	type class struct {
		tally *tally
		kind  string
	}
	ranked := map[class]int{}
	for _, p := range list {
		c := class{p.tally, p.first.Kind}
		p.rank = ranked[c]
		ranked[c]++
	}
	slices.SortStableFunc(list, func(a, b *place) int { return cmp.Compare(min(a.rank, 1), min(b.rank, 1)) })
	list = list[:min(len(list), shownPlaces)]
	ps.chooseExamples(list)
	slices.SortStableFunc(list, func(a, b *place) int {
		return cmp.Or(cmp.Compare(a.tally.index, b.tally.index), cmp.Compare(b.count, a.count))
	})
	return list
}

func (ps *places) chooseExamples(list []*place) {
	var candidates []example
	for _, p := range list {
		candidates = append(candidates, p.first, p.last)
		candidates = append(candidates, p.drawn...)
	}
	chosen := map[uint64]bool{}
	for _, e := range append(candidates, ps.drawn...) {
		if len(chosen) < shownExamples && !chosen[e.entry] && slices.Contains(list, e.place) {
			chosen[e.entry] = true
			e.place.shown = append(e.place.shown, e)
		}
	}
	for _, p := range list {
		slices.SortFunc(p.shown, func(a, b example) int { return cmp.Compare(a.entry, b.entry) })
	}
}
