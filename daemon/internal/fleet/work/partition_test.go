package work

import (
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"riffle/daemon/internal/devtools/simulation"
	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/fleettest"
	"riffle/daemon/internal/fleet/forward"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

// scriptedFleet is a simulated one whose messages a test writes itself. All of them are for partition 0.
type scriptedFleet struct {
	*simulatedFleet
	t      *testing.T
	outs   map[uint64]*forward.Outgoing
	serial uint64
}

// newScriptedFleet has the specs k, whose keys span hosts, and j, which has one_log.
func newScriptedFleet(t *testing.T) *scriptedFleet {
	specs := simulation.NewSpecs(simulation.Spec("k", ""), simulation.Spec("j", "one_log: true\nwarmup: 1m\nreorder: 10s"))
	f := &scriptedFleet{simulatedFleet: newSimulatedFleet(rand.New(rand.NewPCG(1, 0)), &simulation.History{}, specs, 0), t: t, outs: map[uint64]*forward.Outgoing{}}
	f.intake.maxHeld = 1
	f.takeOver(0)
	return f
}

func (f *scriptedFleet) send(member uint64, spec int, it order.Item) {
	if f.outs[member] == nil {
		f.outs[member] = forward.NewOutgoing("riffle", 1)
		f.outs[member].Member = member
	}
	out := f.outs[member]
	out.Add(0, f.intake.specs[spec].id, fleettest.RecordOf(it), engine.Time(f.now.UnixNano()))
	out.Finish()
	f.store(0, out.Messages[0].Data)
	out.Messages = nil
}

func (f *scriptedFleet) sendEvent(member uint64, spec, event int, key string) {
	source := fmt.Sprint("host", member, ":log")
	e := &engine.Event{Number: event, Key: []byte(key), At: engine.Time(f.now.UnixNano()), Source: source}
	f.send(member, spec, order.Item{Event: e, Clock: engine.LogClock{Source: source}})
}

// pass lets time go by, with progress from some forwarders every second.
func (f *scriptedFleet) pass(d time.Duration, forwarders ...uint64) {
	for range d / time.Second {
		f.now = f.now.Add(time.Second)
		f.serial++
		now := engine.Time(f.now.UnixNano())
		said := members.SpecProgress{CaughtUp: true, Latest: now, Now: now}
		for _, member := range forwarders {
			f.store(message.OfProgress, fleet.Encode(message.Progress{Versioned: fleet.Current, Progress: members.Progress{
				Member: member, Name: fmt.Sprint("host", member), Run: 1, Serial: f.serial, Specs: map[string]members.SpecProgress{"k": said, "j": said},
			}}))
		}
	}
}

// The fixture has a deferred member, a branch with a held event, and a log's warmup window.
func TestACheckpointWithOffsetsAndBranches(t *testing.T) {
	const fixture, k, j, a, b = "testdata/partition-v1-branches.bin", 0, 1, 0, 1
	f := newScriptedFleet(t)
	f.pass(5*time.Second, 1, 2)
	f.send(1, j, order.Item{Kind: order.Gap, Time: engine.NoTime, Clock: engine.LogClock{Source: "host1:log"}})
	f.pass(15*time.Second, 1, 2)
	f.sendEvent(1, j, a, "held")
	f.pass(time.Second, 1)
	f.sendEvent(1, k, a, "filler")
	f.pass(time.Second, 1)
	f.sendEvent(1, k, b, "deferred")
	f.sendEvent(1, j, b, "joined")
	blob, err := os.ReadFile(fixture)
	must(t, err)
	changes, err := store.DecodeBlob(blob)
	must(t, err)
	p := f.partitions[0]
	p.saved.Apply(changes)
	f.takeOver(0)
	if !p.offsets.isDeferred(1) || p.judges.Judges[j].Input.Held() != 1 {
		t.Fatalf("the fixture has the offsets %+v", p.offsets)
	}

	f.sendEvent(2, j, b, "stray")
	f.pass(time.Minute, 1, 2)
	must(t, f.deliver())
	var got []string
	for _, alarm := range f.Alarms {
		got = append(got, alarm.Kind+" "+alarm.Key["k"])
	}
	slices.Sort(got)
	if want := []string{"timeout filler", "timeout held", "unexpected deferred", "unexpected stray"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSavedStateOfFormat1(t *testing.T) {
	changes, err := store.DecodeBlob(fleettest.Released(t, "blob"))
	must(t, err)
	saved := checkpoint.Memory{}
	saved.Apply(changes)
	var got savedState
	_, err = checkpoint.GetJSON(saved, store.LastKey, &got)
	must(t, err)

	want := savedState{savedOffsets: savedOffsets{Position: 12}, Membership: members.NewMembership()}
	merger := members.Merger{Membership: &want.Membership, Silence: time.Hour}
	merger.SetRoutes(nil)
	var said message.Progress
	must(t, fleet.Decode(fleettest.Released(t, "progress"), &said))
	merger.Progress(time.Unix(100, 0).UTC(), &said.Progress)
	own := want.Members[9].Specs["ab"]
	own.Offset, want.Members[9].Sent = nil, nil // the first release stored neither
	want.Members[9].Specs["ab"] = own
	if !reflect.DeepEqual(got, want) || len(changes) != 2 || own.Watermark != 5 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
