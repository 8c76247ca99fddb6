package merge_test

import (
	"strings"
	"testing"
	"time"
)

// The leap to the third zone looks like two hours of silence on both of the others.
func TestEvenlySpacedZonesAreNoSilence(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m", "app")
	r.logs["app"].write(
		at("10:00:00", "k=middle a"), at("08:00:01", "k=west a"), at("08:00:02", "k=west b"),
		at("12:00:03", "k=east a"), at("10:00:04", "k=middle b"), at("12:00:05", "k=east b"),
	)
	r.finish()
	r.expect()
}

// No line comes back, and the log's lag is not known yet, but the future cannot have passed.
func TestABacklogThatEndsInTheFutureFiresNoDeadline(t *testing.T) {
	r := newRig(t, live, "timeout: 10m")
	r.open("app").write(r.off(-time.Second, "k=1 a"), r.off(year, "k=2 a"), r.off(year, "k=2 b"))
	r.wait(9 * time.Minute)
	r.expect()
	r.wait(2 * time.Minute)
	r.expect("timeout 1")
}

func TestALeapInAPipe(t *testing.T) {
	// A pipe has no time of its last write, and no end that is sure to come.
	pipe := func(r *rig, lines ...string) {
		b := r.logs["pipe"].batch(lines)
		b.Written = time.Time{}
		r.logs["pipe"].send(b)
	}
	t.Run("waits for a slow writer to come back", func(t *testing.T) {
		r := newRig(t, finished, "timeout: 1m", "pipe")
		pipe(r, at("01:00:00", "k=1 a"), at("09:00:00", "k=2 a"))
		r.wait(9 * time.Second)
		pipe(r, at("01:00:01", "k=1 b"), at("01:00:02", "k=2 b"))
		r.finish()
		r.expect()
	})
	t.Run("is a silence if the writer says no more", func(t *testing.T) {
		r := newRig(t, finished, "timeout: 1m", "pipe")
		pipe(r, at("01:00:00", "k=1 a"), at("09:00:00", "k=2 a"))
		r.wait(11 * time.Second)
		r.expect("timeout 1")
	})
}

// The answer may have been written at any time between its neighbours.
func TestAnotherLogDoesNotTimeOutAKeyWhoseAnswerIsMisdated(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m", "app", "other")
	r.logs["app"].write(at("10:00:00", "k=1 a"), "2062-01-01T00:00:00Z k=1 b", at("10:30:00", "k=2 a"), at("10:30:01", "k=2 b"))
	r.logs["other"].write(at("10:10:00", "k=3 a"), at("10:10:01", "k=3 b"))
	r.finish()
	r.expect()
}

// If it stayed two hours back, its answer would come before the other log's request.
func TestAClockAheadThatOutlastsTheOthersIsMergedByItsOwnTimes(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m", "app", "other")
	r.logs["app"].write(
		at("08:00:00", "k=1 a"), at("10:00:01", "k=2 a"), at("08:00:02", "k=1 b"), at("10:00:03", "k=2 b"),
		at("10:03:00", "k=3 a"), at("10:03:01", "k=3 b"), at("10:05:01", "k=4 b"),
	)
	r.logs["other"].write(at("10:05:00", "k=4 a"))
	r.finish()
	r.expect()
}

func TestALeapInALiveBacklogWaitsForTheNextBatch(t *testing.T) {
	r := newRig(t, live, "timeout: 1m")
	r.open("app").backlog(at("01:00:00", "k=1 a"), at("09:00:00", "k=2 a"))
	r.wait(9 * time.Second)
	r.logs["app"].write(at("01:00:01", "k=1 b"), at("01:00:02", "k=2 b"))
	r.wait(time.Minute)
	r.expect()
}

func TestALookAheadThroughLongLinesIsBounded(t *testing.T) {
	r := newRig(t, finished, "", "app")
	line := at("10:00:00", "k=1 b ") + strings.Repeat("x", 1<<20)
	for sent := range 10 {
		if len(r.found) > 0 != (sent == 9) {
			t.Fatalf("after %d MiB it has found %q", sent, r.found)
		}
		r.logs["app"].write(line)
	}
}
