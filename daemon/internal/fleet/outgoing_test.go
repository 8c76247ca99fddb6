package fleet

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"slices"
	"testing"

	"riffle/daemon/internal/pipeline/order"
	"riffle/engine"
)

var ab = specID{"ab", "digest"}

// noise is text that does not compress.
func noise(size int) []byte {
	text := make([]byte, size)
	_, _ = rand.Read(text) // it never fails
	return text
}

// keysIn returns the keys in a partition's messages, and fails unless those are numbered from first and keep to the limit.
func keysIn(t *testing.T, o *outgoing, partition int, first uint64) (keys []string) {
	t.Helper()
	next := first
	for _, p := range o.messages {
		if p.partition != partition {
			continue
		}
		m, err := open(p.data)
		if err != nil || m.number != next || len(p.data) > o.limit {
			t.Fatalf("message %d has %d bytes and the header %+v: %v", next, len(p.data), m, err)
		}
		next++
		for e := (entry{}); m.next(&e); {
			keys = append(keys, string(e.Event.Key))
		}
	}
	if o.numbers[partition] != next-1 {
		t.Errorf("the last number is %d, and the last message has %d", o.numbers[partition], next-1)
	}
	return keys
}

func TestMessagesThatAreTooLargeAreMadeAgain(t *testing.T) {
	o := newOutgoing("riffle", 2)
	var want [2][]string
	add := func(partition, count int) {
		for range count {
			key := fmt.Sprint(len(want[partition]))
			want[partition] = append(want[partition], key)
			o.add(partition, ab, recordOf(order.Item{Event: &engine.Event{Key: []byte(key), Text: noise(300)}}), 0)
		}
		o.finish()
	}
	add(0, 1)
	add(0, 100)
	add(1, 2)
	add(0, 1)
	untouched := []message{o.messages[0], o.messages[2]}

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
		if !slices.ContainsFunc(o.messages, func(now message) bool { return bytes.Equal(now.data, p.data) }) {
			t.Errorf("message %d has changed", i)
		}
	}
}

func TestAnEventIsCutBeforeItIsDropped(t *testing.T) {
	for name, c := range map[string]struct {
		limit, key, text, field int
		want                    fit
	}{
		"usual":                 {maxMessage, 10, 100, 10, whole},
		"more than is shown":    {maxMessage, 10, 1 << 20, 1 << 20, whole},
		"a small max_payload":   {4000, 10, 10_000, 10_000, shortened},
		"a key that cannot fit": {4000, 4000, 0, 0, tooLarge},
	} {
		o := newOutgoing("riffle", 1)
		o.limit = c.limit
		e := &engine.Event{Key: noise(c.key), Text: noise(c.text), Fields: []engine.Field{{Name: "f", Value: noise(c.field)}}}
		got := o.add(0, ab, recordOf(order.Item{Event: e}), 0)
		o.finish()
		if isSent := len(keysIn(t, o, 0, 1)) == 1; got != c.want || isSent == (got == tooLarge) || len(e.Fields[0].Value) != c.field {
			t.Errorf("%s: the outcome is %d, and the batch's field has %d bytes", name, got, len(e.Fields[0].Value))
		}
	}
}

// While one_log is being turned on, a worker may have it and a forwarder not.
func TestAGapThatStandsForSeveralLogsNamesNone(t *testing.T) {
	for more, want := range map[string][]string{"": {""}, "one_log: true": {"host:a", "host:b"}} {
		o, s := newOutgoing("riffle", 1), specsWith(more).List[0]
		out := newOutput(o, s, nil)
		for _, source := range []string{"host:a", "host:b"} {
			out.Take(&order.Item{Kind: order.Gap, Place: order.Start, Time: engine.NoTime, Clock: engine.LogClock{Source: source}}, order.End)
		}
		o.finish()
		m, err := open(o.messages[0].data)
		must(t, err)
		var got []string
		for e := (entry{}); m.next(&e); {
			var it order.Item
			it.Decode(&e.Record, 0)
			got = append(got, it.Clock.Source)
		}
		if !slices.Equal(got, want) {
			t.Errorf("with %q, got %q, want %q", more, got, want)
		}
	}
}
