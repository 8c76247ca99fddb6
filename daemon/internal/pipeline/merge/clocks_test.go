package merge_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/order"
)

const year = 365 * 24 * time.Hour

func TestFinishedLogs(t *testing.T) {
	var longRun []string
	for i := range 5000 {
		longRun = append(longRun, fmt.Sprintf("2062-01-01T00:00:00Z k=x%d a", i), fmt.Sprintf("2062-01-01T00:00:00Z k=x%d b", i))
	}
	for name, c := range map[string]struct {
		lines, want, notices []string
	}{
		"a silence is real time": {
			lines: []string{at("01:00:00", "k=1 a"), at("09:00:00", "k=1 b")},
			want:  []string{"timeout 1", "unexpected 1"},
		},
		"a line years ahead": {
			lines: []string{at("10:00:00", "k=1 a"), "2062-01-01T00:00:00Z k=odd a", at("10:00:02", "k=1 b"), at("10:09:00", "idle")},
			want:  []string{"timeout odd"}, notices: []string{"dated_ahead 1 app:2"},
		},
		"a long run of them": {
			lines:   slices.Concat([]string{at("10:00:00", "k=1 a")}, longRun, []string{at("10:00:02", "k=1 b")}),
			notices: []string{"dated_ahead 10000 app:2"},
		},
		"the first line is years ahead": {
			lines: []string{"2062-01-01T00:00:00Z k=odd a", at("10:00:00", "k=1 a"), at("10:00:02", "k=1 b"), at("10:09:00", "idle")},
			want:  []string{"timeout odd"}, notices: []string{"dated_ahead 1 app:1"},
		},
		"an answer is dated ahead, and a line that is no event comes back": {
			lines:   []string{at("01:00:00", "k=1 a"), at("09:00:01", "k=1 b"), at("01:00:02", "idle")},
			notices: []string{"dated_ahead 1 app:2"},
		},
		"a quoted date does not bring the log back": {
			lines: []string{at("01:00:00", "k=1 a"), at("09:00:01", "k=1 b"), "  since " + at("01:00:02", ""), at("09:00:02", "idle")},
			want:  []string{"timeout 1", "unexpected 1"},
		},
		"a wrong date after a silence": {
			lines:   []string{at("01:00:00", "k=1 a"), at("01:00:01", "k=1 b"), "2062-01-01T00:00:00Z k=2 a", at("09:00:00", "k=2 b")},
			notices: []string{"dated_ahead 1 app:3"},
		},
		"one line from 1970": {
			lines:   []string{at("01:00:00", "k=1 a"), at("01:00:01", "k=1 b"), "1970-01-01T00:00:09Z k=2 a", at("09:00:00", "k=2 b")},
			notices: []string{"stepped_back 1 app:3"},
		},
		"a step back is no silence on a clock that was seen once": {
			lines:   []string{at("10:00:00", "k=1 a"), at("05:00:00", "k=2 a"), at("10:00:01", "k=2 b"), at("09:00:02", "k=1 b")},
			notices: []string{"stepped_back 2 app:2"},
		},
		"two zones, and both have stuck and late keys": {
			lines: []string{
				at("08:00:00", "k=w a"), at("10:00:01", "k=e a"), at("08:00:02", "k=late a"), at("10:00:03", "k=ok a"),
				at("08:00:50", "k=ok b"), at("10:01:30", "k=late b"),
			},
			want: []string{"timeout w", "timeout e", "timeout late"}, notices: []string{"dated_ahead 3 app:2"},
		},
		"two zones, and the slower speaks after a long silence": {
			lines: []string{at("08:00:00", "k=w a"), at("10:00:01", "k=e a"), at("08:00:02", "k=w b"), at("10:00:03", "k=f a"), at("08:30:00", "idle")},
			want:  []string{"timeout e", "incomplete f"}, notices: []string{"dated_ahead 2 app:2"},
		},
		"a step back that stays": {
			lines: []string{at("10:00:00", "k=old a"), at("10:00:00", "k=1 a"), at("09:00:01", "k=new a"), at("09:00:30", "k=1 b"), at("09:02:00", "idle")},
			want:  []string{"timeout old", "timeout new"}, notices: []string{"stepped_back 1 app:3"},
		},
		"a small step back, and then a long silence": {
			lines: []string{at("10:00:00", "k=old a"), at("09:59:00", "k=new a"), at("10:30:00", "idle")},
			want:  []string{"timeout new", "timeout old"},
		},
		"the faster of two zones has no events, and the last line": {
			lines: []string{at("08:00:00", "k=1 a"), at("10:00:01", "idle"), at("08:00:02", "idle"), at("10:00:03", "idle")},
			want:  []string{"incomplete 1"},
		},
		"the faster of two zones has its first event at the end": {
			lines:   []string{at("08:00:00", "k=1 a"), at("10:00:01", "idle"), at("08:00:02", "idle"), at("10:00:03", "k=1 b")},
			notices: []string{"dated_ahead 1 app:4"},
		},
		"no event follows a step back": {
			lines: []string{at("10:00:00", "k=1 a"), at("09:00:01", "idle"), at("09:15:00", "idle")},
			want:  []string{"timeout 1"},
		},
		"no event follows a line ahead": {
			lines: []string{at("10:00:00", "k=0 a"), at("10:00:00", "k=0 b"), at("18:00:01", "k=1 a"), at("10:00:02", "idle"), at("12:00:00", "idle")},
			want:  []string{"timeout 1"}, notices: []string{"dated_ahead 1 app:3"},
		},
		"the first event is dated behind": {
			lines:   []string{at("10:00:00", "idle"), at("02:00:01", "k=1 a"), at("10:00:02", "k=1 b")},
			notices: []string{"stepped_back 1 app:2"},
		},
		"a quoted date makes no clock": {
			lines: []string{at("01:00:00", "k=1 a"), "  until " + at("09:00:00", ""), at("01:00:01", "idle"), at("09:00:01", "k=1 b")},
			want:  []string{"timeout 1", "unexpected 1"},
		},
		"a late line is taken at its word": {
			lines: []string{at("10:00:05", "k=1 a"), at("10:00:00", "k=2 a"), at("10:00:06", "k=1 b"), at("10:00:07", "k=2 b")},
		},
	} {
		for _, size := range []int{1, 3, len(c.lines)} {
			if size == 1 && len(c.lines) > 100 {
				size = 700
			} else if size == 3 && len(c.lines) > 100 {
				continue
			}
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				r := newRig(t, finished, "timeout: 1m", "app")
				for lines := range slices.Chunk(c.lines, size) {
					r.logs["app"].write(lines...)
				}
				r.finish()
				r.expect(c.want...)
				r.notices(c.notices...)
			})
		}
	}
}

func TestALineAheadDoesNotTakeItsLogOutOfTurn(t *testing.T) {
	for name, lines := range map[string][]string{
		"first": {"2062-01-01T00:00:00Z k=0 a", at("10:00:01", "k=1 a"), at("10:00:03", "k=0 b")},
		"later": {at("10:00:00", "k=0 a"), "2062-01-01T00:00:00Z k=0 b", at("10:00:01", "k=1 a")},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, finished, "timeout: 1m", "app", "other")
			r.logs["app"].write(lines...)
			r.logs["other"].write(at("10:00:02", "k=1 b"))
			r.finish()
			r.expect()
		})
	}
}

func TestALogThatIsSteadilyOff(t *testing.T) {
	for _, off := range []time.Duration{-2 * time.Hour, 3 * time.Hour, -67 * time.Minute, 40 * time.Second, -20 * year} {
		for _, order := range [][]string{{"off", "right"}, {"right", "off"}} {
			t.Run(fmt.Sprint(off, order), func(t *testing.T) {
				r := newRig(t, live, "timeout: 10s", order...)
				for _, name := range order {
					r.logs[name].write(r.off(map[string]time.Duration{"off": off}[name], "k="+name+" a"))
					r.wait(time.Second)
				}
				r.logs["right"].write(r.off(0, "k=1 a"), r.off(0, "k=1 b"))
				r.wait(7900 * time.Millisecond)
				r.expect()
				r.wait(200 * time.Millisecond)
				r.expect("timeout " + order[0])
				r.wait(time.Second)
				r.expect("timeout "+order[0], "timeout "+order[1])
			})
		}
	}
}

func TestAnOffsetIsWarnedOfOnce(t *testing.T) {
	for _, off := range []time.Duration{-2 * time.Hour, -67 * time.Minute} {
		r := newRig(t, live, "timeout: 10s", "app")
		for range 5 {
			r.logs["app"].write(r.off(off, "k=1 a"), r.off(off, "k=1 b"))
			r.wait(3 * time.Second)
		}
		r.notices("clock_offset 1 app:2")
	}
}

func TestBacklogsAreMergedByTheOffsetsThatWereSeenLive(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "west", "east")
	r.logs["west"].write(r.off(-2*time.Hour, "k=0 a"))
	r.logs["east"].write(r.off(time.Hour, "k=0 b"))
	r.restart(time.Minute, "west", "east")
	r.logs["west"].write(at("10:00:02", "k=1 b"), at("10:00:03", "k=2 a"))
	r.logs["east"].write(at("13:00:01", "k=1 a"), at("13:00:04", "k=2 b"))
	r.wait(time.Minute)
	r.expect()
}

func TestSendersInOneStream(t *testing.T) {
	offsets := []time.Duration{-2 * time.Hour, 0, time.Hour, -67 * time.Minute}
	r := newRig(t, live, "timeout: 10s", "syslog")
	for i, off := range offsets {
		r.logs["syslog"].write(r.off(off, fmt.Sprintf("k=stuck%d a", i)), r.off(off, fmt.Sprintf("k=%d a", i)))
		r.wait(time.Second)
	}
	for i, off := range offsets {
		r.logs["syslog"].write(r.off(off, fmt.Sprintf("k=%d b", i)))
	}
	r.wait(5900 * time.Millisecond)
	r.expect()
	r.wait(3200 * time.Millisecond)
	r.expect("timeout stuck0", "timeout stuck1", "timeout stuck2", "timeout stuck3")
}

// The eastern sender's drift is lateness, by which the western one's key may time out later.
func TestASenderThatHasDriftedEndsNoSilence(t *testing.T) {
	for _, offs := range [][2]time.Duration{
		{-2 * time.Hour, -20 * time.Second},
		{-2 * time.Hour, -63 * time.Minute},
		{-127 * time.Minute, -40 * time.Second},
	} {
		r := newRig(t, live, "timeout: 10m", "syslog")
		r.logs["syslog"].write(r.off(offs[0], "k=west a"))
		r.wait(time.Second)
		r.logs["syslog"].write(r.off(offs[1], "k=east a"))
		r.wait(598 * time.Second)
		r.expect()
		r.wait(45 * time.Second)
		slices.Sort(r.found)
		r.expect("timeout east", "timeout west")
	}
}

func TestSendersThatCannotResumeKeepTheirKeysApart(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "syslog")
	r.logs["syslog"].write(r.off(-2*time.Hour, "k=west a"))
	r.restart(time.Second)
	r.open("syslog").write()
	r.logs["syslog"].write(r.off(0, "k=east a"))
	r.wait(8 * time.Second)
	r.expect()
	r.wait(3 * time.Second)
	r.expect("timeout west", "timeout east")
}

func TestUndatedEventsInALogThatIsOff(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app")
	r.logs["app"].write("k=plain a")
	r.logs["app"].write(r.off(-2*time.Hour, "k=dated a"))
	r.wait(time.Second)
	r.logs["app"].write("k=later a")
	r.wait(8 * time.Second)
	r.expect()
	r.wait(3 * time.Second)
	r.expect("timeout plain", "timeout dated", "timeout later")
}

func TestAReplayMakesTimePass(t *testing.T) {
	r := newRig(t, live, "timeout: 10m", "app", "other")
	r.logs["app"].write(r.off(-year, "k=1 a"))
	r.logs["other"].write(r.off(-year, "k=2 a"))
	r.logs["other"].write(r.off(-year+time.Hour, "k=3 a"))
	r.expect()
	r.wait(3 * time.Second)
	r.expect("timeout 1", "timeout 2")
	// A line that is no event moves it on too.
	r.logs["other"].write(r.off(-year+2*time.Hour, "idle"))
	r.wait(3 * time.Second)
	r.expect("timeout 1", "timeout 2", "timeout 3")
}

func TestALiveLeapWaitsForItsLogToComeBack(t *testing.T) {
	r := newRig(t, live, "timeout: 10m", "app")
	r.logs["app"].write(r.off(-year, "k=1 a"))
	r.logs["app"].write(r.off(-year+time.Hour, "k=2 a"))
	r.wait(time.Second)
	r.logs["app"].write(r.off(-year, "k=1 b"))
	r.wait(time.Minute)
	r.expect()
}

func TestLinesThatAreNoEvents(t *testing.T) {
	t.Run("show how late a backlog's last event is", func(t *testing.T) {
		r := newRig(t, live, "timeout: 10m")
		r.open("app").write(at("11:00:00", "k=1 a"), at("12:00:00", "idle"))
		r.wait(3 * time.Second)
		r.expect("timeout 1")
	})
	t.Run("cannot outrun the wall clock", func(t *testing.T) {
		r := newRig(t, live, "timeout: 10m", "app")
		r.logs["app"].write(r.off(-2*time.Hour, "k=1 a"))
		r.logs["app"].write(r.off(0, "noise"))
		r.wait(9 * time.Minute)
		r.expect()
	})
}

func TestTheWallClockIsSetBackWithTheLog(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app", "other")
	r.logs["app"].write(r.off(0, "k=old a"))
	r.logs["other"].write(r.off(0, "k=0 a"))
	r.wait(4 * time.Second)
	r.now = r.now.Add(-time.Hour)
	r.logs["app"].write(r.off(0, "k=new a"))
	r.logs["other"].write(r.off(0, "k=0 b"))
	r.wait(5900 * time.Millisecond)
	r.expect()
	r.wait(200 * time.Millisecond)
	r.expect("timeout old")
	r.wait(4 * time.Second)
	r.expect("timeout old", "timeout new")
}

// State from a release without clocks has only the anchor to say that a log is two hours west.
func TestAnAnchorThatLagsIsCarriedOver(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app")
	r.logs["app"].backlog(append([]string{at("10:00:00", "k=old a")}, nothingOfNote...)...)
	r.logs["app"].backlog(nothingOfNote...)
	r.restart(0)
	r.route.Restore(order.Anchor{Latest: r.route.Anchor().Latest + 1, Offset: -2 * time.Hour})
	r.open("app").write()
	r.wait(5 * time.Second)
	r.logs["app"].write(r.off(-2*time.Hour, "k=new a"))
	r.wait(4 * time.Second)
	r.expect()
	r.wait(2 * time.Second)
	r.expect("timeout old")
}

func TestManyClocksAreForgottenWithoutLosingTheirKeys(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m", "app")
	const clocks = 40
	for i := range clocks {
		r.logs["app"].write(r.off(-time.Duration(i*i+i)*year/50, fmt.Sprintf("k=%d a", i)))
	}
	r.logs["app"].write(r.off(time.Hour, "idle"))
	r.finish()
	if len(r.found) != clocks {
		t.Errorf("got %q", r.found)
	}
}

func TestALineAheadJustAfterTheStartFiresNoDeadline(t *testing.T) {
	r := newRig(t, live, "timeout: 1m", "app")
	r.logs["app"].write(r.off(0, "k=1 a"))
	r.logs["app"].write(r.off(5*time.Minute, "noise"))
	r.wait(59 * time.Second)
	r.expect()
}

func TestADownloadAtTheEndOfOneLogMovesNoDeadline(t *testing.T) {
	r := newRig(t, finished, "timeout: 1m", "app", "other")
	r.logs["app"].write(at("10:00:20", "k=1 a"), at("09:20:00", "download"))
	r.logs["other"].write(at("10:00:30", "k=1 b"))
	r.finish()
	r.expect()
}
