package engine

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"riffle/engine/internal/bridge"
)

func distinctMonitors(t testing.TB, rate Rate, report func(*Violation)) *Monitors {
	rate.Distinct = "user"
	return NewMonitors(compile(t, Grammar{Events: []string{"fail"}, Expect: "fail*"}), Rules{Roles: map[string]Role{"fail": {Rate: rate}}}, report)
}

func failure(at Time, user int) *Event {
	return &Event{Key: []byte("k"), At: at, Links: &Links{Distinct: uint64(user + 1)}}
}

// mostInAWindow tries every window.
func mostInAWindow(events []*Event, per time.Duration) (most int) {
	for _, first := range events {
		users := map[uint64]bool{}
		for _, e := range events {
			if e.At >= first.At && e.At <= first.At.Add(per) {
				users[e.Links.Distinct] = true
			}
		}
		most = max(most, len(users))
	}
	return most
}

func TestDistinctValuesCountAtTheirOwnTimes(t *testing.T) {
	const lateness = 40 * time.Second
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		rate := Rate{Max: 2 + rng.IntN(25), Per: time.Duration(5+rng.IntN(30)) * time.Second}
		isReported := false
		report := func(*Violation) { isReported = true }
		m := distinctMonitors(t, rate, report)
		var events []*Event
		for i := 0; i < 80 && !isReported; i++ {
			e := failure(Time(100+i-rng.IntN(30))*second, rng.IntN(rate.Max+3))
			events = append(events, e)
			m.observeLate(e, &LogClock{}, bridge.Slack{Lateness: lateness})
			if most := mostInAWindow(events, rate.Per); isReported != (most > rate.Max) {
				t.Fatalf("seed %d, event %d: %d values for %+v, and reported is %t", seed, i, most, rate, isReported)
			}
			if rng.IntN(20) == 0 {
				segment := m.SaveAll()
				m = distinctMonitors(t, rate, report)
				if err := m.Load(slices.Values([][]byte{segment})); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func TestDistinctValuesAreBoundedAndSeldomCopied(t *testing.T) {
	const most, events = 10_000, 60_000
	m := distinctMonitors(t, Rate{Max: most, Per: time.Hour}, func(*Violation) { t.Fatal("a violation") })
	var last *spanIndex
	copied := 0
	for i := range events {
		m.Observe(failure(Time(i)*second/100, i%most))
		d := m.store.extras.of(1).tallies[0].distinct
		if d.index != last {
			last = d.index
			copied += d.count()
		}
		if d.count() > 2*(most+maxSpareTimes)+spareSpans {
			t.Fatalf("%d spans", d.count())
		}
	}
	if copied > 2*events || m.Memory() < most*indexedSpanBytes {
		t.Errorf("%d spans were copied, and %d bytes are charged", copied, m.Memory())
	}
}
