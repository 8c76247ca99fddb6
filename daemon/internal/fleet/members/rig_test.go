package members_test

import (
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// silence is how long a fleetRig waits for a forwarder that says nothing.
const silence = 5 * time.Second

// fleetRig is a worker's partition with two forwarders. The rig's virtual clock is that of NATS.
type fleetRig struct {
	*testing.T
	now        time.Time
	spec       *spec.Spec
	judge      *judge.Judge
	found      []string
	remote     *members.Merger
	one, other *forwarder
}

// newEmptyRig has the spec "a b" with more keys of YAML, and has heard of no forwarder.
func newEmptyRig(t *testing.T, more string) *fleetRig {
	s, err := spec.Parse("ab", []byte("prefix: 'k=(?P<k>\\w+) '\nkey: k\nevents: {a: ^a, b: ^b}\nexpect: a b\n"+more))
	if err != nil {
		t.Fatal(err)
	}
	f := &fleetRig{T: t, now: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), spec: s}
	set := judge.NewSet(notice.NewBoard(zap.NewNop()), func(v *violation.Violation) { f.found = append(f.found, v.Kind+" "+v.Key["k"]) })
	set.IsInFleet = true
	if _, err := set.Replace([]*spec.Spec{s}); err != nil {
		t.Fatal(err)
	}
	f.judge = set.Judges[0]
	f.remote = &members.Merger{Membership: new(members.NewMembership()), Silence: silence}
	f.remote.SetRoutes([]*order.Sequencer{f.judge.Input})
	return f
}

// newFleetRig has heard of both forwarders, and they have caught up.
func newFleetRig(t *testing.T, more string) *fleetRig {
	f := newEmptyRig(t, more)
	f.one = &forwarder{fleet: f, id: 1, name: "one", latest: timeline.TimeOf(f.now)}
	f.other = &forwarder{fleet: f, id: 2, name: "other", latest: timeline.TimeOf(f.now)}
	f.run(2*time.Second, f.one, f.other)
	return f
}

// run lets time pass, with progress from some forwarders every second.
func (f *fleetRig) run(d time.Duration, heard ...*forwarder) {
	for range d / time.Second {
		f.now = f.now.Add(time.Second)
		for _, from := range heard {
			from.report()
		}
	}
}

// expect takes the violations so far, each as "KIND KEY".
func (f *fleetRig) expect(want ...string) {
	f.Helper()
	if !slices.Equal(f.found, want) {
		f.Fatalf("at %s got %q, want %q", f.now.Format(time.TimeOnly), f.found, want)
	}
}

// event is written now, and dated by a clock that is off by d.
func (f *fleetRig) event(source string, d time.Duration, message string) *order.Item {
	var result spec.Result
	spec.NewMatcher(f.spec).Match(spec.Input{Source: source, Lines: [][]byte{[]byte(message)}}, &result)
	e := result.Specs[0].Hits[0].Event
	e.At = timeline.TimeOf(f.now.Add(d))
	return &order.Item{Kind: order.Event, Place: order.Place{At: e.At}, Event: &e, Clock: engine.LogClock{Source: source}, Wall: f.now}
}

type forwarder struct {
	fleet           *fleetRig
	id, serial      uint64
	sent, announced uint64
	name            string
	latest          engine.Time
	// off is its wall clock less that of NATS.
	off time.Duration
	// mayHaveUnread keeps it from saying that it has caught up.
	mayHaveUnread bool
}

func (w *forwarder) report() {
	f := w.fleet
	w.serial++
	progress := members.SpecProgress{CaughtUp: !w.mayHaveUnread, Latest: w.latest, Now: timeline.TimeOf(f.now.Add(w.off))}
	f.remote.Progress(f.now, &members.Progress{
		Member: w.id, Name: w.name, Run: 1, Serial: w.serial, Sent: w.sent, Announced: w.announced,
		Specs: map[string]members.SpecProgress{f.spec.Name: progress},
	})
	w.announced = w.sent
}

func (w *forwarder) send(it *order.Item) {
	w.fleet.remote.Take(0, it, w.fleet.remote.Member(w.id), w.fleet.now)
}

// write sends an event that is dated d from now, by the clock of NATS.
func (w *forwarder) write(d time.Duration, message string) {
	it := w.fleet.event(w.name+":log", d, message)
	w.latest = max(w.latest, it.Event.At)
	w.send(it)
}

// catchUp says that its log was read to the end when its wall clock, and the log's, showed d from now.
func (w *forwarder) catchUp(d time.Duration) {
	wall := w.fleet.now.Add(d)
	w.send(&order.Item{
		Kind: order.CaughtUp, Place: order.Place{At: timeline.TimeOf(wall)},
		Clock: engine.LogClock{Source: w.name + ":log"}, Time: timeline.TimeOf(wall), Wall: wall,
	})
}
