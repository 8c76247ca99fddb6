package learn

import (
	"cmp"
	"slices"
	"time"

	"riffle/daemon/internal/offline/learn/mine"
	"riffle/engine"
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
	// longest is the longest wait, or negative if the log has no times.
	longest time.Duration
	layouts []string

	lines int64
	keys  int
	tests []test
}

func newDocument(v *vocabulary, p *protocol, traces []trace) *document {
	d := &document{vocabulary: v, hasCatchAll: p.hasCatchAll, isOnce: !p.isReused, counts: make([]int, len(v.events)+1)}
	for _, t := range traces {
		for _, event := range t.events {
			d.counts[event]++
		}
	}
	// places sums where in its round each event comes, from 0 to 1.
	places := make([]float64, len(d.counts))
	inRounds := make([]float64, len(d.counts))
	for _, round := range p.learnt {
		for i, event := range round.events {
			places[event] += float64(i) / float64(len(round.events))
			inRounds[event]++
		}
	}
	var names []string
	for number, e := range v.events {
		names = append(names, e.name)
		if p.Uses(number) {
			d.order = append(d.order, number)
		}
	}
	d.expect, d.define = p.Write(names)
	d.notes = p.Notes(names)
	byPlace := slices.SortedStableFunc(slices.Values(d.order), func(a, b int) int {
		return cmp.Compare(places[a]/inRounds[a], places[b]/inRounds[b])
	})
	d.order = v.asNearAs(byPlace, p.learnt)
	return d
}

// asNearAs returns the events in an order, apart from those that must be tried before another which fits their lines too.
func (v *vocabulary) asNearAs(wanted []int, rounds []trace) []int {
	const examples = 50
	linesOf := map[int][]*line{}
	for _, round := range rounds {
		for i, event := range round.events {
			if len(linesOf[event]) < examples {
				linesOf[event] = append(linesOf[event], round.lines[i])
			}
		}
	}
	var order []int
	var place func(event int)
	place = func(event int) {
		if slices.Contains(order, event) {
			return
		}
		// The vocabulary's own order is right, so only events before this one in it can need to stay there.
		alone, err := (&document{vocabulary: v, order: []int{event}}).parse()
		for _, earlier := range wanted {
			isTaken := err != nil
			if earlier < event && err == nil {
				match(alone, linesOf[earlier], func(*engine.Event, *line) { isTaken = true })
			}
			if earlier < event && isTaken {
				place(earlier)
			}
		}
		order = append(order, event)
	}
	for _, event := range wanted {
		place(event)
	}
	return order
}

func (d *document) parse() (*spec.Spec, error) { return spec.Parse("learnt", d.text()) }
