package simulation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

// Ties is a history whose keys have their events in several logs, so close together that their times do not show their order.
type Ties struct {
	*History
	Specs Specs
	Skew  time.Duration
	// Precisions are by log.
	Precisions []time.Duration
}

// NewTies returns random events for a random protocol, whose spec has more keys of YAML.
func NewTies(rng *rand.Rand, more string) *Ties {
	t := &Ties{History: &History{Logs: make([][]Line, 2+rng.IntN(2))}}
	t.Skew = []time.Duration{0, 0, 200 * time.Millisecond, 1500 * time.Millisecond}[rng.IntN(4)]
	t.Specs = NewSpecs(parse("k", fmt.Sprintf(
		"prefix: 'k=(?P<k>\\w+) '\nkey: k\nevents: {a: ^a, b: ^b, c: ^c}\nexpect: %s\ntimeout: %s\nskew: %s\n%s",
		randomExpression(rng, 3), Timeout, t.Skew, more)))
	for log := range t.Logs {
		t.Precisions = append(t.Precisions, []time.Duration{time.Second, time.Millisecond}[rng.IntN(2)])
		t.write(log, Began.Add(1001*time.Millisecond), fmt.Sprint("first", log), "a") // which shows the log's precision
	}
	now := Began.Add(10 * time.Second)
	for key := range 20 {
		now = now.Add(upTo(rng, time.Second))
		at := now
		for range 2 + rng.IntN(5) {
			at = at.Add(time.Millisecond + upTo(rng, 700*time.Millisecond))
			t.write(rng.IntN(len(t.Logs)), at, fmt.Sprint(key), randomExpression(rng, 0))
		}
	}
	t.end(now)
	return t
}

func (t *Ties) write(log int, at time.Time, key, event string) {
	line := Line{Written: at, Error: at.Truncate(t.Precisions[log]).Sub(at), Key: key, Message: "k=" + key + " " + event}
	t.Logs[log] = append(t.Logs[log], line)
}

// InOneStream returns the same history as a syslog server gets it, with a host for each log.
func (t *Ties) InOneStream() *History {
	var all []Line
	for log, lines := range t.Logs {
		for _, line := range lines {
			line.Sequence = uint64(log + 1)
			all = append(all, line)
		}
	}
	sortByWriting(all)
	return &History{Logs: [][]Line{all}, Ended: t.Ended}
}

func randomExpression(rng *rand.Rand, depth int) string {
	if depth == 0 {
		return []string{"a", "b", "c"}[rng.IntN(3)]
	}
	forms := []string{"(%s %s)", "(%s %s)", "(%s | %s)", "(%s || %s)", "(%s* %s)", "(%s %s?)"}
	return fmt.Sprintf(forms[rng.IntN(len(forms))], randomExpression(rng, rng.IntN(depth)), randomExpression(rng, depth-1))
}

// Verdicts returns for each key whether it had an unexpected event, or else was left pending.
// What follows an unexpected event depends on the order that was played, and is left out.
func (o *Outcome) Verdicts() map[string]string {
	verdicts := map[string]string{}
	for _, a := range slices.Backward(o.Alarms) {
		verdicts[a.Key["k"]] = a.Kind
	}
	return verdicts
}
