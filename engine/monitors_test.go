package engine

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"riffle/engine/internal/history"
)

func compile(t interface{ Fatal(...any) }, g Grammar) *Protocol {
	p, err := Compile(g)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

const second = Time(time.Second)

// play runs a script of words: "k:a" is event a of key k, "@5" sets the time of
// the events that follow, ">5" advances the clock, "gap", and "end".
func play(m *Monitors, script string) {
	at := Time(0)
	for i, word := range strings.Fields(script) {
		n, _ := strconv.Atoi(word[1:])
		key, event, _ := strings.Cut(word, ":")
		switch {
		case word == "gap":
			m.Gap()
		case word == "end":
			m.Finish()
		case word == "@none":
			at = NoTime
		case word[0] == '@':
			at = Time(n) * second
		case word[0] == '>':
			m.Advance(Time(n) * second)
		default:
			m.Observe(&Event{Number: slices.Index(m.store.protocol.events, event), Key: []byte(key), At: at, Line: int64(i), Text: []byte(word)})
		}
	}
}

func summarise(into *[]string) func(*Violation) {
	return func(v *Violation) {
		text := fmt.Sprintf("%s %s %v", v.Kind, v.Text, v.Expected)
		if v.Kind == Timeout {
			text += fmt.Sprint("@", v.At/second)
		}
		*into = append(*into, text)
	}
}

func TestRules(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		expect       string
		once         bool
		rules        Rules
		script, want string
	}{
		"keys are apart":       {"a b", false, Rules{}, "1:a 2:a 1:b 2:b end", ""},
		"begins afresh":        {"a b", false, Rules{}, "1:a 1:a 1:b end", "unexpected 1:a [b]"},
		"mute":                 {"a b", false, Rules{}, "1:b 1:b 1:a 1:b 1:b", "unexpected 1:b [a]; unexpected 1:b [a]"},
		"restart":              {"a b", false, Rules{Restart: true}, "1:b 1:c", "unexpected 1:b [a]; unexpected 1:c [a]"},
		"once":                 {"a b", true, Rules{}, "1:a 1:b 1:a 1:b end", "unexpected 1:a []"},
		"once, forgotten":      {"a b", true, Rules{}, "1:a 1:b @3601 1:a 1:b end", ""},
		"pending at the start": {"a* b", true, Rules{}, "1:a end", "incomplete 1:a [a b]"},
		"timeout is strict":    {"a b", false, Rules{Timeout: 5 * s}, "1:a 2:a @5 1:b @6 2:b", "timeout 2:a [b]@5"},
		"event's own timeout": {"a b c", false, Rules{Timeout: 9 * s, EventTimeouts: map[string]time.Duration{"a": s, "b": Never}},
			"1:a 1:b 2:a >999", "timeout 2:a [b]@1"},
		"within":                    {"a+ b", false, Rules{Timeout: 5 * s, Within: 7 * s}, "1:a @4 1:a >8", "timeout 1:a [a b]@7"},
		"within restarts":           {"a b c?", false, Rules{Within: 5 * s}, "1:a 1:b @9 1:a @13 1:b >99", ""},
		"late pair":                 {"a b", false, Rules{Timeout: 5 * s}, ">100 @1 1:a @2 1:b >101", ""},
		"no time, no deadline":      {"a b", false, Rules{Timeout: 5 * s}, "@none 1:a @99 1:b", ""},
		"long timeout, one alert":   {"a b", false, Rules{Timeout: 2 * time.Hour}, "1:a @7300 1:b", "timeout 1:a [b]@7200"},
		"muted keys are forgotten":  {"a b", false, Rules{ForgetAfter: 5 * s}, "1:b @5 1:b @11 1:c", "unexpected 1:b [a]; unexpected 1:c [a]"},
		"idle keys go first":        {"a b", true, Rules{MaxKeys: 2}, "1:a 2:a 2:b 3:a end", "incomplete 1:a [b]; incomplete 3:a [b]"},
		"then the longest idle":     {"a+ b", false, Rules{MaxKeys: 2}, "1:a 2:a 1:a 3:a end", "incomplete 1:a [a b]; incomplete 3:a [a b]"},
		"overflow":                  {"a b || a c || a a", false, Rules{MaxFrontier: 2}, "1:a end", "overflow 1:a [a]"},
		"gap without warmup":        {"a b", false, Rules{}, "gap 1:b", "unexpected 1:b [a]"},
		"warmup ends":               {"a b", false, Rules{Warmup: 5 * s}, "gap @50 1:b @55 2:b @56 3:b", "unexpected 3:b [a]"},
		"warmup is still strict":    {"a b c", false, Rules{Warmup: 5 * s}, "gap 1:a 1:c 2:c 2:c", "unexpected 1:c [b]; unexpected 2:c [a]"},
		"gap excuses known keys":    {"a b c", false, Rules{Warmup: s, Timeout: 5 * s}, "1:a 2:a gap 1:c >99 end", ""},
		"excused keys are not lost": {"a b", false, Rules{Warmup: s, ForgetAfter: s}, "1:a gap >1 @99 1:b", ""},
	} {
		for _, cache := range []int{0, 1} {
			var got []string
			c.rules.CacheBytes = cache
			play(NewMonitors(compile(t, Grammar{Events: abc, Expect: c.expect, Once: c.once}), c.rules, summarise(&got)), c.script)
			if strings.Join(got, "; ") != c.want {
				t.Errorf("%s, cache %d: got %q, want %q", name, cache, got, c.want)
			}
		}
	}
}

func TestViolationsExplainThemselves(t *testing.T) {
	var got *Violation
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a b* c"}), Rules{Within: time.Minute}, func(v *Violation) { got = v })
	m.Observe(&Event{Key: []byte("k"), Fields: []Field{{"user", []byte("ann")}, {"n", []byte("0")}}})
	for i := range 10 {
		text := strings.Repeat("x", 3000*i)
		m.Observe(&Event{Number: 1, Key: []byte("k"), Source: fmt.Sprint("f", i), Line: int64(i), Origin: 7, Text: []byte(text), Fields: []Field{{"n", fmt.Append(nil, i)}}})
	}
	m.Advance(61 * second)
	if got == nil || len(got.Trace) != 8 || got.Trace[0] != (Step{"b", 0, "f2", 2}) || got.Trace[7].Line != 9 {
		t.Fatalf("got %+v", got)
	}
	if fields := fmt.Sprintf("%s", got.Fields); fields != "[{user ann} {n 9}]" || got.Origin != 7 || !got.Overall || got.Limit != time.Minute {
		t.Errorf("fields %s, origin %d, limit %v", fields, got.Origin, got.Limit)
	}
	if string(got.Text) != strings.Repeat("x", history.MaxText)+history.CutMark || m.Stats().Cut != 4 {
		t.Errorf("kept %d bytes, and cut %d lines", len(got.Text), m.Stats().Cut)
	}
}

func TestSourceNamesArePruned(t *testing.T) {
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a b"}), Rules{}, nil)
	m.Observe(&Event{Key: []byte("old"), Source: "first"})
	for i := range 10_000 {
		m.Observe(&Event{Number: i % 2, Source: fmt.Sprint(i)})
	}
	if old, _ := m.Lookup([]byte("old")); len(m.store.clocks.all) > 2000 || old.Trace[0].Source != "first" {
		t.Errorf("%d names, and the old key has %v", len(m.store.clocks.all), old.Trace)
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// sixtyFourFiles returns the paper's family, with 4^64 automaton states, and a
// random walk through it by a hundred keys.
func sixtyFourFiles(t testing.TB) (m *Monitors, step func()) {
	var events, lanes []string
	for i := range 64 {
		events = append(events, fmt.Sprint("o", i), fmt.Sprint("a", i), fmt.Sprint("c", i))
		lanes = append(lanes, fmt.Sprintf("(o%d a%[1]d* c%[1]d)*", i))
	}
	p := compile(t, Grammar{Events: events, Expect: strings.Join(lanes, " || "), Once: true})
	m = NewMonitors(p, Rules{}, func(v *Violation) { t.Fatalf("false alarm: %+v", v) })
	var open [100][64]bool
	rng := rand.New(rand.NewPCG(1, 1))
	return m, func() {
		key, file, action := rng.IntN(len(open)), rng.IntN(64), 0
		if open[key][file] {
			action = 1 + rng.IntN(2)
		}
		open[key][file] = action != 2
		m.Observe(&Event{Number: 3*file + action, Key: []byte{byte(key)}})
	}
}

func TestSixtyFourFilesRunInFlatMemory(t *testing.T) {
	const events = 400_000 // which fill the cache many times over
	m, step := sixtyFourFiles(t)
	for i := range events {
		step()
		if i%(events/10) == events/10-1 {
			if heap := liveHeap(); heap > 3*defaultCacheBytes {
				t.Fatalf("%d MB live after %d events", heap>>20, i+1)
			}
		}
	}
	if width := len(m.Pending(1)[0].Frontier); width != 1 {
		t.Errorf("the frontier has %d terms, want 1", width)
	}
}

func BenchmarkSixtyFourFiles(b *testing.B) {
	_, step := sixtyFourFiles(b)
	for b.Loop() {
		step()
	}
}

func TestKeysAreSmallAndGivenBack(t *testing.T) {
	const count = 200_000
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a a a b"}), Rules{Timeout: time.Hour}, nil)
	before, line := liveHeap(), make([]byte, 120)
	round := func(event int) uint64 {
		for i := range count {
			m.Observe(&Event{Number: event, Key: fmt.Appendf(nil, "%016x", i*7919%count), Text: line})
		}
		return liveHeap() - before
	}
	round(0)
	round(0)
	if each := round(0) / count; each > 250 {
		t.Errorf("%d bytes for each pending key", each)
	}
	if left := int64(round(1)); left > 2<<20 || m.Stats().Keys != 0 {
		t.Errorf("%d bytes and %d keys are left", left, m.Stats().Keys)
	}
}
