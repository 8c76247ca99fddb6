package fleet

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"riffle/daemon/internal/devtools/simulation"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

// scriptedFleet is a simulated one whose messages a test writes itself. All of them are for partition 0.
type scriptedFleet struct {
	*simulatedFleet
	t      *testing.T
	outs   map[uint64]*outgoing
	serial uint64
}

// newScriptedFleet has the specs k, whose keys span hosts, and j, which has one_log.
func newScriptedFleet(t *testing.T) *scriptedFleet {
	specs := simulation.NewSpecs(simulation.Spec("k", ""), simulation.Spec("j", "one_log: true\nwarmup: 1m\nreorder: 10s"))
	f := &scriptedFleet{simulatedFleet: newSimulatedFleet(rand.New(rand.NewPCG(1, 0)), &simulation.History{}, specs, 0), t: t, outs: map[uint64]*outgoing{}}
	f.intake.maxHeld = 1
	f.takeOver(0)
	return f
}

func (f *scriptedFleet) send(member uint64, spec int, it order.Item) {
	if f.outs[member] == nil {
		f.outs[member] = newOutgoing("riffle", 1)
		f.outs[member].member = member
	}
	out := f.outs[member]
	out.add(0, f.intake.specs[spec].id, recordOf(it), engine.Time(f.now.UnixNano()))
	out.finish()
	f.store(0, out.messages[0].data)
	out.messages = nil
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
			f.store(ofProgress, encode(progress{current, members.Progress{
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
	if _, err := os.Stat(fixture); *writeFixtures && os.IsNotExist(err) {
		must(t, f.deliver())
		var barrier checkpoint.Barrier
		f.partitions[0].gather(&barrier)
		must(t, os.WriteFile(fixture, encodeBlob(barrier.Changes), 0o644))
	}
	blob, err := os.ReadFile(fixture)
	must(t, err)
	changes, err := decodeBlob(blob)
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
