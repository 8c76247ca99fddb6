package check

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"riffle/daemon/internal/text/readable"
	"riffle/engine"
	"riffle/sources"
	"riffle/spec"
)

const (
	// The sample is a spec's first keys, as far as its first events show them.
	sampledKeys, sampledEvents = 500, 20_000
	// A key with more events, or a longer line, is no request, and is not worth keeping.
	longestTrace, longestLine = 32, 4 << 10
	// leastCured keys are needed, since one or two may fit by chance.
	leastCured = 3
)

// startFinder finds a log whose lines are dated by their start. Its evidence is the cure itself: most of the
// log's keys have failed, and fit expect once a duration in the line is added to the line's time.
type startFinder struct {
	keys map[string]*sampledKey
	seen int
}

type sampledKey struct {
	steps     []sampledStep
	hasFailed bool
}

type sampledStep struct {
	log   string
	event int
	// order is the step's place among those that were sampled.
	order int
	at    engine.Time
	text  string
}

func (f *startFinder) add(b *sources.Batch, m *spec.Matches) {
	if f.keys == nil {
		f.keys = map[string]*sampledKey{}
	}
	for i := 0; i < len(m.Hits) && f.seen < sampledEvents; i++ {
		h := &m.Hits[i]
		f.seen++
		key := f.keys[string(h.Key)]
		if key == nil && len(f.keys) < sampledKeys {
			key = new(sampledKey)
			f.keys[string(h.Key)] = key
		}
		if key == nil || len(key.steps) > longestTrace {
			continue
		}
		step := sampledStep{log: b.Name, event: h.Number, order: f.seen, at: h.At}
		if len(h.Text) <= longestLine && h.At != engine.NoTime {
			step.text = string(h.Text)
		}
		key.steps = append(key.steps, step)
	}
}

func (f *startFinder) violated(v *engine.Violation) {
	key := f.keys[string(v.Key)]
	if key != nil && v.Kind != engine.Exceeded && v.Difference == nil {
		key.hasFailed = true
	}
}

// suspect is a place in a log's lines that looks like a duration.
type suspect struct {
	log string
	durationPlace
}

// advice returns "" unless a log is dated by its lines' start.
func (f *startFinder) advice(s *spec.Spec) string {
	failures := map[suspect]int{}
	keysOf := map[string]int{}
	for _, key := range f.keys {
		for _, log := range key.logs() {
			keysOf[log]++
		}
		for of := range key.suspects() {
			failures[of]++
		}
	}
	isMost := func(keys int, log string) bool { return keys >= leastCured && 2*keys > keysOf[log] }
	byName := func(a, b suspect) int { return cmp.Or(cmp.Compare(a.log, b.log), cmp.Compare(a.name, b.name)) }
	var best suspect
	mostCured := 0
	for _, of := range slices.SortedFunc(maps.Keys(failures), byName) {
		if !isMost(failures[of], of.log) || !f.isWrittenAtEnd(of) {
			continue
		}
		if cured := f.cured(s, of); cured > mostCured && isMost(cured, of.log) {
			best, mostCured = of, cured
		}
	}
	if mostCured == 0 {
		return ""
	}
	return fmt.Sprintf("fails for most keys of %s, whose lines seem to be dated by their start: %s of %s sampled keys fit once %s is added to the time. "+
		"Name that field in the event's time, as in time: {plus: %s, unit: %s}, and set reorder if the keys still fail",
		best.log, readable.Number(mostCured), readable.Number(keysOf[best.log]), best.name, best.field, best.unit)
}

func (k *sampledKey) logs() (logs []string) {
	for _, step := range k.steps {
		if !slices.Contains(logs, step.log) {
			logs = append(logs, step.log)
		}
	}
	return logs
}

// suspects is empty for a key that has not failed.
func (k *sampledKey) suspects() map[suspect]bool {
	if !k.hasFailed || len(k.steps) > longestTrace {
		return nil
	}
	all := map[suspect]bool{}
	for _, step := range k.steps {
		for place := range durationsIn(step.text) {
			all[suspect{step.log, place}] = true
		}
	}
	return all
}

// end returns a step's time with the suspect added, and whether the step has that.
func (of suspect) end(step sampledStep) (end engine.Time, hasIt bool) {
	if step.log != of.log {
		return step.at, false
	}
	took, hasIt := durationsIn(step.text)[of.durationPlace]
	return step.at.Add(took), hasIt
}

// isWrittenAtEnd is false for a log such as nginx's, which has a duration but is dated by the end
// already. Adding that puts its lines out of order, where it would put HAProxy's in order.
func (f *startFinder) isWrittenAtEnd(of suspect) bool {
	type span struct {
		order      int
		start, end engine.Time
	}
	var spans []span
	for _, key := range f.keys {
		for _, step := range key.steps {
			if end, hasIt := of.end(step); hasIt {
				spans = append(spans, span{step.order, step.at, end})
			}
		}
	}
	slices.SortFunc(spans, func(a, b span) int { return a.order - b.order })
	var startsBack, endsBack int
	for i := 1; i < len(spans); i++ {
		if spans[i].start < spans[i-1].start {
			startsBack++
		}
		if spans[i].end.Add(blur(spans[i].start)) < spans[i-1].end {
			endsBack++
		}
	}
	return endsBack <= startsBack
}

// blur is how much later than its time a line may have been, if that is in whole seconds.
func blur(at engine.Time) time.Duration {
	if at%engine.Time(time.Second) == 0 {
		return time.Second - 1
	}
	return 0
}

// cured counts the failed keys that fit expect with the suspect added, and do not without it.
func (f *startFinder) cured(s *spec.Spec, of suspect) (cured int) {
	monitors := engine.NewMonitors(s.Protocol, engine.Rules{}, func(*engine.Violation) {})
	for _, key := range f.keys {
		if !key.suspects()[of] {
			continue
		}
		// Both orders allow for whole seconds, which may be all that is wrong.
		starts, ends := slices.Clone(key.steps), slices.Clone(key.steps)
		for i, step := range key.steps {
			if end, hasIt := of.end(step); hasIt {
				starts[i].at = step.at.Add(blur(step.at))
				ends[i].at = end.Add(blur(step.at))
			}
		}
		if !fitsByTime(monitors, starts) && fitsByTime(monitors, ends) {
			cured++
		}
	}
	return cured
}

// fitsByTime sorts the steps, and reports whether they then are a whole trace of expect.
func fitsByTime(monitors *engine.Monitors, steps []sampledStep) (isSettled bool) {
	slices.SortStableFunc(steps, func(a, b sampledStep) int { return cmp.Compare(a.at, b.at) })
	var rest engine.Remainder
	for _, step := range steps {
		rest, isSettled = monitors.Derive(rest, step.event)
		if rest == nil {
			return false
		}
	}
	return isSettled
}
