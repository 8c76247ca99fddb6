package message

import (
	"fmt"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/klauspost/compress/s2"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/fleettest"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
	"riffle/spec"
)

// An item's extension must reach this release whole, and mean nothing to one that knows only events and marks.
func TestExtensionsOfFormat1(t *testing.T) {
	const fixture = "testdata/fleet-v1-clocks.bin"
	clock := engine.LogClock{Source: "east:app.log", Name: "x", Skew: -7}
	items := []order.Item{
		{Kind: order.Event, Clock: clock, Time: 5, Event: &engine.Event{Number: 1, Key: []byte("k"), At: 12, Source: clock.Source, Text: []byte("k b")}},
		{Kind: order.ClockState, Clock: clock, Time: 13},
		{Kind: order.CaughtUp, Clock: clock, Time: 14, Wall: time.Unix(0, 15)},
	}
	data, _ := os.ReadFile(fixture)
	m, err := Open(data)
	if err != nil {
		t.Fatal(err)
	}
	var e Entry
	for _, want := range items {
		var got order.Item
		if !m.Next(&e) || !got.Decode(&e.Record, 2) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	}
	var plain []string
	for m, _ = Open(data); m.nextEntry(&e); {
		if e.Event.At != engine.NoTime || e.Event.Number != -2 {
			plain = append(plain, fmt.Sprint(e.Event.Number, "@", e.Event.At))
		}
	}
	if fmt.Sprint(plain) != "[1@5]" {
		t.Errorf("without extensions it has %q", plain)
	}
}

// Lateness and doubt follow the fields that the second release knows, which passes over them.
func TestLatenessInFormat1(t *testing.T) {
	const fixture = "testdata/fleet-v1-lateness.bin"
	clock, late := engine.LogClock{Source: "east:app.log"}, timeline.Late{By: 5, Until: 900}
	stray := &engine.Event{Number: 1, Key: []byte("k"), At: 12, Source: clock.Source, Text: []byte("k b"), Links: &engine.Links{}}
	items := []order.Item{
		{Kind: order.Lateness, Clock: clock, Time: engine.NoTime, Late: late},
		{Kind: order.Event, Clock: clock, Time: 12, Event: stray, Doubt: 3, Delay: 4},
		{Kind: order.CaughtUp, Clock: clock, Time: 14, Wall: time.Unix(0, 15), Late: late},
	}
	var d Draft
	for _, it := range items {
		d.Add(SpecID{"ab", "digest"}, fleettest.RecordOf(it), 6)
	}
	written := d.Finish(Header{9, 1, 1})
	stored, _ := os.ReadFile(fixture)
	for _, data := range [][]byte{stored, written} {
		m, err := Open(data)
		if err != nil {
			t.Fatal(err)
		}
		var e Entry
		for _, want := range items {
			var got order.Item
			if !m.Next(&e) || e.IsEvent() && !e.Event.Arrival {
				t.Fatal("an item is missing, or a stray would move the time of an earlier release")
			}
			if !got.Decode(&e.Record, 2) || !reflect.DeepEqual(got, want) {
				t.Fatalf("got %+v, want %+v", got, want)
			}
		}
	}
}

func TestAKeyStaysInItsPartition(t *testing.T) {
	orders, err := spec.Parse("orders.yaml", []byte("events: {a: a}\nexpect: a"))
	if err != nil {
		t.Fatal(err)
	}
	if got := NewPartitioner(orders, 1024).PartitionOf([]byte("17")); got != 624 {
		t.Error("the key has moved to partition", got)
	}
}

func TestNewerFormatsAreWaitedFor(t *testing.T) {
	_, ofEvents := Open([]byte{fleet.Version + 1})
	for _, err := range []error{ofEvents, fleet.Decode([]byte(`{"version":2,"specs":7}`), new(Progress))} {
		if !fleet.IsBehind(err) {
			t.Error("got", err)
		}
	}
}

func FuzzOpen(f *testing.F) {
	stored, _ := os.ReadFile("testdata/fleet-v1-clocks.bin")
	plain, _ := s2.Decode(nil, stored[1:])
	f.Add(stored)
	f.Add(plain)
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, data := range [][]byte{data, append([]byte{fleet.Version}, s2.Encode(nil, data)...)} {
			m, err := Open(data)
			for e := (Entry{}); err == nil && m.Next(&e); {
				if e.Spec >= len(m.Specs) {
					t.Fatal("an entry is of no spec")
				}
				new(order.Item).Decode(&e.Record, 2)
			}
		}
	})
}

// An event's log follows its doubt and delay, so the first two releases pass over it.
func TestLogsInFormat1(t *testing.T) {
	clock := engine.LogClock{Source: "east:app.log"}
	event := &engine.Event{Number: 1, Key: []byte("k"), At: 12, Source: clock.Source, Text: []byte("k b"), Links: &engine.Links{}}
	want := order.Item{Kind: order.Event, Clock: clock, Time: 12, Event: event, Log: order.Log{ID: 7, Precision: time.Second, HasRivals: true}}
	var d Draft
	d.Add(SpecID{"ab", "digest"}, fleettest.RecordOf(want), 6)
	stored, _ := os.ReadFile("testdata/fleet-v1-logs.bin")
	for _, data := range [][]byte{stored, d.Finish(Header{9, 1, 1})} {
		m, err := Open(data)
		if err != nil {
			t.Fatal(err)
		}
		var e Entry
		var got order.Item
		if !m.Next(&e) || !got.Decode(&e.Record, 2) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	}
}
