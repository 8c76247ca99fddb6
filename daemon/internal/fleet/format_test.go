package fleet

import (
	"encoding/base64"
	"flag"
	"fmt"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/s2"
	"github.com/rogpeppe/go-internal/txtar"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

var writeFixtures = flag.Bool("write-fixtures", false, "write the fixtures of the current formats, if they are missing")

func recordOf(it order.Item) *order.Record {
	var r order.Record
	it.Encode(&r)
	return &r
}

func samples() map[string][]byte {
	o, limit := newOutgoing("riffle", 2), engine.Time(5)
	o.member, o.revision = 9, 3
	o.add(1, specID{"ab", "digest"}, recordOf(order.Item{Event: &engine.Event{Number: 1, Key: []byte("k"), At: 5, Source: "east:app.log", Line: 7, Text: []byte("k b"), Origin: 8,
		Fields: []engine.Field{{Name: "n", Value: []byte("v")}}}}), 6)
	o.add(1, specID{"ab", "digest"}, recordOf(order.Item{Kind: order.Gap, Time: engine.NoTime}), 6)
	o.finish()
	said := progress{current, members.Progress{Member: 9, Name: "east", Run: 1, Serial: 2, Specs: map[string]members.SpecProgress{"ab": {Watermark: &limit, CaughtUp: true, Latest: 4, Now: 6}}}}
	l := savedState{savedOffsets: savedOffsets{Position: 12}, Membership: members.NewMembership()}
	merger := members.Merger{Membership: &l.Membership, Silence: time.Hour}
	merger.SetRoutes(nil)
	merger.Progress(time.Unix(100, 0).UTC(), &said.Progress)
	own := l.Members[9].Specs["ab"]
	own.Offset, l.Members[9].Sent = nil, nil // the first release stored neither
	l.Members[9].Specs["ab"] = own
	var changes checkpoint.Changes
	checkpoint.PutJSON(&changes, lastKey, l)
	changes.Delete("gone")
	return map[string][]byte{
		"outgoing": o.marshal(), "progress": encode(said), "blob": encodeBlob(changes),
		"manifest": encode(manifest{current, "w/1", [][]uint64{{1, 2}}}), "roster": encode(savedRoster{current, map[string]uint64{"w/1": 4}}),
		"agreement": encode(agreement{current, 2, 3, map[string]specDigest{"ab": {"digest", "rules"}}, nil}),
	}
}

func described[D document](data []byte) string {
	var value D
	if err := decode(data, &value); err != nil {
		return err.Error()
	}
	return string(encode(value))
}

func describe(kind string, data []byte) string {
	switch kind {
	case "outgoing":
		o, err := unmarshalOutgoing(data)
		if err != nil {
			return err.Error()
		}
		text := fmt.Sprint(o.fleetName, o.member, o.numbers)
		for _, p := range o.messages {
			text += fmt.Sprint(" ", p.partition, describeMessage(p.data))
		}
		return text
	case "blob":
		changes, err := decodeBlob(data)
		var l savedState
		saved := checkpoint.Memory{}
		saved.Apply(changes)
		_, _ = checkpoint.GetJSON(saved, lastKey, &l) // a fault shows in what is described
		return fmt.Sprint(len(changes), err, l.Position, l.Members[9], l.Anchors)
	}
	return map[string]func([]byte) string{"progress": described[progress], "manifest": described[manifest], "roster": described[savedRoster], "agreement": described[agreement]}[kind](data)
}

func describeMessage(data []byte) string {
	m, err := open(data)
	if err != nil {
		return err.Error()
	}
	text := fmt.Sprint(m.header)
	var e entry
	for m.next(&e) {
		text += fmt.Sprint(m.specs[e.spec], e.place, e.Record)
		new(order.Item).Decode(&e.Record, 2)
	}
	return fmt.Sprint(text, m.Bad)
}

func TestFormat1(t *testing.T) {
	const fixture = "testdata/fleet-v1.txtar"
	if _, err := os.Stat(fixture); *writeFixtures && os.IsNotExist(err) {
		var archive txtar.Archive
		for kind, data := range samples() {
			archive.Files = append(archive.Files, txtar.File{Name: kind, Data: []byte(base64.StdEncoding.EncodeToString(data))})
		}
		if err := os.WriteFile(fixture, txtar.Format(&archive), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	archive, err := txtar.ParseFile(fixture)
	if err != nil || len(archive.Files) != len(samples()) {
		t.Fatal("the fixture is not whole:", err)
	}
	for _, file := range archive.Files {
		data, err := base64.StdEncoding.DecodeString(string(file.Data))
		if got, want := describe(file.Name, data), describe(file.Name, samples()[file.Name]); err != nil || got != want || len(got) < 30 {
			t.Errorf("%s: got %s, want %s", file.Name, got, want)
		}
	}
	if got := partitionOf(xxhash.Sum64String("orders"), []byte("17"), 1024); got != 624 {
		t.Error("the key has moved to partition", got)
	}
}

// An item's extension must reach this release whole, and mean nothing to one that knows only events and marks.
func TestExtensionsOfFormat1(t *testing.T) {
	const fixture = "testdata/fleet-v1-clocks.bin"
	clock := engine.LogClock{Source: "east:app.log", Name: "x", Skew: -7}
	items := []order.Item{
		{Kind: order.Event, Clock: clock, Time: 5, Event: &engine.Event{Number: 1, Key: []byte("k"), At: 12, Source: clock.Source, Text: []byte("k b")}},
		{Kind: order.ClockState, Clock: clock, Time: 13},
		{Kind: order.CaughtUp, Clock: clock, Time: 14, Wall: time.Unix(0, 15)},
	}
	if _, err := os.Stat(fixture); *writeFixtures && os.IsNotExist(err) {
		var d draft
		for _, it := range items {
			d.add(specID{"ab", "digest"}, recordOf(it), 6)
		}
		if err := os.WriteFile(fixture, d.finish(header{9, 1, 1}), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	data, _ := os.ReadFile(fixture)
	m, err := open(data)
	if err != nil {
		t.Fatal(err)
	}
	var e entry
	for _, want := range items {
		var got order.Item
		if !m.next(&e) || !got.Decode(&e.Record, 2) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	}
	var plain []string
	for m, _ = open(data); m.nextEntry(&e); {
		if e.Event.At != engine.NoTime || e.Event.Number != -2 {
			plain = append(plain, fmt.Sprint(e.Event.Number, "@", e.Event.At))
		}
	}
	if fmt.Sprint(plain) != "[1@5]" {
		t.Errorf("without extensions it has %q", plain)
	}
}

func TestNewerFormatsAreWaitedFor(t *testing.T) {
	_, message := open([]byte{formatVersion + 1})
	_, blob := decodeBlob([]byte{checkpoint.Version + 1})
	for _, err := range []error{message, blob, decode([]byte(`{"version":2,"specs":7}`), new(progress))} {
		if !isBehindTheFleet(err) {
			t.Error("got", err)
		}
	}
}

func FuzzWire(f *testing.F) {
	for _, data := range samples() {
		f.Add(data)
	}
	o, _ := unmarshalOutgoing(samples()["outgoing"])
	plain, _ := s2.Decode(nil, o.messages[0].data[1:])
	f.Add(plain)
	kinds := samples()
	f.Fuzz(func(t *testing.T, data []byte) {
		for kind := range kinds {
			describe(kind, data)
		}
		var changes checkpoint.Changes
		changes.Put("key", data)
		if got, err := decodeBlob(encodeBlob(changes)); err != nil || string(got[0].Value) != string(data) || got[0].Value == nil {
			t.Errorf("a blob gives %q, and %v", got, err)
		}
		describeMessage(append([]byte{formatVersion}, s2.Encode(nil, data)...))
	})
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
	var d draft
	for _, it := range items {
		d.add(specID{"ab", "digest"}, recordOf(it), 6)
	}
	written := d.finish(header{9, 1, 1})
	if _, err := os.Stat(fixture); *writeFixtures && os.IsNotExist(err) {
		if err := os.WriteFile(fixture, written, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	stored, _ := os.ReadFile(fixture)
	for _, data := range [][]byte{stored, written} {
		m, err := open(data)
		if err != nil {
			t.Fatal(err)
		}
		var e entry
		for _, want := range items {
			var got order.Item
			if !m.next(&e) || e.IsEvent() && !e.Event.Arrival {
				t.Fatal("an item is missing, or a stray would move the time of an earlier release")
			}
			if !got.Decode(&e.Record, 2) || !reflect.DeepEqual(got, want) {
				t.Fatalf("got %+v, want %+v", got, want)
			}
		}
	}
}
