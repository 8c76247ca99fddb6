package work

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/devtools/simulation"
	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/forward"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/service"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
)

const (
	simulatedPartitions = 2
	simulatedHeartbeat  = time.Second
	// Few histories are longer than long.
	long = 10 * time.Minute
)

// simulatedFleet has a forwarder for each log, and the real messages and partitions. Its stream is a slice.
type simulatedFleet struct {
	*simulation.Outcome
	rng        *rand.Rand
	specs      simulation.Specs
	now        time.Time
	intake     *intake
	forwarders []*simulatedForwarder
	partitions []*simulatedPartition
	stream     []*message.Message
	// unencoded has the progress of those messages that have no data.
	unencoded map[*message.Message]*message.Progress
	// The first forwarder neither reads nor publishes from cutOff until reconnected.
	cutOff, reconnected time.Time
	// seeks counts the times that the feed was moved.
	seeks int
	// mostHeldWhileCutOff is the most events that one judge has held.
	mostHeldWhileCutOff int
}

type simulatedForwarder struct {
	host *simulation.Host
	out  *forward.Outgoing
	name string
	// clockError is what its machine's clock is off by.
	clockError         time.Duration
	serial             uint64
	step, acknowledged time.Time
	publication        time.Time
}

type simulatedPartition struct {
	*partition
	saved checkpoint.Memory
}

func newSimulatedFleet(rng *rand.Rand, h *simulation.History, specs simulation.Specs, firstError time.Duration) *simulatedFleet {
	f := &simulatedFleet{Outcome: simulation.NewOutcome(), rng: rng, specs: specs, now: simulation.Began, unencoded: map[*message.Message]*message.Progress{}}
	env := &service.Env{Logger: zap.NewNop(), Board: f.Board, Reporter: jsonlog.NewReporter(io.Discard, zap.NewNop(), f.Board)}
	shared := newCommon(env, &config.Config{Specs: specs.List, Fleet: &config.Fleet{Partitions: simulatedPartitions, Silence: time.Hour, Founding: 2 * simulatedHeartbeat}})
	f.intake = &intake{common: shared, owned: &owned{common: shared, partitions: map[int]*partition{}}}
	for number := range simulatedPartitions {
		f.partitions = append(f.partitions, &simulatedPartition{saved: checkpoint.Memory{}})
		f.takeOver(number)
	}
	for i, lines := range h.Logs {
		one := &simulatedForwarder{out: forward.NewOutgoing("riffle", simulatedPartitions), step: f.now}
		one.publication = f.now.Add(time.Duration(rng.Int64N(int64(simulatedHeartbeat))))
		one.out.Member, one.name = uint64(i+1), fmt.Sprint(i)
		if i == 0 {
			one.clockError = firstError
		}
		lines = slices.Clone(lines)
		for at := range lines {
			lines[at].Written = lines[at].Written.Add(one.clockError)
		}
		setup := simulation.Setup{Name: fmt.Sprint(i, ":"), Logs: [][]simulation.Line{lines}, Specs: specs.List, Matcher: specs.Matcher, Board: f.Board, Live: true}
		for _, s := range specs.List {
			setup.Outputs = append(setup.Outputs, forward.NewOutput(one.out, s, f.Board))
		}
		one.host = simulation.NewHost(rng, setup, f.now.Add(one.clockError))
		f.forwarders = append(f.forwarders, one)
	}
	return f
}

// takeOver has a partition start from its last checkpoint.
func (f *simulatedFleet) takeOver(number int) {
	p := f.partitions[number]
	p.partition = newPartition(f.intake.common, number, nil)
	f.intake.owned.partitions[number] = p.partition
	p.judges = judge.NewSet(f.Board, func(v *violation.Violation) { f.Report(v, f.now) })
	p.judges.Owns = p.owns
	p.judges.IsInFleet = true
	if _, err := p.load(p.saved); err != nil {
		panic(err)
	}
	f.intake.fed = nil
	for _, each := range f.partitions {
		f.intake.fed = append(f.intake.fed, each.partition)
	}
	f.intake.seek(f.intake.firstNeeded())
}

func (f *simulatedFleet) isFirstCutOff() bool {
	return !f.now.Before(f.cutOff) && f.now.Before(f.reconnected)
}

func (f *simulatedFleet) isCutOff(one *simulatedForwarder) bool {
	return one == f.forwarders[0] && f.isFirstCutOff()
}

func (f *simulatedFleet) store(partition int, data []byte) {
	f.stream = append(f.stream, &message.Message{Mark: message.Mark{Sequence: uint64(len(f.stream) + 1), Stored: f.now}, Partition: partition, Data: data})
}

// storeProgress encodes only some, since JSON would take most of a simulation's time.
func (f *simulatedFleet) storeProgress(said message.Progress) {
	if len(f.stream)%31 == 0 {
		f.store(message.OfProgress, fleet.Encode(said))
		return
	}
	f.store(message.OfProgress, nil)
	f.unencoded[f.stream[len(f.stream)-1]] = &said
}

func (f *simulatedFleet) take(m *message.Message) {
	if said := f.unencoded[m]; said != nil {
		f.intake.takeDecoded(m, said)
	} else {
		f.intake.take(m)
	}
}

func (f *simulatedFleet) publish(one *simulatedForwarder) {
	own := f.now.Add(one.clockError)
	one.out.Finish()
	for _, p := range one.out.Messages {
		f.store(p.Partition, p.Data)
	}
	one.out.Messages = nil
	one.serial++
	said := members.Progress{Member: one.out.Member, Name: one.name, Run: 1, Serial: one.serial, Specs: map[string]members.SpecProgress{}}
	for _, r := range one.host.Routes {
		said.Specs[r.Spec.Name] = members.ProgressOf(r, one.acknowledged, own)
	}
	f.storeProgress(message.Progress{Versioned: fleet.Current, Progress: said})
	one.acknowledged = own
	one.host.Survey(own)
	one.step = f.now
}

func (f *simulatedFleet) judge() error {
	for number, p := range f.partitions {
		// A history that a fault has made hours long is nearly all heartbeats.
		switch f.rng.IntN(60 * (1 + int(f.now.Sub(simulation.Began)/long))) {
		case 0:
			f.takeOver(number)
		case 1, 2:
			var b checkpoint.Barrier
			p.changed = true
			p.gather(&b)
			p.saved.Apply(b.Changes)
		}
	}
	return f.deliver()
}

// deliver stands in for the feed, until no partition needs any more of the stream.
func (f *simulatedFleet) deliver() error {
	w := f.intake
	for w.halt == nil {
		if !w.staysOnCourse() {
			f.seeks++
			w.seek(w.firstNeeded())
		}
		if w.reached == uint64(len(f.stream)) {
			return nil
		}
		// The real worker steers only now and then.
		for range 1 + f.rng.IntN(4) {
			if w.reached < uint64(len(f.stream)) {
				f.take(f.stream[w.reached])
			}
		}
		if f.isFirstCutOff() {
			f.mostHeldWhileCutOff = max(f.mostHeldWhileCutOff, w.fed[0].judges.Judges[0].Input.Held())
		}
	}
	return w.halt
}

func (f *simulatedFleet) run(until time.Time) error {
	for f.now.Before(until) {
		next := until
		for _, one := range f.forwarders {
			if f.isCutOff(one) {
				one.host.Pause(f.now.Add(one.clockError))
				one.step = f.reconnected
			}
			if !one.step.IsZero() && !one.step.After(f.now) {
				one.step = one.host.Step(f.now.Add(one.clockError))
				if !one.step.IsZero() {
					one.step = one.step.Add(-one.clockError)
				}
			}
			if !one.publication.After(f.now) {
				one.publication = f.now.Add(simulatedHeartbeat)
				if !f.isCutOff(one) {
					f.publish(one)
				}
				if err := f.judge(); err != nil {
					return err
				}
			}
			next = wakeup.Sooner(wakeup.Sooner(next, one.step), one.publication)
		}
		f.now = next
	}
	return nil
}

// exploreFleet leaves out the histories with long silences, which would be all heartbeats.
// One that the test itself makes long counts as several.
func exploreFleet(t *testing.T, layout simulation.Layout, test func(*rand.Rand, *simulation.History) error) {
	t.Parallel()
	for seed, done := *firstSeed, uint64(0); done < *histories; seed++ {
		rng := rand.New(rand.NewPCG(seed, 0))
		h := simulation.NewHistory(rng, layout)
		if h.Ended.Sub(simulation.Began) > long {
			continue
		}
		if err := test(rng, h); err != nil {
			t.Fatalf("with -seed %d -histories 1: %v\n%s", seed, err, h)
		}
		done += max(1, uint64(h.Ended.Sub(simulation.Began)/long))
	}
}

var (
	histories = flag.Uint64("histories", 12, "how many histories each simulation runs")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first history")

	simulatedSpecs = simulation.NewSpecs(simulation.Spec("k", ""), simulation.Spec("j", ""))
	jobSpecs       = simulation.NewSpecs(simulation.JobSpec())
	reorderedSpecs = simulation.NewSpecs(simulation.Spec("k", "reorder: 500ms"), simulation.Spec("j", "reorder: 500ms"))
)

func TestFleetEqualsCheckOnTidyLogs(t *testing.T) {
	exploreFleet(t, simulation.KeysSpanLogs, func(rng *rand.Rand, h *simulation.History) error {
		f := newSimulatedFleet(rng, h, reorderedSpecs, 0)
		err := f.run(h.Ended)
		got, want := slices.Sorted(slices.Values(f.Essence())), slices.Sorted(slices.Values(simulation.Check(rng, h, simulatedSpecs).Essence()))
		if err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("got %q, want %q", got, want)
		}
		return err
	})
}

func judgeTruly(f *simulatedFleet, h *simulation.History) error {
	h.HostError = f.forwarders[0].clockError
	err := f.run(h.Ended.Add(h.Lateness()))
	return cmp.Or(err, f.FalseAlarm(h), f.Missed(h, simulation.Stuck, simulation.Late, simulation.Unasked), f.Untimely(h, simulation.Margin))
}

func TestFleetOnUntidyLogs(t *testing.T) {
	for name, fault := range simulation.Faults {
		t.Run(name, func(t *testing.T) {
			exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
				fault(rng, h, rng.IntN(len(h.Logs)))
				return judgeTruly(newSimulatedFleet(rng, h, simulatedSpecs, 0), h)
			})
		})
	}
}

func TestFleetLearnsALoneBufferFromTheWallClock(t *testing.T) {
	exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
		simulation.LoneBuffer(rng, h, rng.IntN(len(h.Logs)))
		return judgeTruly(newSimulatedFleet(rng, h, simulatedSpecs, 0), h)
	})
}

func TestFleetOnJobs(t *testing.T) {
	faults := map[string]simulation.Fault{"tidy": simulation.InTurn()}
	for name, late := range simulation.LateWriting {
		faults[name] = simulation.InTurn(late, simulation.ShowLateness)
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := *firstSeed; seed < *firstSeed+*histories; seed++ {
				rng := rand.New(rand.NewPCG(seed, 0))
				jobs := simulation.NewJobs(rng)
				jobs.Everywhere(rng, fault)
				f := newSimulatedFleet(rng, jobs.History, jobSpecs, 0)
				err := f.run(jobs.Ended.Add(jobs.Lateness()))
				checked := simulation.Check(rng, jobs.History, jobSpecs)
				if err := cmp.Or(err, f.Untrue(jobs), f.Differs(checked)); err != nil {
					t.Fatalf("with -seed %d -histories 1: %v\n%s", seed, err, jobs)
				}
			}
		})
	}
}

func TestFleetWithAHostWhoseClockIsOff(t *testing.T) {
	for _, clockError := range []time.Duration{-2 * time.Hour, 2 * time.Hour, -40 * time.Second, 40 * time.Second, -20 * 365 * 24 * time.Hour} {
		t.Run(clockError.String(), func(t *testing.T) {
			exploreFleet(t, simulation.OneLogForEachKey, func(rng *rand.Rand, h *simulation.History) error {
				return judgeTruly(newSimulatedFleet(rng, h, simulatedSpecs, clockError), h)
			})
		})
	}
}

func TestFleetEqualsCheckOnConcurrentEvents(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*histories; seed++ {
		for _, more := range []string{"reorder: 1s", "", "one_log: true"} {
			ties := simulation.NewTies(rand.New(rand.NewPCG(seed, 0)), more)
			h := ties.History
			if ties.Specs.List[0].Rules.OneLog {
				h = ties.InOneStream()
			}
			rng := rand.New(rand.NewPCG(seed, 1))
			f := newSimulatedFleet(rng, h, ties.Specs, 0)
			err := f.run(h.Ended)
			got, want := f.Verdicts(), simulation.Check(rng, h, ties.Specs).Verdicts()
			if err != nil || !maps.Equal(got, want) {
				t.Fatalf("with -seed %d -histories 1 and %q: %v\ngot  %v\nwant %v\nwith the skew %s in\n%s", seed, more, err, got, want, ties.Skew, h)
			}
		}
	}
}
