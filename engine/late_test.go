package engine

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"riffle/engine/internal/bridge"
	"riffle/engine/internal/history"
)

// playLate takes words such as 1/a@5, which is the event a of key 1 at second 5, and 1/fork=7@5, which also gives it the alias 7.
// A suffix such as ~20 is a doubt in seconds, and @5 alone is Advance.
func playLate(t *testing.T, lateness time.Duration, areHostsApart bool, script string) string {
	events := []string{"a", "b", "fork", "stop", "fail"}
	rules := Rules{Timeout: 10 * time.Second, ForgetAfter: time.Minute, Key: []string{"k"}, Roles: map[string]Role{
		"fork": {Aliases: true},
		"stop": {Scope: &Scope{}},
		"fail": {Rate: Rate{Max: 2, Per: 10 * time.Second}},
	}}
	var found []string
	m := NewMonitors(compile(t, Grammar{Events: events, Expect: "a+ fork? (b | stop) | fail"}), rules, func(v *Violation) {
		found = append(found, fmt.Sprintf("%s %s", v.Kind, v.Key))
	})
	m.KeepHostsApart(areHostsApart)
	seconds := func(text string) Time {
		n, _ := strconv.Atoi(text)
		return Time(n) * second
	}
	for word := range strings.FieldsSeq(script) {
		word, doubt, _ := strings.Cut(word, "~")
		what, when, _ := strings.Cut(word, "@")
		if what == "" {
			m.Advance(seconds(when))
			m.AdvanceHost("", seconds(when))
			continue
		}
		what, alias, hasAlias := strings.Cut(what, "=")
		key, name, _ := strings.Cut(what, "/")
		e := &Event{Key: []byte(key), At: seconds(when), Number: slices.Index(events, name)}
		if hasAlias {
			e.Links = &Links{Alias: []byte(alias)}
		}
		m.observeLate(e, &LogClock{}, bridge.Slack{Lateness: lateness, Doubt: time.Duration(seconds(doubt))})
	}
	return strings.Join(found, ", ")
}

func TestLateEvents(t *testing.T) {
	for name, c := range map[string]struct {
		lateness     time.Duration
		script, want string
	}{
		"an answer in time may come late":           {20 * time.Second, "1/a@0 2/a@25 1/b@9", ""},
		"but no later than the lateness":            {20 * time.Second, "1/a@0 2/a@31", "timeout 1"},
		"an answer after the deadline is late":      {time.Hour, "1/a@0 1/b@11", "timeout 1"},
		"so is one that comes by an alias":          {time.Hour, "1/a@0 1/fork=7@1 7/b@12", "timeout 1"},
		"and one that comes by a scope":             {time.Hour, "1/a@0 2/a@5 /stop@12 @99", "timeout 1"},
		"a doubtful answer is as early as can":      {0, "1/a@0 2/a@1 1/b@30~21", ""},
		"unless even that is late":                  {0, "1/a@0 1/b@30~19", "timeout 1"},
		"a doubtful start is as late as can":        {0, "1/a@30~30 @39", ""},
		"a late beat does not move a deadline back": {0, "1/a@0 1/a@8 1/a@1 1/b@17", ""},
		"nor does a whole trace of them":            {0, "1/a@20" + strings.Repeat(" 1/a@11", 2*history.MaxSteps) + " @29 1/b@29", ""},
		"a key is forgotten by its own event":       {time.Hour, "1/b@0 1/b@30 1/b@91", "unexpected 1, unexpected 1"},
		"a forgotten key's name is free":            {time.Hour, "7/b@0 1/a@70 1/fork=7@71 7/b@72 @99", "unexpected 7"},
		"a slow event does not end a burst":         {0, "1/fail@600 1/fail@601 1/fail@500 1/fail@602", "rate 1"},
		"one in the period counts":                  {0, "1/fail@600 1/fail@601 1/fail@595 @601", "rate 1"},
		"late events are not bunched":               {0, "1/fail@600 1/fail@591 1/fail@582 1/fail@609", ""},
		"a late event completes an earlier rate":    {time.Minute, "1/fail@0 1/fail@1 1/fail@40 1/fail@2", "rate 1"},
		"a rate goes on after a leap back":          {0, "1/fail@9000 1/fail@9001 1/fail@9002 1/fail@0 1/fail@1 1/fail@2", "rate 1, rate 1"},
	} {
		for _, areHostsApart := range []bool{false, true} {
			if got := playLate(t, c.lateness, areHostsApart, c.script); got != c.want {
				t.Errorf("%s, with hosts apart %t: got %q, want %q", name, areHostsApart, got, c.want)
			}
		}
	}
}

func TestATallyIsBoundedHoweverLateEventsMayBe(t *testing.T) {
	var counted tally
	rate := Rate{Max: 5, Per: time.Millisecond}
	for i := range 3 * maxSpareTimes {
		at := Time(i) * Time(time.Millisecond)
		if counted.add(&observation{Event: &Event{At: at}, moment: at, margin: time.Hour}, 0, rate) {
			t.Fatal("the rate is exceeded at", i)
		}
	}
	if counted.count() != rate.Max+maxSpareTimes+1 {
		t.Errorf("%d times are kept", counted.count())
	}
}
