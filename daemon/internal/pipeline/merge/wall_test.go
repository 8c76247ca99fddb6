package merge_test

import (
	"testing"
	"time"
)

// The answer waited for a minute, so by the wall clock it looks like a line of the slow sender.
func TestLinesThatWaitedForRoomAreNotPlacedByTheWallClock(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "syslog")
	syslog := r.logs["syslog"]
	syslog.write(r.off(0, "k=0 a"))
	syslog.write(r.off(-time.Minute, "k=0 b"))
	answer := r.off(time.Second, "k=1 b")
	r.merger.Paused = true
	syslog.write(r.off(0, "k=1 a"))
	r.wait(time.Minute)
	r.merger.Paused = false
	syslog.write(answer)
	r.wait(time.Minute)
	r.expect()
}

func TestASlowFileServerCutsNoWaitShort(t *testing.T) {
	r := newRig(t, live, "timeout: 10s")
	app := r.open("app")
	b := app.batch([]string{r.off(0, "k=1 a")})
	b.Written = r.now.Add(-time.Hour)
	app.send(b)
	r.wait(9 * time.Second)
	r.expect()
	r.wait(2 * time.Second)
	r.expect("timeout 1")
}

// The replay is five minutes past the request, so only five more are left.
func TestTheLogsOfAReplayStayInStep(t *testing.T) {
	r := newRig(t, live, "timeout: 10m", "app", "other")
	r.logs["other"].write(r.off(-year+5*time.Minute, "k=0 a"), r.off(-year+5*time.Minute, "k=0 b"))
	r.logs["app"].write(r.off(-year, "k=1 a"))
	r.wait(4 * time.Minute)
	r.expect()
	r.wait(2 * time.Minute)
	r.expect("timeout 1")
}
