package merge_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/engine"
)

func TestNoDeadlinePassesWhileLinesAreUnread(t *testing.T) {
	for name, holdBack := range map[string]func(r *rig){
		"a backlog":       func(r *rig) { r.logs["other"].backlog("noise") },
		"a promise":       func(r *rig) { r.logs["other"].update(merge.Report{IsRead: true, IsExpected: true}) },
		"a stall":         func(r *rig) { r.logs["other"].update(merge.Report{IsRead: true, StalledAt: r.now}) },
		"a failed source": func(r *rig) { r.source.SetPhase(merge.Failed, r.now, r.now) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, live, "timeout: 10s", "app", "other")
			r.logs["other"].write(r.off(0, "k=0 a"), r.off(0, "k=0 b"))
			r.logs["app"].write(r.off(0, "k=1 a"))
			holdBack(r)
			r.wait(4 * time.Minute)
			r.expect()
			// After five minutes, late alerts are worse than the risk of false ones.
			r.wait(2 * time.Minute)
			r.expect("timeout 1")
		})
	}
}

func TestALogWithoutEventsIsNotWaitedFor(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app", "other")
	r.logs["app"].write(r.off(0, "k=1 a"))
	r.logs["other"].update(merge.Report{IsRead: true, StalledAt: r.now})
	r.wait(11 * time.Second)
	r.expect("timeout 1")
}

func TestASourceThatIsStartingHoldsAllBack(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app")
	other := r.merger.NewSource()
	other.SetRoutes([]*merge.Route{r.route}, r.now)
	other.SetPhase(merge.Starting, r.now, r.now)
	r.logs["app"].write(r.off(0, "k=1 b"))
	r.expect()
	other.SetPhase(merge.Running, r.now, r.now)
	r.step()
	r.expect("unexpected 1")
}

func TestSourcesAreSurveyedFirst(t *testing.T) {
	r := newRig(t, live, "timeout: 10s\none_log: true", "app", "other")
	r.source.SetSurvey(func() { r.surveys++ })
	r.logs["app"].write(r.off(0, "k=1 a"), r.off(0, "k=2 b"))
	r.expect()
	r.source.Surveyed(r.now)
	r.step()
	r.expect("unexpected 2")

	r.wait(11 * time.Second)
	r.expect("unexpected 2")
	r.source.Surveyed(r.now)
	r.step()
	r.expect("unexpected 2", "timeout 1")
	if r.surveys != 2 {
		t.Errorf("%d surveys", r.surveys)
	}
}

func TestAPausedProcessGivesItsReadersTime(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "pipe")
	answer := r.off(time.Second, "k=1 b")
	r.logs["pipe"].write(r.off(0, "k=1 a"), r.off(0, "k=2 a"))
	r.now = r.now.Add(time.Minute)
	r.wait(100 * time.Millisecond)
	r.expect()
	r.logs["pipe"].write(answer, r.off(0, "noise"))
	r.wait(time.Second)
	r.expect("timeout 2")
}

func TestAnOpenRecordKeepsItsTurn(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "busy", "app")
	r.now = r.now.Add(300 * time.Millisecond)
	b := r.logs["busy"].batch(nil)
	b.More, b.Through = true, r.now
	r.logs["busy"].send(b)
	r.wait(100 * time.Millisecond)
	r.logs["app"].write(at("12:00:00", "k=1 b"))
	r.wait(100 * time.Millisecond)
	r.logs["busy"].write(at("12:00:00", "k=1 a"))
	r.wait(time.Minute)
	r.expect()
}

func TestUndatedBacklogFiresNoDeadline(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app")
	r.logs["app"].write("k=1 a", "k=2 a")
	r.restart(time.Minute, "app")
	r.logs["app"].write("k=3 a", "k=1 b")
	r.expect("timeout 2")
}

func TestLinesOfOneTime(t *testing.T) {
	t.Run("go by their logs' order in a backlog", func(t *testing.T) {
		r := newRig(t, finished, "", "first", "second")
		r.logs["second"].write(at("10:00:00", "k=1 b"))
		r.logs["first"].write(at("10:00:00", "k=1 a"))
		r.finish()
		r.expect()
	})
	t.Run("go by their arrival when read as they are written", func(t *testing.T) {
		r := newRig(t, live, "reorder: 5s", "first", "second")
		r.logs["second"].write(r.off(0, "k=1 a"))
		r.logs["first"].write(r.off(0, "k=1 b"))
		r.wait(time.Minute)
		r.expect()
	})
}

func TestWarmup(t *testing.T) {
	t.Run("runs from the gap in a quiet log", func(t *testing.T) {
		r := newRig(t, live, "warmup: 1m", "app")
		r.logs["app"].gap()
		r.wait(2 * time.Minute)
		r.logs["app"].write(r.off(0, "k=1 b"))
		r.expect("unexpected 1")
	})
	t.Run("is not used up by another log", func(t *testing.T) {
		r := newRig(t, live, "warmup: 1m")
		lost, other := r.open("lost"), r.open("other")
		b := lost.batch(nil)
		b.Gap, b.More = "a file is gone", true
		lost.send(b)
		other.write(at("10:00:00", "k=1 a"), at("10:00:01", "k=1 b"))
		lost.write(at("11:00:00", "k=2 b"))
		r.expect()
	})
	for name, lines := range map[string][]string{"covers what a log's lost lines may have answered": {at("12:01:00", "k=2 a")}, "does so if it has no further events": nil} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, live, "timeout: 10s\nwarmup: 1m", "lost", "other")
			r.logs["lost"].write(r.off(0, "k=0 a"), r.off(0, "k=0 b"))
			r.restart(time.Minute, "lost", "other")
			r.logs["other"].write(at("12:00:05", "k=1 a"), at("12:00:55", "k=3 a"), at("12:00:56", "k=3 b"))
			r.logs["lost"].gap(lines...)
			r.wait(5 * time.Second)
			r.expect()
		})
	}
}

func TestALogWithoutASpecsEventsHoldsItBackOnlySoFar(t *testing.T) {
	r := newRig(t, finished, "", "app", "other")
	// The other log has got far, going by another spec's events.
	r.logs["other"].stream.Restore(merge.StreamState{Places: map[string]engine.Time{"another": engine.Time(noon.UnixNano())}}, r.now)
	text := strings.Repeat("x", 10_000)
	most := 0
	for i := range 40 {
		var lines []string
		for n := range 100 {
			lines = append(lines, at(fmt.Sprintf("10:00:%02d", i), fmt.Sprintf("k=%dx%d a %s", i, n, text)))
		}
		r.logs["app"].write(lines...)
		most = max(most, r.judge.Input.Held())
	}
	if most < 1000 || most > 2000 || r.judge.Input.Held() > 0 {
		t.Errorf("%d events were held at most, and %d are still", most, r.judge.Input.Held())
	}
}
