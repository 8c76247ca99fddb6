package merge_test

import (
	"testing"
	"time"
)

// Lines that were kept during an outage look like those of a sender whose clock is slow, whose keys must not time out early.
func TestLinesKeptDuringAnOutageDelayTimeoutsForHalfAnHour(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app")
	r.logs["app"].write(r.off(0, "k=0 a"), r.off(0, "k=0 b"))
	r.wait(time.Second)
	r.restart(time.Minute, "app")
	r.logs["app"].write(r.off(-time.Minute, "k=1 a"), r.off(-time.Minute, "k=1 b"))

	r.logs["app"].write(r.off(0, "k=2 a"))
	r.wait(69 * time.Second)
	r.expect()
	r.wait(3 * time.Second)
	r.expect("timeout 2")

	r.wait(29 * time.Minute)
	r.logs["app"].write(r.off(0, "k=3 a"))
	r.wait(12 * time.Second)
	r.expect("timeout 2", "timeout 3")
}
