package keying

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"riffle/daemon/internal/offline/learn/record"
)

// logOf has each key's lines among those of the keys before and after it.
func logOf(forms ...string) (lines [][]byte) {
	const keys = 200
	for n := range keys + len(forms) {
		for step, form := range forms {
			if key := n - step; key >= 0 && key < keys {
				lines = append(lines, []byte(strings.NewReplacer("%k", fmt.Sprint(7000+key), "%n", fmt.Sprint(1000+len(lines)*7%13)).Replace(form)))
			}
		}
	}
	return lines
}

func TestTheLikeliestKey(t *testing.T) {
	for _, c := range []struct{ forms, patterns []string }{
		{[]string{"thread %n order=%k opened", "thread %n order=%k closed"}, []string{`order=(?P<order>\d+) `}},
		{[]string{"made blk_0%k on %n", "copy of blk_0%k sent", "blk_0%k is gone"}, []string{`(?P<blk>blk_\d+)`}},
		{[]string{"given task %k", "running (TID %k)", "finished (TID %k)"}, []string{`\bTID (?P<tid>\d+)\)`, `\btask (?P<tid>\d+)`}},
	} {
		if keys := Candidates(logOf(c.forms...), record.Text, ""); len(keys) == 0 || !slices.Equal(keys[0].Patterns, c.patterns) {
			t.Errorf("%q: want %q, and got %+v", c.forms, c.patterns, keys[0])
		}
	}
}

func TestAKeyThatIsAField(t *testing.T) {
	keys := Candidates(logOf("n=%n id=%k kind=job step=start", "n=%n id=%k kind=job step=end"), record.Logfmt, "")
	if len(keys) == 0 || keys[0].Title() != "id" || !slices.Equal(keys[0].EventFields, []string{"step"}) {
		t.Errorf("got %+v", keys)
	}
}

func TestAPatternThatIsGiven(t *testing.T) {
	for pattern, want := range map[string]string{`job (?P<job>\d+)`: "job 17", `\((?:job) (\d+)`: "id 17", `[(]?\d\d`: "id 17"} {
		k, err := FromPattern(pattern)
		if err != nil {
			t.Fatal(err)
		}
		if m, _ := k.Find([]byte("a (job 17)")); k.Title()+" "+m.Value != want {
			t.Errorf("%s found %s %q, want %s", pattern, k.Title(), m.Value, want)
		}
	}
}
