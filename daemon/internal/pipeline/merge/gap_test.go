package merge_test

import (
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/order"
)

// A log that never had an event is unlikely to have lost the answers to another's.
func TestAGapBeforeALogsFirstEventHidesNoTimeoutOfAnother(t *testing.T) {
	r := newRig(t, live, "timeout: 10s\nwarmup: 1m")
	lost, other := r.open("lost"), r.open("other")
	lost.gap(at("11:00:00", "k=0 a"), at("11:00:01", "k=0 b"))
	other.write(at("10:00:00", "k=1 a"), at("10:05:00", "k=2 a"), at("10:05:01", "k=2 b"))
	r.wait(time.Minute)
	r.expect("timeout 1")
}

// If the window opened with the first deadline after the gap, it would still cover the stray answer.
func TestADeadlineDoesNotPutOffWarmup(t *testing.T) {
	r := newRig(t, live, "timeout: 50s\nwarmup: 1m", "app")
	r.logs["app"].write(r.off(0, "k=0 a"))
	r.logs["app"].gap()
	r.wait(70 * time.Second)
	r.logs["app"].write(r.off(0, "k=1 b"))
	r.expect("unexpected 1")
}

// The answer may be among the lost lines, whichever clock says that it is overdue.
func TestASecondClockFiresNoDeadlineWithinAGap(t *testing.T) {
	r := newRig(t, live, "timeout: 10s\nwarmup: 1m", "lost", "other")
	r.logs["lost"].write(r.off(0, "k=0 a"), r.off(0, "k=0 b"))
	r.restart(time.Minute, "lost", "other")
	r.logs["other"].write(
		at("12:00:05", "k=1 a"),
		at("10:00:06", "k=2 a"), at("10:00:07", "k=2 b"), at("10:00:55", "k=3 a"), at("10:00:56", "k=3 b"),
	)
	r.logs["lost"].gap()
	r.wait(time.Minute)
	r.expect()
}

// A log that is still behind can keep a tick short of the gap's end.
func TestTheWallClockFiresNoDeadlineWithinAGap(t *testing.T) {
	r := newRig(t, live, "timeout: 10s\nwarmup: 1m")
	input, request := r.judge.Input, r.event("app", 5*time.Second, "k=1 a")
	r.now = noon.Add(time.Minute)
	input.Take(&order.Item{Kind: order.Gap, Place: order.Start, Time: timeOf(r.now)}, order.Start)
	input.Take(request, order.Start)
	input.Tick(timeOf(noon.Add(30*time.Second)), r.now)
	r.expect()
}

func TestAnotherLogsBacklogDoesNotUseUpWarmup(t *testing.T) {
	for _, rules := range []string{"one_log: true", "one_log: false", "reorder: 2s"} {
		t.Run(rules, func(t *testing.T) {
			r := newRig(t, live, rules+"\nwarmup: 1m\ntimeout: 65s")
			lost, other := r.open("lost"), r.open("other")
			lost.gap()
			other.write(at("10:00:00", "k=1 a"), at("10:00:05", "k=1 b"), at("10:05:00", "k=1 a"), at("10:05:05", "k=1 b"))
			other.write(r.off(0, "k=stuck a"))
			r.wait(50 * time.Second)
			lost.write(r.off(0, "k=2 b"))
			r.wait(20 * time.Second)
			lost.write(r.off(0, "k=3 b"))
			r.wait(5 * time.Second)
			r.expect("timeout stuck", "unexpected 3")
		})
	}
}

// On a busy machine, a batch can be sent before the one with the gap is admitted.
func TestABatchThatWaitedBehindAGapGetsNoMoreWarmupThanTheSpecHas(t *testing.T) {
	for rules, want := range map[string][]string{"": {"unexpected 2", "unexpected 3"}, "warmup: 1s": {"unexpected 3"}} {
		t.Run(rules, func(t *testing.T) {
			r := newRig(t, live, "timeout: 1m\n"+rules)
			lost, other := r.open("lost"), r.open("other")
			waited := lost.batch([]string{r.off(0, "k=2 b")})
			later := r.off(1500*time.Millisecond, "k=3 b")
			r.now = r.now.Add(1500 * time.Millisecond)
			lost.gap()
			other.write(r.off(-3*time.Second, "k=1 a"), r.off(-2*time.Second, "k=1 b"))
			lost.send(waited)
			lost.write(later)
			r.wait(time.Second)
			r.expect(want...)
		})
	}
}
