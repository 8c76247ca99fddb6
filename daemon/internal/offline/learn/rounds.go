package learn

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/offline/learn/mine"
	"riffle/engine"
	"riffle/spec"
)

// trace is some of one key's events, with their lines.
type trace struct {
	key    string
	events []int
	lines  []*line
}

func (t trace) slice(from, to int) trace { return trace{t.key, t.events[from:to], t.lines[from:to]} }

// ofSomeKeys returns about that many lines at most, and of each key all or none.
func ofSomeKeys(lines []keyedLine, most int) []keyedLine {
	thinning := uint64(len(lines)/most + 1)
	// These bits of the hash are not those that the sample was thinned by.
	return slices.DeleteFunc(slices.Clone(lines), func(l keyedLine) bool { return xxhash.Sum64String(l.Value)>>40%thinning != 0 })
}

// match calls found for each event that a spec has in some lines.
func match(s *spec.Spec, lines []*line, found func(*engine.Event, *line)) {
	const batch = 4096
	matcher := spec.NewMatcher(s)
	var result spec.Result
	var texts [][]byte
	for some := range slices.Chunk(lines, batch) {
		texts = texts[:0]
		for _, l := range some {
			texts = append(texts, l.text)
		}
		matcher.Match(spec.Input{Lines: texts}, &result)
		for i := range result.Specs[0].Hits {
			e := &result.Specs[0].Hits[i].Event
			l := some[e.Line]
			e.At = l.at
			e.Source = l.source
			e.Line = l.number
			e.Origin = uint64(l.order)
			found(e, l)
		}
	}
}

// tracesOf matches lines with the vocabulary's real patterns. The event after its last is the catch-all.
func (v *vocabulary) tracesOf(lines []*line) ([]trace, error) {
	d := document{vocabulary: v, hasCatchAll: true}
	for number := range v.events {
		d.order = append(d.order, number)
	}
	s, err := d.parse()
	if err != nil {
		return nil, err
	}
	var traces []trace
	numbers := map[string]int{}
	match(s, lines, func(e *engine.Event, l *line) {
		number, isKnown := numbers[string(e.Key)]
		if !isKnown {
			number = len(traces)
			traces = append(traces, trace{key: string(e.Key)})
			numbers[traces[number].key] = number
		}
		t := &traces[number]
		t.events = append(t.events, e.Number)
		t.lines = append(t.lines, l)
	})
	return traces, nil
}

// without returns the traces that are left without some events.
func without(traces []trace, isIgnored []bool) []trace {
	var left []trace
	for _, t := range traces {
		kept := trace{key: t.key}
		for i, event := range t.events {
			if !isIgnored[event] {
				kept.events = append(kept.events, event)
				kept.lines = append(kept.lines, t.lines[i])
			}
		}
		if len(kept.events) > 0 {
			left = append(left, kept)
		}
	}
	return left
}

func eventsOf(traces []trace) [][]int {
	events := make([][]int, len(traces))
	for i, t := range traces {
		events[i] = t.events
	}
	return events
}

// roundsOf cuts the traces of keys that are used again.
func roundsOf(traces []trace) []trace {
	var rounds []trace
	for i, cuts := range mine.Cuts(eventsOf(traces)) {
		from := 0
		for _, to := range append(cuts, len(traces[i].events)) {
			rounds = append(rounds, traces[i].slice(from, to))
			from = to
		}
	}
	return rounds
}
