package engine

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
	"riffle/engine/internal/sweep"

	"pgregory.net/rapid"
)

func sealOf(h *History) []byte {
	sum := sha256.Sum256(fmt.Append(nil, h.Key, h.Origin, h.Text))
	return sum[:2]
}

// verdicts writes all of each violation that Shed must leave as it is.
func verdicts(into *[]string) func(*Violation) {
	return func(v *Violation) {
		seal := v.Seal
		if seal == nil {
			seal = sealOf(&v.History)
		}
		*into = append(*into, fmt.Sprint(v.Kind, string(v.Key), v.At, v.Limit, v.Overall, v.Expected, v.Trace[len(v.Trace)-1], v.Difference, string(seal)))
	}
}

// shelf keeps the segments that are needed.
type shelf struct {
	segments [][]byte
	cursor   int
}

func (s *shelf) save(m *Monitors) {
	segment, needed := m.Save()
	s.segments = append(s.segments, segment)
	s.segments = s.segments[len(s.segments)-needed:]
	s.cursor = m.Cursor()
}

func (s *shelf) restore(t interface{ Fatal(...any) }, m *Monitors) *Monitors {
	if err := m.Resume(slices.Values(s.segments), s.cursor); err != nil {
		t.Fatal(err)
	}
	return m
}

// The steady monitors visit every key at every gap. The shaken ones are shed, save their gaps, and restart.
func TestSheddingAndSavedGapsChangeNoVerdict(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p := roleProtocol(t, rapid.SampledFrom([]string{"open (fork | work | sync | fail)* close", "(open fork+ work? | fail) close?"}).Draw(t, "expect"))
		rules := roleRules()
		rules.Restart, rules.OneLog = rapid.Bool().Draw(t, "restart"), rapid.Bool().Draw(t, "one log")
		rules.Timeout, rules.ForgetAfter, rules.Warmup = 40*time.Second, 60*time.Second, 2*time.Second
		var want, got []string
		steady := NewMonitors(p, rules, verdicts(&want))
		fresh := func() *Monitors {
			m := NewMonitors(p, rules, verdicts(&got))
			m.gaps.room, m.store.histories.PackFrom = 0, 0
			m.SetHooks(Hooks{Seal: sealOf, Loading: func() { m.Shed(50) }})
			return m
		}
		shaken := fresh()
		var saved shelf
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		// With this many keys a sweep takes several segments.
		for i := range 4 * sweep.MinKeys {
			script := fmt.Sprintf("d%d:open/%c", i, 'x'+i%2)
			playRoles(steady, script)
			playRoles(shaken, script)
		}
		for i := range 250 {
			word := randomRoleWord(rng)
			if rng.IntN(60) == 0 {
				word = []string{"gap", "gap/x", "gap/y"}[rng.IntN(3)]
			}
			if strings.HasPrefix(word, "gap") {
				steady.storage.sortLists()
				steady.store.reindex()
			}
			playRoles(steady, fmt.Sprint("@", i/4, " ", word))
			playRoles(shaken, fmt.Sprint("@", i/4, " ", word))
			switch luck := rng.IntN(40); {
			case luck < 4:
				shaken.Shed(1 << rng.IntN(14))
			case luck < 8:
				saved.save(shaken)
			case luck < 9:
				saved.save(shaken)
				shaken = saved.restore(t, fresh())
			}
		}
		if a, b := steady.Stats(), shaken.Stats(); a.Keys != b.Keys || a.Pending != b.Pending {
			t.Fatalf("%+v, and undisturbed %+v", b, a)
		}
		steady.Finish()
		shaken.Finish()
		if !slices.Equal(got, want) {
			t.Fatalf("%d violations, and undisturbed %d", len(got), len(want))
		}
	})
}

func flood(m *Monitors, from, to int) {
	for i := from; i < to; i++ {
		m.Observe(&Event{Key: fmt.Append(nil, i), Text: make([]byte, 300)})
	}
}

func TestTheLongestIdleKeysAreShedFirst(t *testing.T) {
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a+ b"}), Rules{Key: []string{"user"}}, nil)
	m.Observe(&Event{Key: []byte("old"), Text: make([]byte, 300), Fields: []Field{{"user", []byte("ann")}, {"n", []byte("1")}}})
	flood(m, 0, 1)
	before := m.Memory()
	if freed := m.Shed(1); freed < 256 || m.Memory() != before-freed || m.Stats().Shed != 1 {
		t.Fatalf("freed %d bytes: %+v", freed, m.Stats())
	}
	old, _ := m.Lookup([]byte("old"))
	recent, _ := m.Lookup([]byte("0"))
	if !old.LostDetail || old.Text != nil || fmt.Sprintf("%s", old.Fields) != "[{user ann}]" || recent.LostDetail {
		t.Errorf("got %+v and %+v", old, recent)
	}
	m.Observe(&Event{Key: []byte("old"), Text: []byte("again")})
	old, _ = m.Lookup([]byte("old"))
	if !old.LostDetail || string(old.Text) != "again" || old.Seal != nil {
		t.Errorf("after another event: %+v", old)
	}
}

func TestKeysThatALoadEvictsStayGone(t *testing.T) {
	p := compile(t, Grammar{Events: abc, Expect: "a+ b"})
	m := NewMonitors(p, Rules{}, nil)
	var saved shelf
	for round := range 12 {
		flood(m, round*300, round*300+400)
		saved.save(m)
	}
	const limit = 200 << 10
	small := NewMonitors(p, Rules{}, nil)
	small.SetHooks(Hooks{Loading: func() {
		small.Shed(small.Memory() - limit)
		small.Evict(small.Memory() - limit)
	}})
	saved.restore(t, small)
	if small.Memory() > limit || !small.IsPending([]byte("3699")) || small.IsPending([]byte("0")) {
		t.Fatalf("%d bytes: %+v", small.Memory(), small.Stats())
	}
	saved.save(small)
	again := saved.restore(t, NewMonitors(p, Rules{}, nil))
	if again.Stats().Keys != small.Stats().Keys {
		t.Errorf("%d keys were saved, and %d loaded", small.Stats().Keys, again.Stats().Keys)
	}
}

func TestRestartsPileUpNoSegments(t *testing.T) {
	const count = 600
	p := compile(t, Grammar{Events: abc, Expect: "a+ b"})
	m := NewMonitors(p, Rules{}, nil)
	var saved shelf
	flood(m, 0, count)
	saved.save(m)
	for range 60 {
		m = saved.restore(t, NewMonitors(p, Rules{}, nil))
		flood(m, 0, 10)
		saved.save(m)
		if m.Stats().Keys != count || len(saved.segments) > 2*count/sweep.MinKeys {
			t.Fatalf("%d keys in %d segments", m.Stats().Keys, len(saved.segments))
		}
	}
	m.Evict(math.MaxInt)
	saved.save(m)
	if len(saved.segments) != 1 || len(saved.segments[0]) > 100 {
		t.Errorf("no keys take %d segments", len(saved.segments))
	}
}

func TestIdleSavesDropTheKeysThatHaveGone(t *testing.T) {
	p := compile(t, Grammar{Events: abc, Expect: "a+ b"})
	m := NewMonitors(p, Rules{}, nil)
	var saved shelf
	flood(m, 0, 30_000)
	saved.save(m)
	for m.Stats().Keys > 6000 {
		m.Evict(100 << 10)
		saved.save(m)
	}
	m = saved.restore(t, NewMonitors(p, Rules{}, nil))
	for saves := 0; m.Wasteful(); saves++ {
		saved.save(m)
		if saves == 3 {
			t.Fatal("the waste does not go")
		}
	}
	stored, live := len(slices.Concat(saved.segments...)), len(m.SaveAll())
	if stored > 4*live {
		t.Errorf("%d bytes are stored for %d", stored, live)
	}
}

func TestAGapVisitsOnlyKeysUsedSinceTheLast(t *testing.T) {
	for _, oneLog := range []bool{false, true} {
		m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a+ b"}), Rules{Warmup: time.Hour, OneLog: oneLog}, nil)
		flood(m, 0, 10_000)
		all := m.SaveAll()
		m.GapIn("")
		segment, _ := m.Save()
		if len(segment) > len(all)*2/3 {
			t.Errorf("one log %t: a gap took %d of %d bytes", oneLog, len(segment), len(all))
		}
		flood(m, 0, 3)
		m.Save()
		m.GapIn("")
		if m.Stats().Unsaved != 3 {
			t.Errorf("one log %t: the next gap changed %d keys", oneLog, m.Stats().Unsaved)
		}
	}
}

func TestLongFieldsAreCut(t *testing.T) {
	m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a b"}), Rules{}, nil)
	m.Observe(&Event{Fields: []Field{{"body", bytes.Repeat([]byte("x"), 300_000)}}})
	got, _ := m.Lookup(nil)
	if string(got.Fields[0].Value) != strings.Repeat("x", history.MaxText)+history.CutMark {
		t.Errorf("kept %d bytes", len(got.Fields[0].Value))
	}
}

// The fixture's first segment has x0 to x69 opened in the log x, and y1:open/y, all shed. Its second has gap/x.
func TestFormatThreeStillLoads(t *testing.T) {
	var saved shelf
	for _, name := range []string{"testdata/monitors-v3-keys.bin", "testdata/monitors-v3-gap.bin"} {
		segment, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		saved.segments = append(saved.segments, segment)
	}
	rules := roleRules()
	rules.OneLog, rules.Warmup = true, time.Minute
	var got []*Violation
	m := saved.restore(t, NewMonitors(roleProtocol(t, roleFixtureExpect), rules, func(v *Violation) { got = append(got, v) }))
	playRoles(m, ">101")
	want := sealOf(&History{Key: keyOf("y1"), Text: []byte("y1:open/y")})
	if len(got) != 1 || !got[0].LostDetail || !bytes.Equal(got[0].Seal, want) {
		t.Errorf("got %+v", got)
	}
}

// Room that Shed leaves would have keys evicted sooner, and an evicted key can raise a false alarm.
func TestShedLeavesNoRoomToSpare(t *testing.T) {
	const count = 1000
	// The first lines are too short to be worth shedding. The others' keys are muted, and have none left.
	for _, c := range []struct{ lineBytes, packFrom int }{{0, history.ManyKeys}, {3, history.ManyKeys}, {30, history.ManyKeys}, {90, 1}, {90, history.ManyKeys}} {
		m := NewMonitors(compile(t, Grammar{Events: abc, Expect: "a b"}), Rules{Timeout: time.Second}, func(*Violation) {})
		m.store.histories.PackFrom = c.packFrom
		for i := range count {
			m.Observe(&Event{Key: fmt.Append(nil, i), Text: bytes.Repeat([]byte{byte(i)}, c.lineBytes)})
		}
		if c.lineBytes > 3 {
			m.Advance(Time(time.Minute))
		}
		m.Shed(1 << 30)
		for id := keys.ID(1); id <= count; id++ {
			value := m.store.table.Value(id)
			if spare := len(value) - history.History(value).Size(); spare >= 32 {
				t.Fatalf("%+v: a key has %d bytes to spare", c, spare)
			}
		}
	}
}
