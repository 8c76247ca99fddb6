package work

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"riffle/daemon/internal/devtools/simulation"
	"riffle/daemon/internal/output/notice"
)

func specsWith(more string) simulation.Specs {
	return simulation.NewSpecs(simulation.Spec("k", more), simulation.Spec("j", more))
}

var (
	apartSpecs = map[string]simulation.Specs{
		"plain": specsWith("one_log: true"), "reorder": specsWith("one_log: true\nreorder: 2s"), "warmup": specsWith("one_log: true\nwarmup: 1s"),
	}
	// mixedSpecs has one spec that waits for all hosts, and one that does not.
	mixedSpecs = simulation.NewSpecs(simulation.Spec("k", "reorder: 500ms"), simulation.Spec("j", "one_log: true"))
)

// cutOffFor stops the first forwarder for a while. It returns when the fleet will have made up for that.
func (f *simulatedFleet) cutOffFor(h *simulation.History, from time.Time, d time.Duration) time.Time {
	f.cutOff, f.reconnected = from, from.Add(d)
	return slices.MaxFunc([]time.Time{h.Ended, f.reconnected}, time.Time.Compare).Add(simulation.Timeout + simulation.Margin)
}

func (f *simulatedFleet) equalsCheck(h *simulation.History) error {
	got := slices.Sorted(slices.Values(f.Essence()))
	want := slices.Sorted(slices.Values(simulation.Check(f.rng, h, simulatedSpecs).Essence()))
	if !slices.Equal(got, want) {
		return fmt.Errorf("got %q, want %q", got, want)
	}
	return nil
}

// othersUntimely is Untimely for the keys that are not in the first log.
func (f *simulatedFleet) othersUntimely(h *simulation.History) error {
	others := *f.Outcome
	others.Alarms = slices.DeleteFunc(slices.Clone(f.Alarms), func(a simulation.Alarm) bool { return a.Source[0] == '0' })
	return others.Untimely(h, simulation.Margin)
}

func TestWithOneLogAHostHoldsBackOnlyItsOwnKeys(t *testing.T) {
	for name, specs := range apartSpecs {
		for when, from := range map[string]time.Duration{"joins late": -time.Second, "is cut off": 20 * time.Second} {
			t.Run(name+"/"+when, func(t *testing.T) {
				exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
					f := newSimulatedFleet(rng, h, specs, 0)
					err := f.run(f.cutOffFor(h, simulation.Began.Add(from), 3*time.Minute))
					return cmp.Or(err, f.equalsCheck(h), f.othersUntimely(h))
				})
			})
		}
	}
}

func TestWithOneLogOnUntidyLogs(t *testing.T) {
	for name, fault := range simulation.Faults {
		t.Run(name, func(t *testing.T) {
			exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
				fault(rng, h, rng.IntN(len(h.Logs)))
				return judgeTruly(newSimulatedFleet(rng, h, apartSpecs["plain"], 0), h)
			})
		})
	}
	for _, clockError := range []time.Duration{-2 * time.Hour, 2 * time.Hour, -40 * time.Second} {
		t.Run(clockError.String(), func(t *testing.T) {
			exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
				return judgeTruly(newSimulatedFleet(rng, h, apartSpecs["plain"], clockError), h)
			})
		})
	}
}

// Its keys may be reported late or, across the gap, not at all.
func TestWithOneLogASilentHostRaisesNoFalseAlarmAndHidesNoOthers(t *testing.T) {
	specs := specsWith("one_log: true\nwarmup: 1m")
	exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
		f := newSimulatedFleet(rng, h, specs, 0)
		f.intake.config.Fleet.Silence = 10 * time.Second
		for number := range f.partitions {
			f.takeOver(number)
		}
		err := f.run(f.cutOffFor(h, simulation.Began.Add(20*time.Second), time.Minute))
		others := &simulation.History{Keys: map[string]simulation.Key{}}
		for _, line := range slices.Concat(h.Logs[1:]...) {
			others.Keys[line.Key] = h.Keys[line.Key]
		}
		return cmp.Or(err, f.FalseAlarm(h), f.Missed(others, simulation.Stuck, simulation.Late, simulation.Unasked), f.othersUntimely(h))
	})
}

func TestAFullWorkerLeavesEventsInTheStreamAndJudgesInOrder(t *testing.T) {
	for name, c := range map[string]struct {
		specs  simulation.Specs
		layout simulation.Layout
	}{"keys span hosts": {reorderedSpecs, simulation.KeysSpanLogs}, "mixed": {mixedSpecs, simulation.OneLogForEachKey}} {
		t.Run(name, func(t *testing.T) {
			seeks := 0
			exploreFleet(t, c.layout, func(rng *rand.Rand, h *simulation.History) error {
				const roomForEvents = 3
				f := newSimulatedFleet(rng, h, c.specs, 0)
				f.intake.maxHeld = roomForEvents * 170
				for number := range f.partitions {
					f.takeOver(number)
				}
				err := f.run(f.cutOffFor(h, simulation.Began.Add(10*time.Second), 3*time.Minute))
				seeks += f.seeks
				if slices.ContainsFunc(f.Board.Entries(), func(e notice.Entry) bool { return e.Reason == notice.Forced || e.Reason == notice.Late }) {
					return errors.New("events were judged out of order")
				}
				if f.mostHeldWhileCutOff > 2*roomForEvents {
					return fmt.Errorf("%d events were held", f.mostHeldWhileCutOff)
				}
				return cmp.Or(err, f.equalsCheck(h))
			})
			if seeks == 0 {
				t.Error("no message was left in the stream")
			}
		})
	}
}
