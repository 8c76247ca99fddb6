package forward

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"

	"riffle/daemon/internal/devtools/simulation"
	"riffle/daemon/internal/fleet/fleettest"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/engine"
)

var ab = message.SpecID{Name: "ab", Meaning: "digest"}

// noise is text that does not compress.
func noise(size int) []byte {
	text := make([]byte, size)
	_, _ = rand.Read(text) // it never fails
	return text
}

// keysIn returns the keys in a partition's messages, and fails unless those are numbered from first and keep to the limit.
func keysIn(t *testing.T, o *Outgoing, partition int, first uint64) (keys []string) {
	t.Helper()
	next := first
	for _, p := range o.Messages {
		if p.Partition != partition {
			continue
		}
		m, err := message.Open(p.Data)
		if err != nil || m.Number != next || len(p.Data) > o.limit {
			t.Fatalf("message %d has %d bytes and the header %+v: %v", next, len(p.Data), m, err)
		}
		next++
		for e := (message.Entry{}); m.Next(&e); {
			keys = append(keys, string(e.Event.Key))
		}
	}
	if o.numbers[partition] != next-1 {
		t.Errorf("the last number is %d, and the last message has %d", o.numbers[partition], next-1)
	}
	return keys
}

func TestMessagesThatAreTooLargeAreMadeAgain(t *testing.T) {
	o := NewOutgoing("riffle", 2)
	var want [2][]string
	add := func(partition, count int) {
		for range count {
			key := fmt.Sprint(len(want[partition]))
			want[partition] = append(want[partition], key)
			o.Add(partition, ab, fleettest.RecordOf(order.Item{Event: &engine.Event{Key: []byte(key), Text: noise(300)}}), 0)
		}
		o.Finish()
	}
	add(0, 1)
	add(0, 100)
	add(1, 2)
	add(0, 1)
	untouched := []message.Message{o.Messages[0], o.Messages[2]}

	o.limit = 4000
	if !o.hasOversizedMessage() || o.refit() != [fits]int{whole: 101} {
		t.Fatal("not just the large message and the one after it were made again")
	}
	for partition := range want {
		if got := keysIn(t, o, partition, 1); !slices.Equal(got, want[partition]) {
			t.Errorf("partition %d has %q", partition, got)
		}
	}
	// These may be in the stream already.
	for i, p := range untouched {
		if !slices.ContainsFunc(o.Messages, func(now message.Message) bool { return bytes.Equal(now.Data, p.Data) }) {
			t.Errorf("message %d has changed", i)
		}
	}
}

func TestAnEventIsCutBeforeItIsDropped(t *testing.T) {
	for name, c := range map[string]struct {
		limit, key, text, field int
		want                    fit
	}{
		"usual":                 {message.MaxSize, 10, 100, 10, whole},
		"more than is shown":    {message.MaxSize, 10, 1 << 20, 1 << 20, whole},
		"a small max_payload":   {4000, 10, 10_000, 10_000, shortened},
		"a key that cannot fit": {4000, 4000, 0, 0, tooLarge},
	} {
		o := NewOutgoing("riffle", 1)
		o.limit = c.limit
		e := &engine.Event{Key: noise(c.key), Text: noise(c.text), Fields: []engine.Field{{Name: "f", Value: noise(c.field)}}}
		got := o.Add(0, ab, fleettest.RecordOf(order.Item{Event: e}), 0)
		o.Finish()
		if isSent := len(keysIn(t, o, 0, 1)) == 1; got != c.want || isSent == (got == tooLarge) || len(e.Fields[0].Value) != c.field {
			t.Errorf("%s: the outcome is %d, and the batch's field has %d bytes", name, got, len(e.Fields[0].Value))
		}
	}
}

// While one_log is being turned on, a worker may have it and a forwarder not.
func TestAGapThatStandsForSeveralLogsNamesNone(t *testing.T) {
	for more, want := range map[string][]string{"": {""}, "one_log: true": {"host:a", "host:b"}} {
		o, s := NewOutgoing("riffle", 1), simulation.Spec("k", more)
		out := NewOutput(o, s, nil)
		for _, source := range []string{"host:a", "host:b"} {
			out.Take(&order.Item{Kind: order.Gap, Place: order.Start, Time: engine.NoTime, Clock: engine.LogClock{Source: source}}, order.End)
		}
		o.Finish()
		m, err := message.Open(o.Messages[0].Data)
		must(t, err)
		var got []string
		for e := (message.Entry{}); m.Next(&e); {
			var it order.Item
			it.Decode(&e.Record, 0)
			got = append(got, it.Clock.Source)
		}
		if !slices.Equal(got, want) {
			t.Errorf("with %q, got %q, want %q", more, got, want)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOutgoingOfFormat1(t *testing.T) {
	want := NewOutgoing("riffle", 2)
	want.Member, want.revision = 9, 3
	e := &engine.Event{
		Number: 1, Key: []byte("k"), At: 5, Source: "east:app.log", Line: 7, Text: []byte("k b"), Origin: 8, Fields: []engine.Field{{Name: "n", Value: []byte("v")}},
	}
	want.Add(1, ab, fleettest.RecordOf(order.Item{Event: e}), 6)
	want.Add(1, ab, fleettest.RecordOf(order.Item{Kind: order.Gap, Time: engine.NoTime}), 6)
	want.Finish()
	describe := func(data []byte) string {
		o, err := unmarshalOutgoing(data)
		must(t, err)
		m, err := message.Open(o.Messages[0].Data)
		must(t, err)
		text := fmt.Sprint(o.fleetName, o.Member, o.numbers, len(o.Messages), o.Messages[0].Partition, m.Header)
		for e := (message.Entry{}); m.Next(&e); {
			text += fmt.Sprint(m.Specs[e.Spec], e.Place, e.Record)
		}
		return fmt.Sprint(text, m.Bad)
	}
	if got, want := describe(fleettest.Released(t, "outgoing")), describe(want.marshal()); got != want || !strings.Contains(got, e.Source) {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzOutgoing(f *testing.F) {
	f.Add(fleettest.Released(f, "outgoing"))
	f.Fuzz(func(t *testing.T, data []byte) {
		o, err := unmarshalOutgoing(data)
		if err == nil && slices.ContainsFunc(o.Messages, func(m message.Message) bool { return m.Partition >= len(o.numbers) }) {
			t.Error("a message is for no partition")
		}
	})
}

func TestOnlyPartitionsThatHadEventsHearThatALogHasCaughtUp(t *testing.T) {
	const partitions = 4
	o, clock := NewOutgoing("riffle", partitions), engine.LogClock{Source: "host:a"}
	out := NewOutput(o, simulation.Spec("k", ""), nil)
	caughtUp := order.Item{Kind: order.CaughtUp, Clock: clock}
	event := order.Item{Kind: order.Event, Clock: clock, Event: &engine.Event{Key: []byte("k")}}
	for i, step := range []struct {
		item order.Item
		want int
	}{{caughtUp, partitions}, {caughtUp, 0}, {event, 1}, {caughtUp, 1}, {caughtUp, 0}} {
		o.Messages = nil
		out.Take(&step.item, order.End)
		o.Finish()
		if len(o.Messages) != step.want {
			t.Errorf("step %d is sent to %d partitions, want %d", i, len(o.Messages), step.want)
		}
	}
}

func TestAnOriginIsSentOnlyIfItsLabelWouldMislead(t *testing.T) {
	o := NewOutgoing("riffle", 1)
	out := NewOutput(o, simulation.Spec("k", ""), nil)
	file := origin.Origin{Host: "h:", Name: "otlp/a.log"}
	for _, from := range []origin.Origin{{Host: "h:", Name: "a:b.log"}, {Host: "h:", Name: "otlp/shop", GapGroup: "otlp"}, file} {
		out.Take(&order.Item{Kind: order.Naming, Clock: engine.LogClock{Source: from.Label()}, Origin: &from}, order.Start)
	}
	o.Finish()
	m, err := message.Open(o.Messages[0].Data)
	must(t, err)
	var e message.Entry
	var got order.Item
	if !m.Next(&e) || !got.Decode(&e.Record, 0) || got.Kind != order.Naming || *got.Origin != file {
		t.Fatalf("got %+v", got)
	}
	// The second release reads a ClockState without a time, and passes over the rest.
	if want := "\x03\x00\x06naming\x00\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01\x02h:\notlp/a.log\x00"; string(e.Extension) != want || m.Next(&e) {
		t.Errorf("got %q, want only %q", e.Extension, want)
	}
}
