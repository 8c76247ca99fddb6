package members_test

import (
	"fmt"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

func TestAFastForwardersEventsDoNotWaitForTheirDates(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s")
	f.one.off = time.Hour
	f.one.write(time.Hour, "k=1 b")
	f.run(3*time.Second, f.one, f.other)
	f.expect("unexpected 1")
}

// A line of the future does not show that the forwarder has sent all of the present.
func TestAFastForwarderIsStillWaitedFor(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s")
	f.one.off = time.Hour
	f.one.write(time.Hour, "k=0 a")
	f.one.write(time.Hour, "k=0 b")
	f.run(time.Second, f.one, f.other)
	f.run(time.Second)
	f.other.write(0, "k=1 b")
	f.other.report()
	f.one.write(-500*time.Millisecond, "k=1 a")
	f.run(time.Minute, f.one, f.other)
	f.expect()
}

func TestASlowForwardersKeysGetTheirWholeTimeout(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s")
	f.one.off, f.one.latest = -time.Hour, timeline.TimeOf(f.now.Add(-time.Hour))
	f.run(time.Second, f.one, f.other)
	f.one.write(-time.Hour, "k=1 a")
	f.one.catchUp(-time.Hour)
	f.run(9*time.Second, f.one, f.other)
	f.expect()
	f.run(4*time.Second, f.one, f.other)
	f.expect("timeout 1")
}

func TestADelayedMessageMakesNoTimeoutLate(t *testing.T) {
	const delay = 8 * time.Second
	f := newFleetRig(t, "timeout: 20s")
	f.run(delay)
	f.one.write(-delay, "k=1 a")
	f.one.catchUp(-delay)
	f.run(11*time.Second, f.one, f.other)
	f.expect()
	f.run(4*time.Second, f.one, f.other)
	f.expect("timeout 1")
}

func TestNoDeadlinePassesUntilEveryForwarderHasCaughtUp(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s")
	f.one.write(0, "k=1 a")
	f.other.mayHaveUnread = true
	f.run(time.Minute, f.one, f.other)
	f.expect()
	f.other.mayHaveUnread = false
	f.run(2*time.Second, f.one, f.other)
	f.expect("timeout 1")
}

// A forwarder has only caught up with its previous progress, so the worker must have heard that one too.
func TestNoDeadlinePassesByProgressThatFollowsALostOne(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s")
	f.one.write(0, "k=1 a")
	for range 20 {
		f.other.serial++
		f.run(time.Second, f.one, f.other)
	}
	f.expect()
	f.run(2*time.Second, f.one, f.other)
	f.expect("timeout 1")
}

// The answer may be in the silent forwarder's log.
func TestASilentForwarderIsAGap(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s\nwarmup: 1m")
	f.one.write(0, "k=1 a")
	f.run(2*time.Minute, f.one)
	f.expect()
	f.one.write(0, "k=2 a")
	f.run(15*time.Second, f.one)
	f.expect("timeout 2")
}

// Its request was answered, and the answer judged, while it was away.
func TestTheBacklogOfAForwarderThatReturnsRaisesNoAlarm(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s\nwarmup: 1m")
	f.run(2*silence, f.one)
	f.one.write(0, "k=1 b")
	f.run(2*time.Minute, f.one)
	f.other.mayHaveUnread = true
	f.run(time.Second, f.one, f.other)
	f.other.write(-2*time.Minute-2*time.Second, "k=1 a")
	f.other.mayHaveUnread = false
	f.run(time.Minute, f.one, f.other)
	f.expect()
}

func TestWarmupRunsFromTheGapInAQuietPartition(t *testing.T) {
	f := newFleetRig(t, "warmup: 1m")
	f.run(2*time.Minute, f.one)
	f.one.write(0, "k=1 b")
	f.run(3*time.Second, f.one)
	f.expect("unexpected 1")
}

// A container gets a new name at each start, and keeps its state.
func TestARenamedForwarderStillMovesItsOldKeysOn(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s\none_log: true")
	f.one.write(0, "k=1 a")
	f.one.write(0, "k=2 a")
	f.run(time.Second, f.one)
	f.one.name = "renamed"
	f.one.write(0, "k=2 b")
	f.run(15*time.Second, f.one)
	f.expect("timeout 1")
}

func TestForwardersOfOneNameWaitForEachOther(t *testing.T) {
	f := newFleetRig(t, "timeout: 2s\none_log: true")
	f.other.name = f.one.name
	f.run(time.Second, f.one, f.other)
	f.other.write(0, "k=1 a")
	f.other.mayHaveUnread = true
	f.run(time.Minute, f.one, f.other)
	f.expect()
}

// The heartbeat of a host that has died must still be missed.
func TestWithOneLogASilentHostsKeysTimeOutInTheEnd(t *testing.T) {
	f := newFleetRig(t, "timeout: 2s\none_log: true")
	f.other.write(0, "k=1 a")
	f.other.report()
	f.run(silence, f.one)
	f.expect()
	f.run(2*time.Second, f.one)
	f.expect("timeout 1")
}

// The message with the answer is gone, and so is the progress that followed it. No later message shows that by its number.
func TestAProgressThatIsMissingFromTheStreamIsAGap(t *testing.T) {
	for _, more := range []string{"", "one_log: true"} {
		f := newFleetRig(t, "timeout: 10s\nwarmup: 1m\n"+more)
		f.one.write(0, "k=1 a")
		f.one.sent = 1
		f.run(2*time.Second, f.one, f.other)
		f.one.sent, f.one.announced = 2, 2
		f.run(time.Minute, f.one, f.other)
		f.expect()

		f.one.write(0, "k=2 a")
		f.one.sent = 3
		f.run(15*time.Second, f.one, f.other)
		f.expect("timeout 2")
	}
}

// writeMany has a forwarder send events that begin keys, and then its progress.
func (w *forwarder) writeMany(count int, d time.Duration) {
	for key := range count {
		w.write(d, fmt.Sprint("k=", key, " a"))
	}
	w.report()
}

func (w *forwarder) isNeeded() bool { return w.fleet.remote.Needs(w.fleet.remote.Member(w.id)) }

// A machine that is set up again has a new forwarder under the old one's name.
func TestAFullWorkerDefersAForwarderThatWaitsForItsNamesake(t *testing.T) {
	f := newFleetRig(t, "one_log: true")
	f.judge.Input.MaxHeld = 1000
	f.other.name = f.one.name
	f.run(time.Second, f.one, f.other)
	f.run(time.Second, f.one)
	f.one.writeMany(20, 0)
	if f.one.isNeeded() || !f.other.isNeeded() {
		t.Error("a full worker needs the forwarder that is behind, and only that")
	}
	f.run(2*silence, f.one)
	if !f.one.isNeeded() {
		t.Error("the forwarder still waits for one that is silent")
	}
}

// Halfway to the foremost forwarder may be hours of events.
func TestAnOverrunWorkerNeedsOnlyTheSlowestForwarders(t *testing.T) {
	f := newFleetRig(t, "")
	f.judge.Input.MaxHeld = 1000
	f.remote.Silence = 2 * time.Hour
	busy := &forwarder{fleet: f, id: 3, name: "busy", latest: timeline.TimeOf(f.now), mayHaveUnread: true}
	busy.report()
	f.run(time.Hour, f.one)
	busy.writeMany(20, -50*time.Minute)
	if busy.isNeeded() || f.one.isNeeded() || !f.other.isNeeded() {
		t.Error("a worker that is over its limit takes events that it can only hold")
	}
}

func TestWithOneLogWarmupRunsByTheHostsOwnTime(t *testing.T) {
	const months = 90 * 24 * time.Hour
	f := newEmptyRig(t, "one_log: true\nwarmup: 10s")
	old := &forwarder{fleet: f, id: 1, name: "old", latest: timeline.TimeOf(f.now.Add(-months)), off: -months}
	joining := &forwarder{fleet: f, id: 2, name: "joining", latest: engine.NoTime}
	f.run(2*time.Second, old)
	joining.send(&order.Item{Kind: order.Gap, Place: order.Start, Time: engine.NoTime, Clock: engine.LogClock{Source: "joining:log"}})
	f.run(2*time.Second, old, joining)
	joining.write(0, "k=1 b")
	f.run(15*time.Second, old, joining)
	joining.write(0, "k=2 b")
	f.run(2*time.Second, old, joining)
	f.expect("unexpected 2")
}

func TestANewForwardersFirstEventsAreJudgedWhateverItsName(t *testing.T) {
	for _, name := range []string{"new", "new:1", "::1"} {
		f := newFleetRig(t, "one_log: true")
		joining := &forwarder{fleet: f, id: 3, name: name}
		joining.write(0, "k=1 b")
		f.run(3*time.Second, joining)
		f.expect("unexpected 1")
	}
}

func TestAForwarderThatIsGoneForLongerThanRetentionIsForgotten(t *testing.T) {
	for _, more := range []string{"timeout: 10s", "timeout: 10s\none_log: true"} {
		f := newFleetRig(t, more)
		f.remote.Retention = time.Minute
		f.other.write(0, "k=1 a")
		f.run(time.Second, f.one, f.other)
		f.run(time.Minute, f.one)
		f.remembers(2)
		f.run(time.Second, f.one)
		f.remembers(1)
		f.expect("timeout 1")
	}
}

// Only that forwarder's silence makes its host's time pass.
func TestAForwarderIsRememberedUntilItsKeysHaveTimedOut(t *testing.T) {
	f := newFleetRig(t, "timeout: 5m\none_log: true")
	f.remote.Retention = time.Minute
	f.other.write(0, "k=1 a")
	f.run(time.Second, f.one, f.other)
	f.run(4*time.Minute, f.one)
	f.remembers(2)
	f.run(time.Minute+2*time.Second, f.one)
	f.expect("timeout 1")
	f.remembers(1)
}

// A machine that is set up again always has keys under the old forwarder's name.
func TestAForwarderIsForgottenIfItsNamesakeGoesOn(t *testing.T) {
	f := newFleetRig(t, "timeout: 5m\none_log: true")
	f.remote.Retention = time.Minute
	f.other.name = f.one.name
	f.other.write(0, "k=1 a")
	f.run(time.Second, f.one, f.other)
	f.run(2*time.Minute, f.one)
	f.remembers(1)
	f.run(4*time.Minute, f.one)
	f.expect("timeout 1")
}

func TestAForgottenForwarderReturnsAfterAGap(t *testing.T) {
	f := newFleetRig(t, "timeout: 10s\nwarmup: 1m")
	f.remote.Retention = time.Minute
	f.other.sent = 1
	f.run(time.Second, f.one, f.other)
	f.run(2*silence, f.one)
	f.one.write(0, "k=1 b")
	f.run(2*time.Minute, f.one)
	f.remembers(1)
	f.other.mayHaveUnread = true
	f.run(time.Second, f.one, f.other)
	f.other.write(-2*time.Minute-2*time.Second, "k=1 a")
	f.other.mayHaveUnread = false
	f.run(time.Minute, f.one, f.other)
	f.expect()
}

func (f *fleetRig) remembers(forwarders int) {
	f.Helper()
	if len(f.remote.Members) != forwarders {
		f.Fatalf("at %s it knows %d forwarders, and not %d", f.now.Format(time.TimeOnly), len(f.remote.Members), forwarders)
	}
}
