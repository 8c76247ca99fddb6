package learn

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/text/readable"
)

// Trial is how well a spec for one key does on keys that it was not learnt from.
type Trial struct {
	// Key is its name, and Pattern finds it in text, or is "".
	Key, Pattern string
	// Fault says why the key makes no spec, or is "".
	Fault string
	// Events counts those in expect. Flagged are among the HeldOut rounds.
	Events, HeldOut, Flagged int
	// Caught is the share of faults planted in rounds that the spec finds, and Coverage the share of lines that bear the key.
	Caught, Coverage float64

	key *keying.Key
	// longer is the share of rounds that have more than one event.
	longer float64
}

const (
	leastRounds = 20
	// A spec that has to accept every key is looser, and its user vouches for the log.
	leastCaught, leastCaughtIfHealthy = 0.6, 0.4
	// trialLines is enough to judge a key by, and keeps several trials to a second or so.
	trialLines = 30_000
)

// isHeldOut is true of one key in five.
func isHeldOut(key string) bool { return xxhash.Sum64String(key)>>20%5 == 0 }

func (l *learner) try(key *keying.Key) Trial {
	t := Trial{Key: key.Name, key: key}
	if len(key.Patterns) > 0 {
		t.Pattern = key.Patterns[0]
	}
	lines := keyedLines(l.sample.lines, key)
	t.Coverage = float64(len(lines)) / float64(len(l.sample.lines))
	lines = ofSomeKeys(lines, trialLines)
	training := slices.DeleteFunc(slices.Clone(lines), func(l keyedLine) bool { return isHeldOut(l.Value) })
	v := vocabularyOf(training, key)
	if len(v.events) == 0 {
		t.Fault = tooFew(0)
		return t
	}
	plain := make([]*line, len(lines))
	for i, l := range lines {
		plain[i] = l.line
	}
	traces, err := v.tracesOf(plain)
	if err != nil {
		t.Fault = "its lines make no sound patterns: " + err.Error()
		return t
	}
	p := l.protocolOf(v, traces, isHeldOut)
	for event := range v.events {
		if p.Uses(event) {
			t.Events++
		}
	}
	t.HeldOut = len(p.heldOut)
	t.Flagged = count(p.heldOut, p.rejects)
	var all [][]int
	for _, round := range slices.Concat(p.heldOut, p.learnt) {
		all = append(all, p.seen(round))
	}
	t.Caught = p.Caught(all)
	t.longer = share(slices.Concat(p.heldOut, p.learnt), func(round trace) bool { return len(round.events) > 1 })
	t.Fault = t.faultOf(p, l.IsHealthy)
	for number, e := range v.events {
		if t.Fault == "" && !e.hasWords && p.Uses(number) {
			t.Fault = "some of its lines have no word to tell them by"
		}
	}
	return t
}

func tooFew(rounds int) string {
	if rounds == 0 {
		return "no key begins and ends within the log"
	}
	return fmt.Sprintf("only %s can be followed from beginning to end, and it takes %d: give it a longer log",
		readable.Count(rounds, "key"), leastRounds)
}

func (t *Trial) faultOf(p *protocol, isHealthy bool) string {
	rounds := slices.Concat(p.learnt, p.heldOut)
	// Faults are in the held-out rounds too, and among a few there may be some more by chance.
	const mostFlagged, leastSupport = 0.1, 10
	expected := mostFlagged * float64(t.HeldOut)
	hasSeveralKinds := func(round trace) bool { return len(distinctEvents(trace{events: p.seen(round)})) > 1 }
	switch {
	case len(rounds) < leastRounds:
		return tooFew(len(rounds))
	case t.Events < 2 || count(rounds, hasSeveralKinds) < leastRounds/2:
		return "too few keys have more than one kind of line, so there is no order to check"
	case linesIn(rounds) < leastSupport*t.Events:
		return fmt.Sprintf("its %d kinds of line are each too rare to learn from: give it a longer log", t.Events)
	case float64(t.Flagged) > expected+2*math.Sqrt(expected):
		return fmt.Sprintf("the keys are too unlike each other: a spec rejects %d of %d that it was not learnt from", t.Flagged, t.HeldOut)
	case t.Caught < leastCaughtIfHealthy, t.Caught < leastCaught && !isHealthy:
		return fmt.Sprintf("the lines come in almost any order: a spec would catch only %.0f%% of planted faults", 100*t.Caught)
	default:
		return ""
	}
}

func linesIn(rounds []trace) (n int) {
	for _, round := range rounds {
		n += len(round.lines)
	}
	return n
}

// merit is highest for a key whose spec is strict and quiet, and has much of the log's story.
func (t *Trial) merit() float64 {
	// Beyond so many, more events are more noise.
	const enoughEvents, alarmCost, agentShare = 6, 3, 0.5
	flagged := float64(t.Flagged) / float64(t.HeldOut+leastRounds)
	merit := (t.Caught - alarmCost*flagged) * math.Sqrt(float64(min(t.Events, enoughEvents))) * math.Pow(t.Coverage*t.longer, 0.25)
	if t.key.IsAgent {
		merit *= agentShare
	}
	return merit
}

// compareTrials puts the best first. Those with a fault stay in the order of their likelihood.
func compareTrials(a, b Trial) int {
	switch {
	case a.Fault == "" && b.Fault == "":
		return cmp.Compare(b.merit(), a.merit())
	case a.Fault == "":
		return -1
	case b.Fault == "":
		return 1
	default:
		return 0
	}
}
