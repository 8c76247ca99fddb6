package learn

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"riffle/daemon/internal/offline/learn/keying"
	"riffle/engine"
)

// Trial is how well a spec for one key does on the last quarter of the log, none of which it was learnt from.
type Trial struct {
	// Key is its name, and Pattern finds it in text, or is "".
	Key, Pattern string
	// Fault says why the key makes no spec, or is "".
	Fault string
	// Events counts those in expect. Flagged are among the HeldOut rounds.
	Events, HeldOut, Flagged int
	// Caught is the share of planted faults that the spec finds, and Coverage the share of lines that bear the key.
	Caught, Coverage float64

	key *keying.Key
	// longer is the share of rounds that have more than one event, and transience the keys for each round.
	longer, transience float64
	// eventShare is the share of all lines that are events.
	eventShare float64
}

const (
	// A spec that has to accept every key is looser, and its user vouches for the log.
	leastCaught, leastCaughtIfHealthy = 0.45, 0.35
	// trialLines is enough to judge a key by, and keeps several trials to a second or so.
	trialLines = 12_000
)

func (l *learner) try(key *keying.Key) Trial {
	t := Trial{Key: key.Title(), key: key}
	if len(key.Patterns) > 0 {
		t.Pattern = key.Patterns[0]
	}
	lines := keyedLines(l.sample.lines, key)
	if len(lines) == 0 {
		t.Fault = "no line has it"
		return t
	}
	t.Coverage = float64(len(lines)) / float64(len(l.sample.lines))
	lines = ofSomeKeys(lines, trialLines)
	earlier := lines[:len(lines)*3/4]
	firstLater := lines[len(earlier)].line
	f, err := l.fit(key, earlier, firstLater)
	if err != nil {
		t.Fault = err.Error()
		return t
	}
	t.Events = len(f.order)
	t.longer = share(f.protocol.whole, hasSeveralKinds)
	t.transience = float64(f.protocol.keys) / float64(f.protocol.rounds)
	t.examine(f, plain(lines), firstLater.order)
	t.Fault = t.fault(l.IsHealthy)
	return t
}

// examine judges the lines from some order on, as they are and with faults planted in them. Those before only lead up to them.
func (t *Trial) examine(f *fitted, lines []*line, from int64) {
	end := lines[len(lines)-1]
	e := f.protocol.edges
	e.end = end.order
	happenings := happeningsIn(f.spec, lines)
	t.eventShare = t.Coverage * float64(len(happenings)) / float64(len(lines))
	// later has each key's places in happenings, and keys their order.
	later := map[string][]int{}
	var keys []string
	for at, h := range happenings {
		if h.line.order < from {
			continue
		}
		if later[string(h.Key)] == nil {
			keys = append(keys, string(h.Key))
		}
		later[string(h.Key)] = append(later[string(h.Key)], at)
		if e.isInitial[f.eventOf(&h)] {
			t.HeldOut++
		}
	}
	t.HeldOut = max(t.HeldOut, len(keys))

	asTheyAre := map[string]int{}
	isOpen := map[string]bool{}
	for _, found := range f.replay(happenings, e, end.at) {
		key := string(found.latest.Key)
		if found.Kind == string(engine.Incomplete) {
			isOpen[key] = true
			continue
		}
		isRepeat := asTheyAre[key] > 0 && f.isOnce
		asTheyAre[key]++
		if found.latest.line.order >= from && !found.isExcused && !isRepeat {
			t.Flagged++
		}
	}
	t.Flagged = min(t.Flagged, t.HeldOut)
	// A key that has failed for good can show no more faults.
	keys = slices.DeleteFunc(keys, func(key string) bool { return asTheyAre[key] > 0 && len(later[key]) <= t.Events })

	const enoughFaults, mostPasses = 60, 40
	// One that is still pending cannot show a lost end, so it serves only if few others do.
	if ended := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return isOpen[key] }); len(ended) >= enoughFaults/2 {
		keys = ended
	}
	random := rand.New(rand.NewPCG(1, 1))
	planted, caught := 0, 0
	for pass := 0; pass < mostPasses && (planted < enoughFaults || pass%2 == 1); pass++ {
		// Even passes drop one line of each key, and odd ones repeat one.
		copies := slices.Repeat([]int{1}, len(happenings))
		for _, key := range keys {
			copies[later[key][random.IntN(len(later[key]))]] = pass % 2 * 2
		}
		var spoiled []happening
		for at, h := range happenings {
			spoiled = append(spoiled, slices.Repeat([]happening{h}, copies[at])...)
		}
		withFaults := map[string]int{}
		for _, found := range f.replay(spoiled, e, end.at) {
			if key := string(found.latest.Key); found.Kind != string(engine.Incomplete) || !isOpen[key] {
				withFaults[key]++
			}
		}
		for _, key := range keys {
			planted++
			if withFaults[key] > asTheyAre[key] {
				caught++
			}
		}
	}
	t.Caught = float64(caught) / float64(max(1, planted))
}

// isConvincing is asked of a spec without a key, since any log has lines that mostly follow each other.
func (t *Trial) isConvincing() bool {
	const mostEvents, nearlyAll = 10, 0.85
	return t.Fault == "" && t.Events <= mostEvents && t.Caught >= nearlyAll
}

func (t *Trial) fault(isHealthy bool) string {
	// Faults are in the held-out rounds too, and among a few there may be some more by chance.
	const mostFlagged = 0.1
	expected := mostFlagged * float64(t.HeldOut)
	switch {
	case t.HeldOut == 0:
		return "the last quarter of the log has none of the lines that came before: learn from a stretch in which the program does one thing"
	case float64(t.Flagged) > expected+2*math.Sqrt(expected):
		return fmt.Sprintf("the keys are too unlike each other: a spec flags %d of %d later ones, so try a longer log, or one of a single program",
			t.Flagged, t.HeldOut)
	case t.Caught < leastCaughtIfHealthy, t.Caught < leastCaught && !isHealthy:
		return fmt.Sprintf("the lines come in almost any order: a spec would catch only %.0f%% of planted faults", 100*t.Caught)
	default:
		return ""
	}
}

// merit is highest for a key whose spec is strict and quiet, and has much of the log's story.
func (t *Trial) merit() float64 {
	// Beyond so many, more events are more noise.
	const enoughEvents, alarmCost, agentShare = 6, 3, 0.5
	flagged := float64(t.Flagged) / float64(t.HeldOut+leastRounds)
	merit := (t.Caught - alarmCost*flagged) * math.Pow(float64(min(t.Events, enoughEvents))*t.longer, 0.25) * math.Pow(t.Coverage*t.eventShare, 0.2)
	// A key that is used again and again is more often a place than a thing.
	merit *= math.Pow(t.transience, 0.2)
	// A thing is preferred to the process or address that acts on it, but not a thing that few lines have.
	const fewLines = 0.25
	if t.key.IsAgent || t.Coverage < fewLines {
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
