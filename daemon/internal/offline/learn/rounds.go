package learn

import (
	"cmp"
	"maps"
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
	// follows and isFollowed say that the key has a round before this one, and after it.
	follows, isFollowed bool
}

func (t trace) slice(from, to int) trace {
	return trace{t.key, t.events[from:to], t.lines[from:to], from > 0, to < len(t.events)}
}

// thinningFor says that one key in so many gives about the most lines, or is as few keys as can be learnt from.
func thinningFor(lines, keys, most int) int {
	const fewKeys = 200
	return min(lines/most, keys/fewKeys) + 1
}

// isAmong is true of one key in thinning. These bits of the hash are not those that the sample was thinned by.
func isAmong(key string, thinning int) bool { return xxhash.Sum64String(key)>>40%uint64(thinning) == 0 }

// ofSomeKeys returns about that many lines at most, and of each key all or none. If keys are few, it returns the first lines.
func ofSomeKeys(lines []keyedLine, most int) []keyedLine {
	keys := map[string]bool{}
	for _, l := range lines {
		keys[l.Value] = true
	}
	thinning := thinningFor(len(lines), len(keys), most)
	some := slices.DeleteFunc(slices.Clone(lines), func(l keyedLine) bool { return !isAmong(l.Value, thinning) })
	return some[:min(len(some), 2*most)]
}

// someTraces returns about that many lines at most, unless that would leave few keys.
func someTraces(traces []trace, most int) []trace {
	lines := 0
	for _, t := range traces {
		lines += len(t.lines)
	}
	thinning := thinningFor(lines, len(traces), most)
	var some []trace
	for i := 0; i < len(traces); i += thinning {
		some = append(some, traces[i])
	}
	return some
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

// findFallbacks tries each event's pattern on the lines of those before it.
func (v *vocabulary) findFallbacks(traces []trace) error {
	const examples = 20
	var lines []*line
	eventOf := map[*line]int{}
	counts := make([]int, len(v.events)+1)
	for _, t := range traces {
		for i, event := range t.events {
			if counts[event] < examples {
				counts[event]++
				lines = append(lines, t.lines[i])
				eventOf[t.lines[i]] = event
			}
		}
	}
	for later := range v.events {
		alone, err := (&document{vocabulary: v, order: []int{later}}).parse()
		if err != nil {
			return err
		}
		match(alone, lines, func(_ *engine.Event, l *line) {
			if event := eventOf[l]; event < later && !slices.Contains(v.events[event].fallbacks, later) {
				v.events[event].fallbacks = append(v.events[event].fallbacks, later)
			}
		})
	}
	return nil
}

// projected returns the traces as a spec would see them that has only some events.
func (v *vocabulary) projected(traces []trace, steps skeleton) []trace {
	const ignored = -1
	becomes := slices.Repeat([]int{ignored}, len(v.events)+1)
	for number, e := range v.events {
		choices := slices.Concat([]int{number}, e.fallbacks)
		if at := slices.IndexFunc(choices, func(event int) bool { return steps[event] }); at >= 0 {
			becomes[number] = choices[at]
		}
	}
	var left []trace
	for _, t := range traces {
		kept := trace{key: t.key}
		for i, event := range t.events {
			if becomes[event] != ignored {
				kept.events = append(kept.events, becomes[event])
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

// cutting is a way to cut the traces of keys that are used again.
type cutting uint8

const (
	// atBoundaries goes by how keys begin and end, and cuts nothing if that leaves a doubt.
	atBoundaries cutting = iota
	// beforeOpener is for keys that are used for ever, which end wherever the log does.
	beforeOpener
)

func (c cutting) roundsOf(traces []trace) []trace {
	var allCuts [][]int
	if c == atBoundaries {
		allCuts = mine.Cuts(eventsOf(traces))
	} else {
		allCuts = cutsBefore(openerOf(traces), traces)
	}
	var rounds []trace
	for i, cuts := range allCuts {
		from := 0
		for _, to := range append(cuts, len(traces[i].events)) {
			rounds = append(rounds, traces[i].slice(from, to))
			from = to
		}
	}
	return rounds
}

func cutsBefore(opener int, traces []trace) [][]int {
	cuts := make([][]int, len(traces))
	for i, t := range traces {
		for at := 1; at < len(t.events); at++ {
			if t.events[at] == opener {
				cuts[i] = append(cuts[i], at)
			}
		}
	}
	return cuts
}

// openerOf returns the event that most keys begin with. Of events that as many do, it is the one that most often follows a long pause.
func openerOf(traces []trace) (opener int) {
	type votes struct{ first, afterPause int }
	const severalKeys = 3
	byEvent := map[int]votes{}
	for _, t := range traces {
		for at, event := range t.events {
			v := byEvent[event]
			if at == 0 && len(traces) >= severalKeys {
				v.first++
			}
			if at > 0 && at+1 < len(t.events) && t.lines[at].at-t.lines[at-1].at > t.lines[at+1].at-t.lines[at].at {
				v.afterPause++
			}
			byEvent[event] = v
		}
	}
	var most votes
	for _, event := range slices.Sorted(maps.Keys(byEvent)) {
		if v := byEvent[event]; cmp.Or(v.first-most.first, v.afterPause-most.afterPause) > 0 {
			opener = event
			most = v
		}
	}
	return opener
}
