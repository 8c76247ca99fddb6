package engine

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// playApart takes words such as east:log/1/a@5, which is the event a of key 1 at second 5. east:@5 is
// AdvanceHost, @5 is Advance, gap=east: is GapIn, and restart goes on from a checkpoint.
func playApart(t *testing.T, rules Rules, script string) string {
	var found []string
	rules.OneLog = true
	protocol := compile(t, Grammar{Events: abc, Expect: "a b c?"})
	start := func() *Monitors {
		m := NewMonitors(protocol, rules, func(v *Violation) { found = append(found, fmt.Sprintf("%s %s", v.Kind, v.Key)) })
		m.KeepHostsApart(true)
		return m
	}
	m := start()
	for word := range strings.FieldsSeq(script) {
		what, when, _ := strings.Cut(word, "@")
		seconds, _ := strconv.Atoi(when)
		at, parts := Time(seconds)*second, strings.Split(what, "/")
		switch source, isGap := strings.CutPrefix(word, "gap="); {
		case isGap:
			m.GapIn(source)
		case word == "restart":
			segment := m.SaveAll()
			m = start()
			if err := m.Load(slices.Values([][]byte{segment})); err != nil || segment[0] != plainSegment {
				t.Fatalf("a segment of format %d gives the error %v", segment[0], err)
			}
		case what == "":
			m.Advance(at)
		case len(parts) == 1:
			m.AdvanceHost(what, at)
		default:
			m.Observe(&Event{Source: parts[0], Key: []byte(parts[1]), Number: slices.Index(abc, parts[2]), At: at})
		}
	}
	return strings.Join(found, ", ")
}

func TestHostsThatAreApart(t *testing.T) {
	rules := Rules{Timeout: 10 * time.Second, ForgetAfter: time.Minute, Warmup: 20 * time.Second}
	rules.LogOf = func(source string) string { return strings.TrimRight(source, "0123456789") }
	for name, c := range map[string]struct{ script, want string }{
		"another host's time fires nothing":   {"e:x/1/a@0 w:x/2/a@500 w:@505 @505 e:x/1/b@5", ""},
		"its own event fires a deadline":      {"e:x/1/a@0 w:x/2/a@0 e:x/3/a@11", "timeout 1"},
		"a host's time fires all its logs'":   {"e:x/1/a@1 e:y/2/a@0 w:x/3/a@0 e:@12", "timeout 2, timeout 1"},
		"a slow host's idle key is kept":      {"e:x/1/a@0 e:x/1/b@1 w:x/2/a@500 w:x/2/b@500 @1 e:x/1/c@30", ""},
		"an idle key goes by its own host":    {"w:x/2/a@900 @900 e:x/1/a@0 e:x/1/b@1 e:x/1/c@70", "unexpected 1"},
		"a gap in a log":                      {"e:x/1/a@0 e:y/2/a@0 gap=e:x e:x/3/b@1 e:y/4/b@1 e:@20", "unexpected 4, timeout 2"},
		"a gap in a host":                     {"e:x/1/a@0 e:y/2/a@0 w:x/3/a@0 gap=e: e:z/4/b@1 e:@20 w:@20", "timeout 3"},
		"a gap in a series of files":          {"e:x1/1/a@0 gap=e:x2 e:x3/2/b@1 e:@20", ""},
		"a window opens by its own host":      {"gap=e:x w:x/1/a@0 w:x/1/b@0 @0 e:x/2/b@500 e:x/3/b@521", "unexpected 3"},
		"a window stays its own at a restart": {"gap=e:x e:@0 restart e:x/1/b@1 w:x/2/b@1", "unexpected 2"},
	} {
		if got := playApart(t, rules, c.script); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// The first release passes over the note of the windows, and must then be lenient to every key.
func TestAPlainSegmentHasOneWindowThatCoversAll(t *testing.T) {
	protocol, rules := compile(t, Grammar{Events: abc, Expect: "a b"}), Rules{Warmup: time.Minute, OneLog: true}
	before := NewMonitors(protocol, rules, nil)
	before.GapIn("x")
	before.Advance(0)
	segment := strings.Replace(string(before.SaveAll()), windowsNote, strings.ToUpper(windowsNote[2:len(windowsNote)-2])+"....", 1)
	after := NewMonitors(protocol, rules, func(v *Violation) { t.Errorf("%s is %s", v.Key, v.Kind) })
	if err := after.Load(slices.Values([][]byte{[]byte(segment)})); err != nil || len(after.warmup.byLog) > 0 {
		t.Fatal("the note was read, or else the error is", err)
	}
	after.Observe(&Event{Source: "x", Key: []byte("1"), Number: 1, At: 30 * second})
}
