package merge_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"riffle/spec"
)

// newScheduleRig has a job for the key 1 that is due at each hour's half, and may take 10 minutes to start.
func newScheduleRig(t *testing.T, m mode, more string, names ...string) *rig {
	return newRigOf(t, m, scheduleSpec("30 * * * *", more), names...)
}

func scheduleSpec(cron, more string) string {
	return "prefix: 'k=(?P<k>\\w+) '\nkey: k\nkeys: [1]\nevents: {due: {cron: '" + cron + "'}, b: ^b}\nexpect: due b\ntimeout: 10m\ntime: {zone: UTC}\n" + more
}

func TestAScheduleInFinishedLogs(t *testing.T) {
	for name, c := range map[string]struct{ lines, want []string }{
		"from the first dated line to the last": {
			[]string{"undated", at("01:00:00", "idle"), at("02:30:00", "k=1 b"), at("03:45:00", "idle")}, []string{"timeout 1", "timeout 1"},
		},
		"the first line is at the moment": {[]string{at("01:30:00", "k=1 b")}, nil},
		"the last line is at the moment":  {[]string{at("01:00:00", "idle"), at("01:30:00", "idle")}, []string{"incomplete 1"}},
		"the first line is years ahead":   {[]string{"2062-01-01T00:00:00Z idle", at("01:30:00", "k=1 b"), at("02:45:00", "idle")}, []string{"timeout 1"}},
		"an event is years ahead":         {[]string{at("01:30:01", "idle"), at("02:30:01", "k=1 b"), "2062-01-01T00:00:00Z k=1 b", at("02:31:00", "idle")}, []string{"unexpected 1"}},
		"no line is dated":                {[]string{"idle"}, nil},
	} {
		for _, size := range []int{1, len(c.lines)} {
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				r := newScheduleRig(t, finished, "", "app")
				for lines := range slices.Chunk(c.lines, size) {
					r.logs["app"].write(lines...)
				}
				r.finish()
				r.expect(c.want...)
			})
		}
	}
}

func TestAScheduleBeginsWithTheEarliestLog(t *testing.T) {
	r := newScheduleRig(t, finished, "", "late", "early")
	r.logs["late"].write(at("02:00:00", "idle"), at("02:31:00", "k=1 b"))
	r.logs["early"].write(at("01:00:00", "idle"))
	r.finish()
	r.expect("timeout 1")
}

func TestAScheduleGivesUpOnALeapOfYears(t *testing.T) {
	r := newRigOf(t, finished, scheduleSpec("* * * * *", "after_violation: restart"), "app")
	r.logs["app"].write("1999-01-01T00:00:00Z idle", at("01:00:00", "idle"))
	r.finish()
	r.notices("cron_skipped 1 ")
}

func TestAScheduleRunsOnALogThatSaysNothing(t *testing.T) {
	r := newScheduleRig(t, live, "", "app")
	r.wait(40 * time.Minute)
	r.expect()
	r.wait(time.Second)
	r.expect("timeout 1")
	r.wait(50 * time.Minute)
	r.logs["app"].write(r.off(0, "k=1 b"))
	r.wait(50 * time.Minute)
	r.expect("timeout 1")
}

func TestReorderDoesNotBeginAScheduleEarly(t *testing.T) {
	r := newScheduleRig(t, live, "reorder: 45m", "app")
	r.wait(85 * time.Minute)
	r.expect()
	r.wait(time.Minute)
	r.expect("timeout 1")
}

func TestReorderKeepsTheScheduleOfABacklog(t *testing.T) {
	r := newScheduleRig(t, live, "reorder: 45m")
	r.open("app").write(at("11:25:00", "idle"), at("11:31:00", "k=1 b"))
	r.wait(85 * time.Minute)
	r.expect()
	r.wait(time.Minute)
	r.expect("timeout 1")
}

func TestAScheduledEventComesBeforeALineThatIsReadFirst(t *testing.T) {
	for _, isDated := range []bool{true, false} {
		r := newScheduleRig(t, live, "", "app")
		r.wait(29 * time.Minute)
		r.now = r.now.Add(time.Minute)
		r.merger.Begin(r.now.Add(-time.Millisecond))
		r.logs["app"].write(map[bool]string{true: r.off(0, "k=1 b"), false: "k=1 b"}[isDated])
		r.wait(30 * time.Minute)
		r.expect()
	}
}

func TestDowntimeIsMadeUpForInOrder(t *testing.T) {
	r := newScheduleRig(t, live, "", "app")
	r.wait(time.Minute)
	r.restart(4*time.Hour, "app")
	r.wait(time.Second)
	r.logs["app"].backlog(at("12:31:00", "k=1 b"))
	r.logs["app"].write(at("14:31:00", "k=1 b"), at("16:00:59", "idle"))
	r.wait(3 * time.Second)
	r.expect("timeout 1", "timeout 1")
}

func TestAScheduleInAGapRaisesNoAlarm(t *testing.T) {
	for name, after := range map[string][]string{
		"nothing follows":         nil,
		"a line that is no event": {at("15:32:00", "idle")},
		"the answer to the last":  {at("15:33:00", "k=1 b")},
	} {
		t.Run(name, func(t *testing.T) {
			r := newScheduleRig(t, live, "warmup: 1m", "app")
			r.wait(time.Minute)
			r.restart(3*time.Hour+34*time.Minute, "app")
			r.logs["app"].gap(after...)
			r.wait(time.Hour)
			r.expect()
			r.wait(10 * time.Minute)
			r.expect("timeout 1")
		})
	}
}

func TestAGapEndsWhereLinesBeginAgain(t *testing.T) {
	r := newScheduleRig(t, live, "warmup: 1m", "app")
	r.wait(time.Minute)
	r.restart(3*time.Hour, "app")
	r.logs["app"].gap(at("14:00:00", "idle"), at("15:00:00", "idle"))
	r.wait(3 * time.Second)
	r.expect("timeout 1")
}

func TestANewScheduleDoesNotReachIntoThePast(t *testing.T) {
	r := newScheduleRig(t, live, "", "app")
	r.wait(25 * time.Minute)
	changed, err := spec.Parse("ab", []byte(scheduleSpec("10 * * * *", "")))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := r.judge.Replace(changed); err != nil {
		t.Fatal(err)
	}
	r.route.Replace(changed, r.judge.Input)
	r.wait(54 * time.Minute)
	r.expect()
	r.wait(2 * time.Minute)
	r.expect("timeout 1")
}

func TestAScheduleFollowsAReplay(t *testing.T) {
	r := newScheduleRig(t, live, "", "app")
	r.wait(time.Second)
	r.logs["app"].write(r.off(-year, "idle"))
	r.wait(time.Second)
	r.logs["app"].write(r.off(-year+31*time.Minute, "k=1 b"), r.off(-year+151*time.Minute, "k=1 b"))
	r.wait(5 * time.Second)
	r.expect("timeout 1")
}

func TestAGapInOneLogLeavesTheOthersKeys(t *testing.T) {
	r := newRig(t, live, "timeout: 1m\nwarmup: 10s\none_log: true", "broken", "whole")
	r.logs["broken"].write(r.off(0, "k=1 a"))
	r.logs["whole"].write(r.off(0, "k=2 a"))
	r.logs["broken"].gap(r.off(0, "k=3 b"))
	r.logs["whole"].write(r.off(0, "k=4 b"))
	r.wait(2 * time.Minute)
	r.expect("unexpected 4", "timeout 2")
}

func TestARateIsNotFooledByAClockThatWasSetBack(t *testing.T) {
	r := newRigOf(t, finished, "key: k\nevents: {a: {match: 'k=(?P<k>\\w+)', rate: {max: 2, per: 1m}}}\n", "app")
	for _, clock := range []string{"10:00:00", "09:00:00", "09:05:00", "09:10:00", "09:15:00", "09:15:01"} {
		r.logs["app"].write(at(clock, "k=1"))
	}
	r.logs["app"].write(at("09:16:00", "k=2"), at("09:16:01", "k=2"), at("09:16:02", "k=2"))
	r.finish()
	r.expect("rate 2")
}

// The first line is past the moment, but the second job's line is from before it.
func TestAScheduleWaitsForEachKeysLateLines(t *testing.T) {
	const text = "prefix: 'k=(?P<k>\\w+) '\nkey: k\nkeys: [1, 2]\nevents: {due: {cron: '* * * * *'}, a: ^a, b: ^b}\nexpect: due a b\ntimeout: 59s\ntime: {zone: UTC}"
	r := newRigOf(t, live, text, "app")
	write := func(after, late time.Duration, message string) {
		r.wait(after)
		r.logs["app"].write(r.off(-late, message))
	}
	write(time.Second, 0, "k=1 a")
	write(0, 0, "k=1 b")
	write(9*time.Second, 8*time.Second, "k=2 a")
	write(51*time.Second, 0, "k=1 a")
	r.restart(time.Second, "app")
	write(0, 4*time.Second, "k=2 b")
	write(time.Second, 0, "k=1 b")
	r.wait(56 * time.Second)
	r.expect()
	r.wait(15 * time.Second)
	r.expect("timeout 2")
}
