package engine

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/engine/internal/history"
	"riffle/engine/internal/syntax"
)

// allocated is how many bytes some work takes from the heap, freed or not.
func allocated(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

// rated counts the event a, which may come so often in an hour.
type rated struct {
	*Monitors
	exceeded int
}

func newRated(t *testing.T, most int) *rated {
	r := &rated{}
	rules := Rules{Roles: map[string]Role{"a": {Rate: Rate{Max: most, Per: time.Hour}}}}
	r.Monitors = NewMonitors(compile(t, Grammar{Events: []string{"a", "b"}, Expect: "a* | b b"}), rules, func(v *Violation) {
		if v.Kind == Exceeded {
			r.exceeded++
		}
	})
	return r
}

// hit gives a key an event at each millisecond of a span.
func (r *rated) hit(key string, from, to int) {
	e := Event{Key: []byte(key)}
	for i := from; i < to; i++ {
		e.At = Time(i) * Time(time.Millisecond)
		r.Observe(&e)
	}
}

func TestTheLargestRateIsCountedInPlace(t *testing.T) {
	r := newRated(t, MaxRate)
	r.hit("hot", 0, MaxRate)
	id, _ := r.store.table.Find([]byte("hot"))
	if copied := r.store.histories.Of(id).Size(); copied > 2*maxShortBytes {
		t.Errorf("each event copies %d bytes", copied)
	}
	if held := r.Memory(); held < MaxRate*timeBytes || held > 2*MaxRate*timeBytes {
		t.Errorf("the key counts as %d bytes", held)
	}

	loaded := newRated(t, MaxRate)
	segment := r.SaveAll()
	if err := loaded.Load(slices.Values([][]byte{segment})); err != nil {
		t.Fatal(err)
	}
	clear(segment)
	for _, r := range []*rated{r, loaded} {
		before := r.exceeded
		r.hit("hot", MaxRate, MaxRate+1)
		if before != 0 || r.exceeded != 1 || r.store.table.Bytes() > 1000 {
			t.Errorf("%d and then %d violations, and %d bytes are left", before, r.exceeded, r.store.table.Bytes())
		}
	}
}

func TestALongTallySlidesWithoutBeingCopied(t *testing.T) {
	const most = 20_000
	r := newRated(t, most)
	e := Event{Key: []byte("hot")}
	slide := func() {
		for range most {
			e.At += Time(time.Hour) / (most - 10)
			r.Observe(&e)
		}
	}
	slide()
	if cost := allocated(slide) / most; cost > 500 || r.exceeded != 0 {
		t.Errorf("an event takes %d bytes, and there are %d violations", cost, r.exceeded)
	}
	r.Advance(e.At.Add(3 * time.Hour))
	if r.store.table.Bytes() != 0 || len(r.store.extras.long) != 0 {
		t.Errorf("%d bytes are left of a key that has gone", r.store.table.Bytes())
	}
}

func TestAHotKeyPilesUpNoSegments(t *testing.T) {
	const times = 20_000
	r := newRated(t, MaxRate)
	for i := range 10_000 {
		r.hit(fmt.Sprint(i), 0, 1)
	}
	r.hit("hot", 0, times)
	segments := [][]byte{r.SaveAll()}
	oneCopy := len(segments[0])
	for i := range 50 {
		r.hit("hot", times+i, times+i+1)
		segment, needed := r.Save()
		segments = append(segments, segment)
		segments = segments[len(segments)-needed:]
		if stored := len(slices.Concat(segments...)); stored > 4*oneCopy {
			t.Fatalf("%d segments of %d bytes are needed for keys of %d", needed, stored, oneCopy)
		}
	}
}

func TestGrammarsAtTheirLimits(t *testing.T) {
	numbered := func(count int) (events []string) {
		for i := range count {
			events = append(events, fmt.Sprint("e", i))
		}
		return events
	}
	nested := func(depth int) string { return strings.Repeat("(", depth) + "e0" + strings.Repeat(")", depth) }
	one := numbered(1)
	for name, c := range map[string]struct{ at, beyond Grammar }{
		"events": {Grammar{Events: numbered(maxEvents), Expect: "any any"}, Grammar{Events: numbered(maxEvents + 1), Expect: "e0"}},
		"depth":  {Grammar{Events: one, Expect: nested(syntax.MaxDepth - 1)}, Grammar{Events: one, Expect: nested(syntax.MaxDepth + 1)}},
		"nodes":  {Grammar{Events: one, Expect: "(e0{100}){490}"}, Grammar{Events: one, Expect: "(e0{100}){1001}"}},
		"lanes":  {Grammar{Events: one, Expect: "overlap(e0 e0, 1000000000)"}, Grammar{Events: one, Expect: "overlap(e0 e0, 1000000001)"}},
	} {
		cost := allocated(func() {
			play(NewMonitors(compile(t, c.at), Rules{}, func(*Violation) {}), "1:e0 1:e0 1:e0")
			if _, err := Compile(c.beyond); err == nil {
				t.Errorf("%s: the limit is not kept", name)
			}
		})
		if cost > 64<<20 {
			t.Errorf("%s: it takes %d MiB", name, cost>>20)
		}
	}
}

func TestAFloodOfKeysStopsAtMaxKeys(t *testing.T) {
	m := NewMonitors(compile(t, Grammar{Events: []string{"a", "b"}, Expect: "a b"}), Rules{}, func(*Violation) {})
	var e Event
	for i := range DefaultMaxKeys + 10 {
		e.Key = little.AppendUint32(e.Key[:0], uint32(i))
		m.Observe(&e)
	}
	if stats := m.Stats(); stats.Keys != DefaultMaxKeys || stats.Evicted != 10 || m.Memory() > 200*DefaultMaxKeys {
		t.Errorf("%+v in %d bytes", stats, m.Memory())
	}
}

func TestAKeyKeepsLittleOfHugeEvents(t *testing.T) {
	huge := bytes.Repeat([]byte("x"), 1<<20)
	m := NewMonitors(compile(t, Grammar{Events: []string{"a", "b"}, Expect: "a+ b"}), Rules{Same: []string{"v"}}, func(*Violation) {})
	for range 10 * history.MaxSteps {
		m.Observe(&Event{Text: huge, Fields: []Field{{Name: "f", Value: huge}}, Links: &Links{Values: []Value{{Name: "v", Text: huge}}}})
	}
	h := m.store.histories.Of(1)
	if h.Steps() != history.MaxSteps || len(h.Extra()) < maxValue || len(h.Extra()) > maxValue+100 || h.Size() > 2*history.MaxText+2*maxValue {
		t.Errorf("%d steps in %d bytes, of which %d are for same", h.Steps(), h.Size(), len(h.Extra()))
	}
}

func TestAFrontierOverflowsAtItsCapInBoundedMemory(t *testing.T) {
	events := []string{"a"}
	var lanes []string
	for i := range 16 {
		events = append(events, fmt.Sprint("e", i))
		lanes = append(lanes, fmt.Sprint("a e", i))
	}
	var kinds []Kind
	m := NewMonitors(compile(t, Grammar{Events: events, Expect: strings.Join(lanes, " || ")}), Rules{}, func(v *Violation) { kinds = append(kinds, v.Kind) })
	// The fourth event leads to 1,820 terms, and the fifth to 4,368.
	cost := allocated(func() { play(m, "1:a 1:a 1:a 1:a 1:a") })
	if !slices.Equal(kinds, []Kind{Overflow}) || cost > 2*defaultCacheBytes {
		t.Errorf("%v took %d MiB", kinds, cost>>20)
	}
}
