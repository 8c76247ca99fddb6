package merge_test

import (
	"testing"
	"time"
)

// On the log's own clock, an undated event would make two hours pass.
func TestAnUndatedEventDoesNotMoveAClockThatIsOff(t *testing.T) {
	r := newRig(t, live, "timeout: 10s")
	r.open("app").write(r.off(-2*time.Hour, "k=dated a"))
	r.wait(time.Second)
	r.logs["app"].write("k=undated a")
	r.wait(8 * time.Second)
	r.expect()
	r.wait(3 * time.Second)
	r.expect("timeout dated", "timeout undated")
}

// Placed at the present, it would take the request after it past the other log's answer.
func TestAnUndatedEventStaysAmongItsDatedNeighbours(t *testing.T) {
	r := newRig(t, live, "timeout: 10s")
	app, other := r.open("app"), r.open("other")
	app.write(at("11:00:00", "k=1 a"), "k=1 b", at("11:00:02", "k=2 a"))
	other.write(at("11:00:03", "k=2 b"))
	r.wait(time.Minute)
	r.expect()
}
