package engine

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"riffle/engine/internal/history"
)

// randomRun returns events of one source, from a time on. Some come a little out of order.
func randomRun(rng *rand.Rand, from Time, pids int) []Event {
	source := fmt.Sprint("log", rng.IntN(3))
	run := make([]Event, rng.IntN(60))
	for i := range run {
		host := string("ab"[rng.IntN(2)])
		e := Event{
			Number: rng.IntN(4), Key: keyOf(fmt.Sprint(host, rng.IntN(pids))), At: from + Time(i-rng.IntN(3))*1e8,
			Source: source, Line: rng.Int64N(1e6), Origin: rng.Uint64(), Text: make([]byte, rng.IntN(300)),
		}
		if rng.IntN(300) == 0 {
			e.Number = rng.IntN(len(roleEvents))
		}
		switch roleEvents[e.Number] {
		case "sync", "boot":
			e.Key = keyOf(host)
		case "halt":
			e.Key = keyOf("")
		case "fork":
			e.Links = &Links{Alias: keyOf(fmt.Sprint(host, rng.IntN(pids)))}
		case "work":
			e.Fields = []Field{{"n", fmt.Append(nil, i)}}
		}
		run[i] = e
	}
	return run
}

func TestARunIsJudgedLikeItsEventsOneByOne(t *testing.T) {
	t.Parallel()
	kinds := map[Kind]int{}
	largeTables := 0
	for seed := range uint64(64) {
		rng := rand.New(rand.NewPCG(seed, 0))
		expect := []string{"open (fork | work | sync | fail)* close", "open (fork | work | sync | fail)+ close?", "work | (open fork* close)"}
		p := roleProtocol(t, expect[rng.IntN(len(expect))])
		rules := roleRules()
		if seed >= 16 { // most events then have no role
			rules.Same = nil
			maps.DeleteFunc(rules.Roles, func(name string, role Role) bool {
				return role.Scope != nil || role.Aliases || name == "fail" && seed%5 > 0
			})
			rules.EventTimeouts = map[string]time.Duration{"fork": []time.Duration{0, time.Second, Never}[rng.IntN(3)]}
			rules.Within = []time.Duration{0, 0, 0, 20 * time.Second}[rng.IntN(4)]
			rules.OneLog = rng.IntN(2) == 0
		}
		rules.ForgetAfter = 150 * time.Second
		rules.Warmup = 5 * time.Second
		rules.Restart = seed%2 == 0
		rules.MaxKeys = []int{0, 0, 600}[seed%3]
		pids := []int{10, 2000}[seed/2%2]
		var want, got []*Violation
		single := NewMonitors(p, rules, func(v *Violation) { want = append(want, v) })
		together := NewMonitors(p, rules, func(v *Violation) { got = append(got, v) })
		single.store.table.HeapsOnly = true
		single.KeepHostsApart(seed%8 == 7)
		together.KeepHostsApart(seed%8 == 7)
		single.store.histories.PackFrom = []int{history.ManyKeys, 300}[rng.IntN(2)]
		together.store.histories.PackFrom = single.store.histories.PackFrom
		var wantJudged, gotJudged int64
		single.SetHooks(Hooks{Judged: func(e *Event) { wantJudged += e.Line }})
		together.SetHooks(Hooks{Judged: func(e *Event) { gotJudged += e.Line }})
		for round := range 150 {
			run := randomRun(rng, Time(round)*3e9, pids)
			clock := &LogClock{Skew: time.Duration(rng.IntN(3)) * time.Second, Detached: rng.IntN(20) == 0}
			for i := range run {
				single.ObserveOn(&run[i], clock)
			}
			together.ObserveRun(run, clock)
			if rng.IntN(40) == 0 {
				single.Gap()
				together.Gap()
			}
			if rng.IntN(60) == 0 {
				single.Shed(5000)
				together.Shed(5000)
			}
			if gotJudged != wantJudged || together.Memory() != single.Memory() {
				t.Fatalf("seed %d, round %d: other events were judged, or the keys take other memory", seed, round)
			}
			if !together.store.table.FitsCache() {
				largeTables++
			}
		}
		if !reflect.DeepEqual(got, want) || !bytes.Equal(together.SaveAll(), single.SaveAll()) || together.Stats() != single.Stats() {
			t.Fatalf("seed %d: %d violations and %+v, but one by one %d and %+v", seed, len(got), together.Stats(), len(want), single.Stats())
		}
		for _, v := range got {
			kinds[v.Kind]++
		}
	}
	if kinds[Timeout] == 0 || kinds[Unexpected] == 0 || largeTables == 0 {
		t.Errorf("the runs gave %v, and %d met a large table", kinds, largeTables)
	}
}

func TestWarmingChangesNothing(t *testing.T) {
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a b"}), Rules{Timeout: time.Hour}, nil)
	var keys [][]byte
	for i := range 2000 {
		keys = append(keys, fmt.Append(nil, i))
		if i%2 == 0 {
			m.Observe(&Event{Key: keys[i], At: Time(i)})
		}
	}
	before := m.SaveAll()
	for _, count := range []int{0, 1, 5, len(keys)} {
		m.Warm(keys[:count])
	}
	if !bytes.Equal(m.SaveAll(), before) {
		t.Error("the keys have changed")
	}
}
