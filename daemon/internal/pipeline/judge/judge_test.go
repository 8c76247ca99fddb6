package judge

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"pgregory.net/rapid"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

func parse(t testing.TB, more string) *spec.Spec {
	s, err := spec.Parse("ab", []byte("key: k\nprefix: '(?P<k>.)'\nevents: {a: a, b: b}\nexpect: a b\ntimeout: 20s\n"+more))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// bench feeds a judge one stream, and keeps its violations and state.
type bench struct {
	*Judge
	saved checkpoint.Memory
	found []string
	reach engine.Time
}

func newBench(s *spec.Spec) *bench {
	b := &bench{saved: checkpoint.Memory{}}
	b.renew(s)
	return b
}

func (b *bench) renew(s *spec.Spec) {
	b.Judge = New(s, notice.NewBoard(zap.NewNop()), func(v *violation.Violation) { b.found = append(b.found, fmt.Sprint(*v)) })
}

func (b *bench) take(e engine.Event) {
	b.reach = max(b.reach, e.At)
	b.Input.Take(&order.Item{Event: &e, Place: order.Place{At: b.reach}}, order.End)
}

func (b *bench) save() {
	b.saved.Apply(b.changes())
}

func (b *bench) changes() checkpoint.Changes {
	var barrier checkpoint.Barrier
	b.Input.Barrier(&barrier)
	return barrier.Changes
}

// Events that are out of order by less than reorder, with saves and restarts
// between any of them, give the verdicts of the sorted log.
func TestReorderAndRestarts(t *testing.T) {
	sorted, jumbled := parse(t, ""), parse(t, "reorder: 10s")
	rapid.Check(t, func(t *rapid.T) {
		var events []engine.Event
		b := newBench(jumbled)
		for i := range rapid.IntRange(0, 80).Draw(t, "events") {
			at := time.Duration(100+2*i-rapid.IntRange(0, 9).Draw(t, "late")) * time.Second
			e := engine.Event{Number: rapid.IntRange(0, 1).Draw(t, "event"), Key: []byte{byte(rapid.IntRange('0', '9').Draw(t, "key"))}, At: engine.Time(at), Line: int64(i + 1), Origin: uint64(i)}
			events = append(events, e)
			b.take(e)
			if rapid.Bool().Draw(t, "save") {
				b.save()
				if rapid.Bool().Draw(t, "restart") {
					b.renew(jumbled)
					if _, err := b.Load(b.saved); err != nil {
						t.Fatal(err)
					}
				}
			}
		}
		b.Finish(engine.NoTime, false)
		want := newBench(sorted)
		slices.SortStableFunc(events, func(a, b engine.Event) int { return int(a.At - b.At) })
		for _, e := range events {
			want.take(e)
		}
		want.Finish(engine.NoTime, false)
		if !slices.Equal(b.found, want.found) {
			t.Fatalf("got  %q\nwant %q", b.found, want.found)
		}
		var c checkpoint.Changes
		b.Forget(&c)
		b.saved.Apply(c)
		if len(b.saved) > 0 {
			t.Fatal("left in the state:", b.saved.Keys(""))
		}
	})
}

func TestHoldIsBounded(t *testing.T) {
	b := newBench(parse(t, "reorder: 1h"))
	b.Input.MaxHeld = 10_000
	for i := range 1000 {
		b.take(engine.Event{Number: i % 2, Key: []byte("1"), At: engine.Time(i)})
	}
	if entries := b.board.Entries(); b.Input.Held() > 200 || len(entries) != 1 || int(entries[0].Count)+b.Input.Held() != 1000 || len(b.found) > 0 {
		t.Errorf("%d held, the notices %v, and the violations %q", b.Input.Held(), entries, b.found)
	}
}

func TestCheckpointFollowsTheKeysChanged(t *testing.T) {
	b := newBench(parse(t, ""))
	for i := range 100_000 {
		b.take(engine.Event{Key: fmt.Append(nil, i)})
	}
	b.save()
	b.take(engine.Event{Number: 1, Key: []byte("7")})
	size := 0
	for _, change := range b.changes() {
		size += len(change.Value)
	}
	if c := b.changes(); size > 10_000 || c != nil {
		t.Errorf("%d bytes for one changed key, and %d changes for none", size, len(c))
	}
}

func FuzzLoad(f *testing.F) {
	s := parse(f, "reorder: 1h")
	b := newBench(s)
	b.take(engine.Event{Key: []byte("1"), Text: []byte("1a")})
	b.take(engine.Event{Key: []byte("2"), At: engine.Time(2 * time.Hour), Fields: []engine.Field{{Name: "n", Value: []byte("v")}}})
	b.save()
	keys := b.saved.Keys("")
	f.Add(b.saved[keys[0]], b.saved[keys[1]], b.saved[keys[2]])
	f.Fuzz(func(t *testing.T, head, held, segment []byte) {
		b := newBench(s)
		if _, err := b.Load(checkpoint.Memory{keys[0]: head, keys[1]: held, keys[2]: segment}); err == nil {
			b.Finish(engine.NoTime, false)
			if b.Input.Held()+b.Stats().Pending > 0 {
				t.Error("something is left after the end")
			}
		}
	})
}
