package simulation

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"riffle/engine"
)

// tie is an event as the oracle sees it.
type tie struct {
	log, number int
	at          time.Time
}

func (t *Ties) mustPrecede(a, b tie) bool {
	coarser := max(t.Precisions[a.log], t.Precisions[b.log])
	return b.at.Sub(a.at) > t.Skew && !a.at.Truncate(coarser).Equal(b.at.Truncate(coarser))
}

// eachOrder tries every order that keeps each log's own, and that the times allow.
func (t *Ties) eachOrder(taken []tie, logs [][]tie, try func([]tie)) {
	rest := slices.Concat(logs...)
	if len(rest) == 0 {
		try(taken)
	}
	for i, log := range logs {
		if len(log) == 0 || slices.ContainsFunc(rest, func(other tie) bool { return other.log != i && t.mustPrecede(other, log[0]) }) {
			continue
		}
		logs[i] = log[1:]
		t.eachOrder(append(taken, log[0]), logs, try)
		logs[i] = log
	}
}

// oracle gives each key the mildest verdict of any of its orders.
func (t *Ties) oracle() map[string]string {
	s := t.Specs.List[0]
	byKey := map[string][][]tie{}
	for log, lines := range t.Logs {
		for _, line := range lines {
			if line.Key == "" {
				continue
			}
			if byKey[line.Key] == nil {
				byKey[line.Key] = make([][]tie, len(t.Logs))
			}
			number := slices.Index(s.Protocol.Events(), line.Message[len(line.Message)-1:])
			byKey[line.Key][log] = append(byKey[line.Key][log], tie{log, number, line.dated()})
		}
	}
	var found []engine.Kind
	monitors := engine.NewMonitors(s.Protocol, engine.Rules{}, func(v *engine.Violation) { found = append(found, v.Kind) })
	verdicts, tries := map[string]string{}, 0
	for key, logs := range byKey {
		verdicts[key] = "unexpected"
		t.eachOrder(nil, logs, func(order []tie) {
			found = nil
			tries++
			for _, e := range order {
				monitors.Observe(&engine.Event{Number: e.number, Key: fmt.Append(nil, tries)})
			}
			monitors.Finish()
			if len(found) == 0 {
				delete(verdicts, key)
			} else if found[0] == engine.Incomplete && verdicts[key] != "" {
				verdicts[key] = "timeout"
			}
		})
	}
	return verdicts
}

func (t *Ties) untrue(o *Outcome) error {
	if got, want := o.Verdicts(), t.oracle(); !maps.Equal(got, want) {
		return fmt.Errorf("with the skew %s and the precisions %s:\ngot  %v\nwant %v", t.Skew, t.Precisions, got, want)
	}
	return noNotices(o)
}

func TestConcurrentEventsAreJudgedInEveryOrder(t *testing.T) {
	for name, more := range map[string]string{"plain": "", "once": "once: true", "reorder": "reorder: 1s"} {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, func(rng *rand.Rand) (*History, error) {
				ties := NewTies(rng, more)
				return ties.History, cmp.Or(
					ties.untrue(Check(rng, ties.History, ties.Specs)),
					ties.untrue(Run(rng, ties.History, ties.Specs, Trouble{})),
					ties.untrue(Run(rng, ties.History, ties.Specs, Trouble{Pause: 30, Crash: 30, Longest: 3 * time.Second})))
			})
		})
	}
}

func TestHostsInOneStreamAreJudgedInEveryOrder(t *testing.T) {
	forSeeds(t, func(rng *rand.Rand) (*History, error) {
		ties := NewTies(rng, "one_log: true")
		h := ties.InOneStream()
		return h, ties.untrue(Run(rng, h, ties.Specs, Trouble{Crash: 30, Longest: 3 * time.Second}))
	})
}
