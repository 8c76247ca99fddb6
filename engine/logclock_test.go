package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// clocked is monitors of "a+ b" whose events name their clock.
type clocked struct {
	*Monitors
	found []string
}

func newClocked(t *testing.T, rules Rules) *clocked {
	c := &clocked{}
	c.Monitors = NewMonitors(compile(t, Grammar{Events: abc, Expect: "a+ b"}), rules, func(v *Violation) {
		c.found = append(c.found, fmt.Sprintf("%s %s@%d", v.Key, v.Trace[0].Source, v.At/second))
	})
	return c
}

func (c *clocked) open(key string, at Time, on LogClock) {
	c.ObserveOn(&Event{Key: []byte(key), At: at * second, Source: on.Source}, &on)
}

func (c *clocked) expect(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(c.found, ", "); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestDeadlinesAreReadOnTheirOwnClock(t *testing.T) {
	c := newClocked(t, Rules{Timeout: 5 * time.Second})
	c.open("west", 100, LogClock{Source: "w", Skew: 900 * time.Second})
	c.open("odd", 9000, LogClock{Source: "e", Name: "1", Skew: -8000 * time.Second, Detached: true})
	c.open("east", 1001, LogClock{Source: "e"})
	c.Advance(1005 * second)
	c.expect(t, "")
	c.Advance(2000 * second)
	c.expect(t, "west w@105, east e@1006")
	c.SetClock(LogClock{Source: "e", Name: "1", Detached: true}, 9006*second)
	c.expect(t, "west w@105, east e@1006, odd e@9005")
}

func TestWithinCountsAcrossClocks(t *testing.T) {
	c := newClocked(t, Rules{Within: 10 * time.Second})
	c.open("k", 100, LogClock{Source: "w", Skew: 900 * time.Second})
	c.open("k", 1004, LogClock{Source: "e"})
	c.Advance(1010 * second)
	c.expect(t, "")
	c.Advance(1011 * second)
	c.expect(t, "k w@1010")
}

func TestClocksOutlastASave(t *testing.T) {
	rules := Rules{Timeout: 5 * time.Second}
	before, after := newClocked(t, rules), newClocked(t, rules)
	before.open("k", 100, LogClock{Source: "w", Name: "2", Skew: 900 * time.Second})
	if err := after.Load(slices.Values([][]byte{before.SaveAll()})); err != nil {
		t.Fatal(err)
	}
	for _, clock := range before.Clocks() {
		after.SetClock(clock, NoTime)
	}
	after.Advance(1005 * second)
	after.expect(t, "")
	after.Advance(1006 * second)
	after.expect(t, "k w@105")
}

func TestDueIsTheEarliestOfAllClocks(t *testing.T) {
	const timeout = 1000 * time.Hour
	rng := rand.New(rand.NewPCG(1, 1))
	c := newClocked(t, Rules{Timeout: timeout})
	offsets, last := map[string]time.Duration{}, map[string]Step{}
	for step := range 5000 {
		key, source := fmt.Sprint(rng.IntN(30)), fmt.Sprint(rng.IntN(8))
		e := &Event{Key: []byte(key), At: Time(step * 2e5), Source: source}
		offsets[source] = time.Duration(rng.IntN(1e9))
		if _, isPending := last[key]; isPending && rng.IntN(2) == 0 {
			e.Number = 1
			delete(last, key)
		} else {
			last[key] = Step{At: e.At, Source: source}
		}
		c.ObserveOn(e, &LogClock{Source: source, Skew: offsets[source]})
		want := NoTime
		for _, step := range last {
			if due := step.At.Add(timeout + offsets[step.Source]); want == NoTime || due < want {
				want = due
			}
		}
		if got := c.Due(); got != want {
			t.Fatalf("due at %d, want %d", got, want)
		}
	}
}
