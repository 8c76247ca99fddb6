package merge_test

import (
	"testing"
	"time"
)

// Taken for a step back, the request would stay behind its answer.
func TestDisorderWithinReorderIsNoSecondClock(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m\nreorder: 30s", "app")
	r.logs["app"].write(at("10:00:20", "k=1 b"), at("10:00:00", "k=1 a"))
	r.finish()
	r.expect()
	r.notices()
}

// The warning is what tells the user that reorder may be too short.
func TestDisorderBeyondReorderIsWarnedOf(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m\nreorder: 5s", "app")
	r.logs["app"].write(at("10:00:20", "k=1 b"), at("10:00:00", "k=1 a"))
	r.finish()
	r.notices("late 1 app:2")
}

// Placed at its log's previous event, the answer would be sorted before the request.
func TestALiveStepBackIsSortedByWhenItWasWritten(t *testing.T) {
	r := newRig(t, live, "timeout: 1m\nreorder: 5s", "app", "other")
	r.logs["app"].write(r.off(0, "k=0 a"), r.off(0, "k=0 b"))
	r.wait(time.Minute)
	r.logs["other"].write(r.off(0, "k=1 a"))
	r.wait(time.Second)
	r.logs["app"].write(r.off(-2*time.Hour, "k=1 b"))
	r.wait(2 * time.Minute)
	r.expect()
}

// The request's time is only a guess, so the order of the lines is the better evidence.
func TestNoEventIsSortedBeforeAMisdatedOneThatItFollows(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m\nreorder: 5s", "app")
	r.logs["app"].write(at("10:00:00", "k=0 a"), "2062-01-01T00:00:00Z k=1 a", at("10:00:03", "k=0 b"), at("10:00:02", "k=1 b"))
	r.finish()
	r.expect()
}
