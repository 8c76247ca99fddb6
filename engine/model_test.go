package engine

import (
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"riffle/engine/internal/exprtest"
	"riffle/engine/internal/sweep"
)

func drawProtocol(t *rapid.T) *Protocol {
	expect := exprtest.Draw(t, 3, 3).String()
	return compile(t, Grammar{Events: []string{"e0", "e1", "e2"}, Expect: expect, Once: rapid.Bool().Draw(t, "once")})
}

func TestNoSuffixOfACorrectTraceRaisesAnAlarm(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p := drawProtocol(t)
		accepted, _ := exprtest.Language(p.whole(), 4)
		m := NewMonitors(p, Rules{Warmup: time.Hour}, func(v *Violation) { t.Fatalf("%v: false alarm %+v", p, v) })
		// Each key sees a correct trace with one stretch lost, which may be its start.
		each := func(part func(trace string, from, to int) string) {
			for trace := range accepted {
				for to := range len(trace) + 1 {
					for from := range to + 1 {
						for _, event := range []byte(part(trace, from, to)) {
							m.Observe(&Event{Number: int(event), Key: fmt.Append(nil, trace, from, to)})
						}
					}
				}
			}
		}
		each(func(trace string, from, _ int) string { return trace[:from] })
		m.Gap()
		each(func(trace string, _, to int) string { return trace[to:] })
		m.Finish()
	})
}

// Monitors with a tiny cache that are saved and restored at random must judge
// exactly like undisturbed ones, which pace no key.
func TestSavingAndLoadingChangesNothing(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p := drawProtocol(t)
		rules := Rules{
			Timeout: 700, Within: 1500, ForgetAfter: 900, Warmup: 50,
			Restart: rapid.Bool().Draw(t, "restart"), MaxKeys: rapid.SampledFrom([]int{0, 100}).Draw(t, "max keys"),
		}
		var want, got []*Violation
		steady := NewMonitors(p, rules, func(v *Violation) { want = append(want, v) })
		steady.store.table.HeapsOnly = true
		rules.CacheBytes = 2000
		fresh := func() *Monitors { return NewMonitors(p, rules, func(v *Violation) { got = append(got, v) }) }
		shaken := fresh()
		var segments [][]byte
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for i := range 600 {
			e := &Event{
				Number: rng.IntN(3), Key: fmt.Append(nil, rng.IntN(300)), At: Time(i * 1001 / 334), Source: fmt.Sprint(i % 3),
				Line: int64(i), Text: make([]byte, rng.IntN(100)), Fields: []Field{{fmt.Sprint(i % 2), fmt.Append(nil, i)}},
			}
			steady.Observe(e)
			shaken.Observe(e)
			switch luck := rng.IntN(300); {
			case luck == 0:
				steady.Gap()
				shaken.Gap()
			case luck < 30:
				segment, needed := shaken.Save()
				segments = append(segments, segment)
				segments = segments[len(segments)-needed:]
				if luck < 5 {
					cursor := shaken.Cursor()
					shaken = fresh()
					shaken.gaps.room, shaken.store.histories.PackFrom = rng.IntN(2000), rng.IntN(100)
					if err := shaken.Resume(slices.Values(segments), cursor); err != nil {
						t.Fatal(err)
					}
				}
			}
		}
		steady.Finish()
		shaken.Finish()
		byLine := func(a, b *Violation) int {
			return strings.Compare(fmt.Sprint(a.Trace[len(a.Trace)-1].Line, a.Kind), fmt.Sprint(b.Trace[len(b.Trace)-1].Line, b.Kind))
		}
		// A frontier has many encodings, since its terms' order follows the cache.
		for _, v := range slices.Concat(got, want) {
			if state, _ := steady.store.automaton.Decode(v.Remainder); v.Kind == Timeout {
				v.Remainder = steady.store.automaton.Encode(state)
			}
		}
		slices.SortFunc(want, byLine)
		slices.SortFunc(got, byLine)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%v: %d violations, and undisturbed %d", p, len(got), len(want))
		}
	})
}

func TestASegmentFollowsTheKeysChanged(t *testing.T) {
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a+ b"}), Rules{}, nil)
	for i := range 50_000 {
		m.Observe(&Event{Key: fmt.Append(nil, i)})
	}
	all, _ := m.Save()
	for i := range 2000 {
		m.Observe(&Event{Key: fmt.Append(nil, i)})
		if segment, needed := m.Save(); len(segment) > len(all)/400 || needed > 2*50_000/sweep.MinKeys {
			t.Fatalf("one change took %d of %d bytes, and %d segments are needed", len(segment), len(all), needed)
		}
	}
}

func TestAdoptedKeysRaiseNoFalseAlarm(t *testing.T) {
	old := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a b"}), Rules{}, nil)
	play(old, "1:a 2:a")
	var got []string
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "c a b"}), Rules{ForgetAfter: time.Second}, summarise(&got))
	if err := m.Adopt(slices.Values([][]byte{old.SaveAll()})); err != nil {
		t.Fatal(err)
	}
	m.Rejoin()
	play(m, "3:a 3:b @99 1:b 4:b end")
	if want := []string{"unexpected 4:b [c]"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

var fixtureGrammar = Grammar{Events: abc, Expect: "a (b || c+) a?"}

// The fixture holds: 1:a 2:a 2:b 2:c 3:c gap >1 @10 4:a 4:c
func TestFormatOneStillLoads(t *testing.T) {
	segment, err := os.ReadFile("testdata/monitors-v1.bin")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	m := NewMonitors(compile(t, fixtureGrammar), Rules{Timeout: 30 * time.Second}, summarise(&got))
	if err := m.Load(slices.Values([][]byte{segment})); err != nil {
		t.Fatal(err)
	}
	play(m, "@20 1:c 2:a 3:b 5:b >41")
	if want := []string{"unexpected 5:b [a]", "timeout 4:c [b c]@40"}; !slices.Equal(got, want) || m.Stats().Keys != 5 {
		t.Errorf("got %q and %d keys, want %q and 5", got, m.Stats().Keys, want)
	}
}

func FuzzLoad(f *testing.F) {
	segment, err := os.ReadFile("testdata/monitors-v1.bin")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(segment)
	p := compile(f, fixtureGrammar)
	f.Fuzz(func(t *testing.T, segment []byte) {
		fresh := func() *Monitors { return NewMonitors(p, Rules{Timeout: time.Second}, func(*Violation) {}) }
		m, again := fresh(), fresh()
		if m.Load(slices.Values([][]byte{segment})) != nil {
			return
		}
		if err := again.Load(slices.Values([][]byte{m.SaveAll()})); err != nil || again.Stats() != m.Stats() {
			t.Fatalf("saved again: %v, %+v and %+v", err, again.Stats(), m.Stats())
		}
		play(m, "1:b 4:b >99 end")
	})
}
