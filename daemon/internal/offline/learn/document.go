package learn

import (
	"cmp"
	"slices"
	"time"

	"riffle/daemon/internal/offline/learn/mine"
	"riffle/spec"
)

// document is a spec that is being written. What is still zero is left out of its text.
type document struct {
	*vocabulary
	// order has the numbers of the events that the spec has.
	order       []int
	counts      []int
	hasCatchAll bool

	expect string
	define []mine.Definition
	notes  []string
	isOnce bool

	timeout, warmup, forgetAfter time.Duration
	timeouts                     map[int]time.Duration
	deadlines                    Deadlines
	// longest is the longest wait among the events that have no timeout of their own.
	longest time.Duration
	layouts []string

	// allKeys counts the keys that have any line, and allCounts the lines of each event, step or not.
	allKeys   int
	allCounts []int

	lines int64
	keys  int
	tests []test
}

// newDocument takes the traces with all of the vocabulary's events, and with only the steps.
func newDocument(v *vocabulary, p *protocol, all, steps []trace) *document {
	d := &document{vocabulary: v, isOnce: !p.isReused(), counts: v.countsIn(steps), allKeys: len(all), allCounts: v.countsIn(all)}
	// places sums where in its round each event comes, from 0 to 1.
	places := make([]float64, len(d.counts))
	inRounds := make([]float64, len(d.counts))
	for _, round := range p.whole {
		for i, event := range round.events {
			places[event] += float64(i) / float64(len(round.events))
			inRounds[event]++
		}
	}
	for number := range v.events {
		if p.Uses(number) {
			d.order = append(d.order, number)
		}
	}
	v.rename(d.order)
	var names []string
	for _, e := range v.events {
		names = append(names, e.name)
	}
	d.expect, d.define = p.Write(names)
	d.notes = p.Notes(names)
	byPlace := slices.SortedStableFunc(slices.Values(d.order), func(a, b int) int {
		return cmp.Compare(places[a]/inRounds[a], places[b]/inRounds[b])
	})
	d.order = v.asNearAs(byPlace)
	return d
}

func (v *vocabulary) countsIn(traces []trace) []int {
	counts := make([]int, len(v.events)+1)
	for _, t := range traces {
		for _, event := range t.events {
			counts[event]++
		}
	}
	return counts
}

// asNearAs returns the events in an order, apart from those that must be tried before another which fits their lines too.
func (v *vocabulary) asNearAs(wanted []int) []int {
	var order []int
	var place func(event int)
	place = func(event int) {
		if slices.Contains(order, event) {
			return
		}
		for _, narrower := range wanted {
			if slices.Contains(v.events[narrower].fallbacks, event) {
				place(narrower)
			}
		}
		order = append(order, event)
	}
	for _, event := range wanted {
		place(event)
	}
	return order
}

// leftOut returns the kinds of line that bear the key and are no events, the commonest first.
func (d *document) leftOut() []Kind {
	var kinds []Kind
	for number, e := range d.events {
		isCovered := slices.Contains(d.order, number) || slices.ContainsFunc(e.fallbacks, func(event int) bool { return slices.Contains(d.order, event) })
		if !isCovered && len(e.words) > 0 && d.allCounts[number] > 0 {
			kinds = append(kinds, Kind{d.eventText(number), d.allCounts[number]})
		}
	}
	slices.SortStableFunc(kinds, func(a, b Kind) int { return b.Lines - a.Lines })
	return kinds
}

func (d *document) parse() (*spec.Spec, error) { return spec.Parse("learnt", d.text()) }
