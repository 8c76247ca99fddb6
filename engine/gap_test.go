package engine

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// gapRules make halt a gap for all keys, and boot one for a host's. A rate counts the users of fail.
func gapRules(reports bool) Rules {
	rules := roleRules()
	rules.Warmup, rules.ReportAfterGap, rules.Same = 50*time.Second, reports, nil
	delete(rules.Roles, "fork")
	rules.Roles["halt"] = Role{Gap: true}
	rules.Roles["boot"] = Role{Gap: true, Scope: &Scope{Parts: []int{0}}}
	rules.Roles["fail"] = Role{Rate: Rate{Max: 2, Per: 10 * time.Second, Distinct: "user"}}
	return rules
}

const gapExpect = "open work* (close | sync) | fail"

func withDoubts(into *[]string) func(*Violation) {
	return func(v *Violation) {
		byKey(into)(v)
		if v.Uncertain {
			(*into)[len(*into)-1] += "?"
		}
	}
}

// Each script is also played with a restart after every word.
func TestGapEventsAndWhatFollows(t *testing.T) {
	excuse, report, cold := gapRules(false), gapRules(true), gapRules(true)
	cold.Warmup = 0
	within := gapRules(true)
	within.Within = 120 * time.Second
	for name, c := range map[string]struct {
		rules                    Rules
		script, want, unverified string
	}{
		"a gap excuses":                     {excuse, "a1:open a2:open :halt a2:close >500", "", "a1"},
		"its window begins at its own time": {excuse, ":halt @51 a1:close", "unexpected a1 close", ""},
		"a scope narrows the keys":          {excuse, "a1:open b1:open a:boot >500", "timeout b1 open", "a1"},
		"a scope narrows the window":        {excuse, "a:boot @50 a1:close b1:close @51 a2:close", "unexpected b1 close, unexpected a2 close", ""},
		"a key that was used is met again":  {excuse, "a1:open a:boot a1:open a:boot >500", "", "a1"},
		"report keeps the deadline":         {report, "a1:open @90 :halt >101", "timeout a1 open?", ""},
		"report marks the end too":          {report, "a1:open b1:open a:boot end", "incomplete a1 open?, incomplete b1 open", ""},
		"an event makes the key certain":    {report, "a1:open :halt a1:open >500", "timeout a1 open", ""},
		"another gap makes it uncertain":    {report, "a1:open a:boot a1:open a:boot >500", "timeout a1 open?", ""},
		"a scoped event still answers":      {report, "a1:open :halt a:sync >500", "", ""},
		"within begins again":               {within, "a1:open :halt @90 a1:open @130 a1:close", "", ""},
		"the mark needs no warmup":          {cold, "a1:open :halt a2:close >500", "unexpected a2 close, timeout a1 open?", ""},
		"a gap leaves a rate's values":      {excuse, "a1:fail=x a1:fail=y a1:fail=x a1:fail :halt b1:fail=z a1:fail=z", "rate a1 fail", ""},
	} {
		for _, restarts := range []bool{false, true} {
			var got, unverified []string
			var segments [][]byte
			m := NewMonitors(roleProtocol(t, gapExpect), c.rules, withDoubts(&got))
			at := "@0"
			for _, word := range strings.Fields(c.script) {
				if word[0] == '@' {
					at = word
				}
				playRoles(m, at+" "+word)
				if restarts {
					segment, _ := m.Save()
					segments = append(segments, segment)
					m = NewMonitors(roleProtocol(t, gapExpect), c.rules, withDoubts(&got))
					if err := m.Load(slices.Values(segments)); err != nil {
						t.Fatal(name, err)
					}
				}
			}
			for _, key := range m.unverified(10) {
				parts := SplitKey(nil, key.Key, 2)
				unverified = append(unverified, fmt.Sprintf("%s%s", parts[0], parts[1]))
			}
			if strings.Join(got, ", ") != c.want || strings.Join(unverified, " ") != c.unverified {
				t.Errorf("%s, restarts %t: got %q, and unverified %q", name, restarts, got, unverified)
			}
		}
	}
}

func TestAnUncertainTimeoutNamesWhatWasOwed(t *testing.T) {
	var expected []string
	m := NewMonitors(roleProtocol(t, gapExpect), gapRules(true), func(v *Violation) { expected = v.Expected })
	playRoles(m, "a1:open :halt >500")
	if !slices.Equal(expected, []string{"close", "sync", "work"}) {
		t.Errorf("got %q", expected)
	}
}

func TestScopedGapsCostNoMoreThanTheirKeys(t *testing.T) {
	m := NewMonitors(roleProtocol(t, gapExpect), gapRules(false), nil)
	playRoles(m, "a1:open a2:open a:boot")
	role := m.rules.Roles["boot"]
	if left := m.store.scopes.serving(&role).agreeing(keyOf("a")); len(left) > 0 || m.gaps.excused != 2 {
		t.Errorf("the next gap would visit %d keys, and %d were excused", len(left), m.gaps.excused)
	}
	for i := range 10_000 {
		key := AppendKey(nil, [][]byte{fmt.Append(nil, i), nil})
		m.Observe(&Event{Number: slices.Index(roleEvents, "boot"), Key: key, At: Time(i) * 60 * second})
	}
	if len(m.warmup.byLog) > 200 {
		t.Errorf("%d windows are kept", len(m.warmup.byLog))
	}
}

// The fixture is of "a1:open b1:fail=x b1:fail=y a:boot".
func TestFormatFiveStillLoads(t *testing.T) {
	segment, err := os.ReadFile("testdata/monitors-v5.bin")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	m := NewMonitors(roleProtocol(t, gapExpect), gapRules(true), withDoubts(&got))
	if err := m.Load(slices.Values([][]byte{segment})); err != nil || segment[0] != markedSegment {
		t.Fatal(segment[0], err)
	}
	playRoles(m, "b1:fail=y a2:close b2:close b1:fail=z >500")
	if want := []string{"unexpected b2 close", "rate b1 fail", "timeout a1 open?"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
