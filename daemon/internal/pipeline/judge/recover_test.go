package judge

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// follower gives a judge the events of a story, and writes down what it hears.
type follower struct {
	t     *testing.T
	spec  *spec.Spec
	judge *Judge
	board *notice.Board
	saved checkpoint.Memory
	// numbers counts the timeouts, by their ids.
	numbers  map[string]int
	heard    []string
	verdicts []string
}

func newFollower(t *testing.T, rules string) *follower {
	return followerOf(t, "key: k\nprefix: '(?P<k>.)'\nevents: {a: a, b: b, c: c, z: {match: z, ends: true}}\n"+rules)
}

func followerOf(t *testing.T, text string) *follower {
	s, err := spec.Parse("s", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	f := &follower{t: t, spec: s, board: notice.NewBoard(zap.NewNop()), saved: checkpoint.Memory{}, numbers: map[string]int{}}
	f.start()
	return f
}

func (f *follower) start() {
	f.judge = New(f.spec, f.board, func(v *violation.Violation) {
		f.verdicts = append(f.verdicts, fmt.Sprint(*v))
		if v.Kind == "timeout" {
			f.numbers[v.ID] = len(f.numbers) + 1
		}
	})
	f.judge.Listen(Listener{
		Recovered: func(r *overdue.Recovery) { f.heard = append(f.heard, fmt.Sprint(f.numbers[r.ID], " ", r.Reason)) },
		Abandoned: func(id string) { f.heard = append(f.heard, fmt.Sprint(f.numbers[id], " abandoned")) },
	})
	if _, err := f.judge.Load(f.saved); err != nil {
		f.t.Fatal(err)
	}
}

func (f *follower) save() {
	var barrier checkpoint.Barrier
	f.judge.Input.Barrier(&barrier)
	f.saved.Apply(barrier.Changes)
}

// tell takes words such as a5, which is the event a at second 5. A dot in place of the event only lets time pass.
func (f *follower) tell(key, story string) {
	for word := range strings.FieldsSeq(story) {
		second, _ := time.ParseDuration(word[1:] + "s")
		at := engine.Time(second)
		item := order.Item{Kind: order.Watermark, Time: at, Place: order.Place{At: at}}
		if number := slices.Index(f.spec.Protocol.Events(), word[:1]); number >= 0 {
			item.Kind = order.Event
			item.Event = &engine.Event{Number: number, Key: []byte(key), At: at, Text: []byte(word)}
		}
		f.judge.Input.Take(&item, order.End)
		f.judge.Input.Settle(order.End)
	}
}

func TestRecoveries(t *testing.T) {
	const pair, limit = "expect: a b\ntimeout: 10s\n", "expect: a b* c\nwithin: 10s\n"
	for name, c := range map[string]struct{ rules, story, want string }{
		"in time":                 {pair, "a0 b10 .99", ""},
		"a late answer":           {pair, "a0 .11 b12.5 b13", "1 k=1: b came after all, 2.5s late"},
		"with no tick in between": {pair, "a0 b100", "1 k=1: b came after all, 1m30s late"},
		"dated in time":           {pair, "a0 .11 b9", "1 k=1: b came after all: its line is dated in time, but was not there to be read"},
		"under restart":           {pair + "after_violation: restart", "a0 b11", "1 k=1: b came after all, 1s late"},
		"after another event":     {pair, "a0 c11 b12", "1 k=1: b came after all, 2s late"},
		"a new round":             {pair, "a0 a11 b12", "1 abandoned"},
		"a key that is ended":     {pair, "a0 z11 b12", "1 abandoned"},
		"a key that is forgotten": {pair + "forget_after: 1m", "a0 .11 b71", "1 abandoned"},
		"a key that is in use":    {pair + "forget_after: 1m", "a0 c60 b100", "1 k=1: b came after all, 1m30s late"},
		"a heartbeat, twice":      {"expect: a+ b\ntimeout: 10s", "a0 a11 a25", "1 k=1: a came after all, 1s late; 2 k=1: a came after all, 4s late"},
		"more is owed":            {"expect: a b c\ntimeout: 10s", "a0 b11 c12", "1 k=1: b came after all, 1s late (the key stays muted until it begins again)"},
		"within, by going on":     {limit, "a0 b11 b12", ""},
		"within, by finishing":    {limit, "a0 b11 b12 c15", "1 k=1: c came after all, 5s late"},
		"within, twice":           {"expect: a+ b\nwithin: 10s", "a0 a11 a22 b30", "1 k=1: b came after all, 20s late; 2 k=1: b came after all, 9s late"},
	} {
		t.Run(name, func(t *testing.T) {
			steady, restarted, deaf := newFollower(t, c.rules), newFollower(t, c.rules), newFollower(t, c.rules)
			deaf.judge.Listen(Listener{})
			steady.tell("1", c.story)
			deaf.tell("1", c.story)
			for word := range strings.FieldsSeq(c.story) {
				restarted.tell("1", word)
				restarted.save()
				restarted.start()
			}
			for _, f := range []*follower{steady, restarted} {
				if got := strings.Join(f.heard, "; "); got != c.want {
					t.Errorf("got %q, want %q", got, c.want)
				}
				if !slices.Equal(f.verdicts, deaf.verdicts) {
					t.Errorf("the verdicts are %q, and without a listener %q", f.verdicts, deaf.verdicts)
				}
			}
		})
	}
}

func TestLateness(t *testing.T) {
	const deadline, year = engine.Time(1000 * time.Hour), 365 * 24 * time.Hour
	for name, c := range map[string]struct {
		source         string
		byLog, bySpec  time.Duration
		isByLogCorrect bool
	}{
		"one clock":                      {"app", time.Minute, 59 * time.Second, true},
		"another log with a like clock":  {"other", time.Minute, 59 * time.Second, true},
		"a backlog read in a minute":     {"app", 249 * time.Second, time.Minute, true},
		"a backlog read at once":         {"app", 249 * time.Second, -time.Second, true},
		"another log whose clock is off": {"other", 249 * time.Second, time.Minute, false},
		"a writer in another zone":       {"app", time.Hour + time.Minute, time.Minute, false},
		"a clock that was set back":      {"app", -7 * time.Minute, time.Minute, false},
		"a line dated years ahead":       {"app", 36*year + 7*time.Minute, time.Minute, false},
	} {
		want := c.bySpec
		if c.isByLogCorrect {
			want = c.byLog
		}
		timeout := &overdue.Timeout{Source: "app", Deadline: deadline, Due: deadline}
		if late := lateness(timeout, &engine.Event{Source: c.source, At: deadline.Add(c.byLog)}, c.bySpec-c.byLog); late != want {
			t.Errorf("%s: got %v, want %v", name, late, want)
		}
	}
}

func (f *follower) expect(heard ...string) {
	f.t.Helper()
	if !slices.Equal(f.heard, heard) {
		f.t.Errorf("got %q, want %q", f.heard, heard)
	}
}

// give judges an event at a second.
func (f *follower) give(second time.Duration, event string, key []byte, fields ...engine.Field) {
	number := slices.Index(f.spec.Protocol.Events(), event)
	f.judge.Event(&engine.Event{Number: number, Key: key, At: engine.Time(second * time.Second), Fields: fields, Origin: uint64(second)}, &engine.LogClock{}, unstable.Slack{})
}

func TestAJobThatComesBackClearsEveryRunThatItMissed(t *testing.T) {
	f := followerOf(t, "events: {due: {cron: '* * * * *'}, ran: ran}\nexpect: due ran\ntimeout: 10s")
	for minute := range time.Duration(3) {
		f.give(60*minute, "due", nil)
	}
	f.give(121, "ran", nil)
	f.expect("1 ran came after all, 1m51s late", "2 ran came after all, 51s late")
}

func TestAScopedEventAnswersTheKeysThatAgreeWithIt(t *testing.T) {
	f := followerOf(t, `{key: [h, k], prefix: '(?P<h>.)(?P<k>.)', expect: a b, timeout: 10s,
  events: {a: a, b: {match: b, scope: [h]}, c: {match: c, scope: [h]}}}`)
	f.give(0, "a", f.spec.MakeKey("x", "1"))
	f.give(1, "a", f.spec.MakeKey("y", "2"))
	f.give(2, "a", f.spec.MakeKey("x", "3"))
	f.tell("", ".13")
	f.save()
	f.start()
	f.give(14, "c", f.spec.MakeKey("x", ""))
	f.give(15, "b", f.spec.MakeKey("x", ""))
	f.give(16, "b", f.spec.MakeKey("x", ""))
	f.expect("1 h=x k=1: b came after all, 5s late", "3 h=x k=3: b came after all, 3s late")
}

func TestARecoveryShowsARedactedKeyAsItsTimeoutDid(t *testing.T) {
	f := newFollower(t, "expect: a b\ntimeout: 10s\nredact: [secret]")
	f.give(0, "a", f.spec.MakeKey("1"), engine.Field{Name: "k", Value: []byte("1")})
	f.tell("", ".11")
	f.save()
	f.start()
	f.give(12, "b", f.spec.MakeKey("1")) // under an alias it has no such field
	f.expect("1 k=1: b came after all, 2s late")
}

func TestTimeoutsOnABoardOfTheirOwnAreOutsideTheBudget(t *testing.T) {
	f := newFollower(t, "expect: a b\ntimeout: 10s")
	f.judge.listener.OwnBoard = notice.NewBoard(zap.NewNop())
	f.tell("1", "a0 .11")
	if freed := f.judge.dropTimeouts(1 << 20); freed > 0 || f.judge.memory() != f.judge.monitors.Memory() {
		t.Errorf("%d bytes were freed, and the judge counts %d", freed, f.judge.memory())
	}
	f.tell("1", "b12")
	f.expect("1 k=1: b came after all, 2s late")
}

func TestTimeoutsAreBoundedAndLeaveNothingStored(t *testing.T) {
	f := newFollower(t, "expect: a b\ntimeout: 10s")
	f.judge.report = func(*violation.Violation) {}
	for key := range maxOverdue + 5 {
		f.tell(fmt.Sprint(key), "a0")
	}
	f.tell("", ".11")
	if entries := f.board.Entries(); len(entries) != 1 || entries[0].Reason != notice.Unfollowed || entries[0].Count != 5 {
		t.Errorf("the notices are %v", entries)
	}
	f.save()
	f.tell("", ".4000")
	f.save()
	if left := f.saved.Keys(f.judge.overduePrefix()); len(left) > 0 || len(f.heard) != maxOverdue+5 || f.judge.overdue.Bytes() != 0 {
		t.Errorf("%d were abandoned, and %d values and %d bytes are left", len(f.heard), len(left), f.judge.overdue.Bytes())
	}
}

func TestAChangedKeyAbandonsItsTimeouts(t *testing.T) {
	f := newFollower(t, "expect: a b\ntimeout: 10s")
	f.tell("1", "a0 .11")
	f.save()
	f.spec = followerOf(t, "key: other\nprefix: '(?P<other>.)'\nevents: {a: a, b: b}\nexpect: a b\ntimeout: 10s").spec
	f.start()
	f.tell("1", "b12")
	f.save()
	if left := f.saved.Keys(f.judge.overduePrefix()); !slices.Equal(f.heard, []string{"1 abandoned"}) || len(left) > 0 {
		t.Errorf("%q was heard, and %q is stored", f.heard, left)
	}
}

func TestTimeoutsOfVersion1AreRead(t *testing.T) {
	f := newFollower(t, "expect: a b\ntimeout: 10s")
	stored, err := os.ReadFile("testdata/overdue-1.json")
	if err != nil {
		t.Fatal(err)
	}
	f.tell("2", "a0 b1")
	f.save()
	f.saved[f.judge.overduePrefix()+"0000000000000000"] = stored
	f.start()
	f.tell("1", "b12")
	if got := strings.Join(f.heard, "; "); got != "0 k=1: b came after all, 2s late" {
		t.Errorf("got %q", got)
	}
}

func TestWaitsAreThoseOfKeysThatSettle(t *testing.T) {
	f := newFollower(t, "expect: a b c\ntimeout: 10s")
	var waits []time.Duration
	f.judge.Listen(Listener{Settled: func(_ string, waited time.Duration) { waits = append(waits, waited) }})
	f.tell("1", "a0 b1 c3 a4 c5 a6 b7 c30 a31 b32 z33 a40 b40 c40.5")
	if want := []time.Duration{3 * time.Second, 500 * time.Millisecond}; !slices.Equal(waits, want) {
		t.Errorf("got %v, want %v", waits, want)
	}
}

func TestASpecThatForgetsItsKeysRemembersFewerTimeouts(t *testing.T) {
	f := newFollower(t, "expect: a b\ntimeout: 10s\nafter_violation: restart")
	for key := range maxOverdueOfForgotten + 5 {
		f.tell(fmt.Sprint(key), "a0")
	}
	f.tell("", ".11")
	if kept := f.judge.overdue.Len(); kept != maxOverdueOfForgotten {
		t.Errorf("%d are kept", kept)
	}
}
