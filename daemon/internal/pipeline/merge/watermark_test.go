package merge_test

import (
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/merge"
)

func TestAQuietLogDelaysNoViolationFromBeforeItsLastLine(t *testing.T) {
	r := newRig(t, live, "", "quiet")
	r.logs["quiet"].write(r.off(0, "idle"))
	r.logs["quiet"].update(merge.Report{IsRead: true, IsExpected: true})
	r.open("app").write(at("11:00:00", "k=1 b"))
	r.expect("unexpected 1")
}

func TestAQuietLogThatGetsOldEventsIsWaitedForAgain(t *testing.T) {
	r := newRig(t, live, "", "quiet")
	r.logs["quiet"].write("starting")
	r.logs["quiet"].backlog(at("11:00:00", "k=0 a"), at("11:00:00", "k=0 b"))
	r.open("app").write(at("11:00:02", "k=1 b"))
	r.logs["quiet"].write(at("11:00:01", "k=1 a"))
	r.finish()
	r.expect()
}

func TestAnOpenRecordDelaysNoViolationFromBeforeItBegan(t *testing.T) {
	r := newRig(t, live, "", "busy")
	b := r.logs["busy"].batch(nil)
	b.More, b.Through = true, r.now
	r.logs["busy"].send(b)
	r.open("app").backlog(at("11:00:00", "k=1 a"), at("11:00:01", "k=2 b"))
	r.logs["app"].backlog(nothingOfNote...)
	r.expect("unexpected 2")
}

// Draining admits the answer out of turn, and the request is in a log that has not been found yet.
func TestDrainedEventsWaitForASourceThatIsStarting(t *testing.T) {
	r := newRig(t, live, "", "app")
	drained := r.source
	r.source = r.merger.NewSource()
	r.source.SetRoutes([]*merge.Route{r.route}, r.now)
	r.source.SetPhase(merge.Starting, r.now, r.now)
	r.logs["app"].write(r.off(0, "k=1 b"))
	drained.Drain(r.now)
	r.open("other").write(at("11:59:59", "k=1 a"))
	r.source.SetPhase(merge.Running, r.now, r.now)
	r.finish()
	r.expect()
}

func TestAStopInMidBacklogJudgesNothingOutOfTurn(t *testing.T) {
	for _, more := range []string{"timeout: 1h", "timeout: 1h\nreorder: 1s"} {
		r := newRig(t, live, more, "slow", "quick")
		r.logs["slow"].backlog(at("11:59:00", "k=0 a"), at("11:59:00", "k=0 b"))
		r.logs["quick"].stream.Push(r.logs["quick"].batch([]string{at("11:59:20", "k=1 b"), at("11:59:30", "k=2 a")}), r.now)
		for _, l := range r.logs {
			l.update(merge.Report{CanResume: true})
		}
		r.source.Drain(r.now)
		r.restart(time.Second, "slow", "quick")
		r.logs["quick"].write()
		r.logs["slow"].write(at("11:59:10", "k=1 a"))
		r.wait(time.Minute)
		r.expect()
	}
}
