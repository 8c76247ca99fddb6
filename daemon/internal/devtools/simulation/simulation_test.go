package simulation

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/shortcut/shortcuttest"
)

var (
	histories = flag.Uint64("histories", 35, "how many histories each test runs")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first history")
)

var (
	k, j      = Spec("k", ""), Spec("j", "")
	plain     = NewSpecs(k, j)
	swapped   = NewSpecs(Spec("never", ""), j, k)
	alone     = NewSpecs(k)
	reordered = NewSpecs(Spec("k", "reorder: 2s"), j)
	warm      = NewSpecs(Spec("k", "warmup: 2m"), Spec("j", "warmup: 2m"))

	rough = Trouble{Pause: 60, Crash: 60, Longest: 2 * Timeout}
)

// explore runs a test on many histories that have a fault, or none.
func explore(t *testing.T, layout Layout, fault Fault, test func(*rand.Rand, *History) error) {
	forSeeds(t, func(rng *rand.Rand) (*History, error) {
		h := NewHistory(rng, layout)
		if fault != nil {
			fault(rng, h, rng.IntN(len(h.Logs)))
		}
		return h, test(rng, h)
	})
}

// forSeeds runs a test that makes its own history, and says how to repeat one that fails.
func forSeeds(t *testing.T, test func(*rand.Rand) (*History, error)) {
	t.Parallel()
	failures := 0
	for seed := *firstSeed; seed < *firstSeed+*histories; seed++ {
		if h, err := test(rand.New(rand.NewPCG(seed, 0))); err != nil {
			failures++
			if failures == 1 {
				t.Errorf("with -seed %d -histories 1: %v", seed, err)
			}
			if *histories == 1 {
				t.Log(h)
			}
		}
	}
	if failures > 1 {
		t.Errorf("%d histories failed in all", failures)
	}
}

func same(got, want []string) error {
	if !slices.Equal(got, want) {
		return fmt.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return nil
}

func sameSet(got, want *Outcome) error {
	return cmp.Or(got.Differs(want), same(got.IDs(), want.IDs()))
}

func noNotices(o *Outcome) error {
	if entries := o.Board.Entries(); len(entries) > 0 {
		return fmt.Errorf("tidy logs gave the notices %v", entries)
	}
	return nil
}

func TestCheckFindsTheTruthInTidyLogs(t *testing.T) {
	explore(t, KeysSpanLogs, nil, func(rng *rand.Rand, h *History) error {
		o := Check(rng, h, plain)
		return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Late, Unasked), noNotices(o))
	})
}

func TestRunEqualsCheckOnTidyLogs(t *testing.T) {
	for name, c := range map[string]struct {
		specs   Specs
		trouble Trouble
	}{
		"undisturbed":        {plain, Trouble{}},
		"pauses and crashes": {swapped, rough},
		"from a backlog":     {plain, Trouble{StartsLate: true, Crash: 40, Longest: time.Hour}},
		"with reorder":       {reordered, rough},
	} {
		t.Run(name, func(t *testing.T) {
			explore(t, KeysSpanLogs, nil, func(rng *rand.Rand, h *History) error {
				o := Run(rng, h, c.specs, c.trouble)
				return cmp.Or(sameSet(o, Check(rng, h, plain)), noNotices(o))
			})
		})
	}
}

func TestGapsRaiseNoFalseAlarmUnderWarmup(t *testing.T) {
	explore(t, KeysSpanLogs, BeginWithEvents, func(rng *rand.Rand, h *History) error {
		return Run(rng, h, warm, Trouble{Crash: 100, Longest: 2 * Timeout, LosesLines: true}).FalseAlarm(h)
	})
}

func TestVerdictsDependOnNoOtherSpecAndNoBatchSize(t *testing.T) {
	ofK := func(o *Outcome) []string {
		return slices.DeleteFunc(o.Essence(), func(text string) bool { return !strings.HasPrefix(text, "k ") })
	}
	for name, fault := range Faults {
		t.Run(name, func(t *testing.T) {
			explore(t, KeysSpanLogs, fault, func(rng *rand.Rand, h *History) error {
				return same(ofK(Check(rng, h, swapped)), ofK(Check(rng, h, alone)))
			})
		})
	}
}

func TestUntidyLogs(t *testing.T) {
	for name, fault := range Faults {
		t.Run(name+"/check", func(t *testing.T) {
			explore(t, OneLogForEachKey, fault, func(rng *rand.Rand, h *History) error {
				o := Check(rng, h, plain)
				return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Unasked))
			})
		})
		t.Run(name+"/live", func(t *testing.T) {
			explore(t, OneLogForEachKey, fault, func(rng *rand.Rand, h *History) error {
				o := Run(rng, h, plain, Trouble{})
				return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Late, Unasked), o.Untimely(h, Margin))
			})
		})
		t.Run(name+"/crashes", func(t *testing.T) {
			explore(t, OneLogForEachKey, fault, func(rng *rand.Rand, h *History) error {
				o := Run(rng, h, plain, rough)
				return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Unasked))
			})
		})
	}
}

// Combined faults are left out: a stray request that is written late is placed after its own answer's date.
func TestUntidyLogsWithReorder(t *testing.T) {
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(WrongClocks)), slices.Sorted(maps.Keys(LateWriting))) {
		t.Run(name, func(t *testing.T) {
			explore(t, OneLogForEachKey, Faults[name], func(rng *rand.Rand, h *History) error {
				h.DoubtAnswersDatedFirst()
				o := Run(rng, h, reordered, rough)
				return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Unasked))
			})
		})
	}
}

// Check gets no warning of the lateness, so it must read ahead. Run has seen it before any answer is at risk.
func TestLateWritingChangesNoVerdict(t *testing.T) {
	for name, late := range LateWriting {
		t.Run(name+"/check", func(t *testing.T) {
			explore(t, OneLogForEachKey, nil, func(rng *rand.Rand, h *History) error {
				tidy := Check(rng, h, plain)
				h.Everywhere(rng, late)
				o := Check(rng, h, plain)
				return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Late, Unasked), o.Differs(tidy))
			})
		})
		t.Run(name+"/run", func(t *testing.T) {
			explore(t, OneLogForEachKey, nil, func(rng *rand.Rand, h *History) error {
				tidy := Check(rng, h, plain)
				h.Everywhere(rng, InTurn(late, ShowLateness))
				return Run(rng, h, plain, pick(rng, Trouble{}, rough, Trouble{StartsLate: true})).Differs(tidy)
			})
		})
	}
}

func TestRunLearnsALoneBufferFromTheWallClock(t *testing.T) {
	explore(t, OneLogForEachKey, LoneBuffer, func(rng *rand.Rand, h *History) error {
		o := Run(rng, h, plain, Trouble{})
		return cmp.Or(o.FalseAlarm(h), o.Missed(h, Stuck, Late, Unasked), o.Untimely(h, Margin))
	})
}

func TestNoShortcutChangesAVerdict(t *testing.T) {
	const share = 10 // there are about that many repetitions
	t.Parallel()
	shortcuttest.Repeat(t, "-histories", fmt.Sprint(max(1, *histories/share)))
}
