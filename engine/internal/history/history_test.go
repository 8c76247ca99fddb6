package history

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"riffle/engine/internal/keys"
)

func oneKey(packFrom int) (*Store, keys.ID) {
	s := NewStore(keys.NewTable(), 1)
	s.PackFrom = packFrom
	return s, s.Add([]byte("k"), 0, 0)
}

func TestEachPartSurvivesChangesToTheOthers(t *testing.T) {
	for _, packFrom := range []int{0, ManyKeys} {
		s, id := oneKey(packFrom)
		s.SetExtra(id, []byte("extra"))
		expect := func(when, want string) {
			h := s.Of(id)
			if got := fmt.Sprintf("%d %d %s %s %s", h.Steps(), h.Detail(), h.Fields(), s.Text(h), h.Extra()); got != want {
				t.Errorf("packing from %d, %s: got %q, want %q", packFrom, when, got, want)
			}
		}
		line := strings.Repeat("a line ", 9)
		for i := range MaxSteps + 2 {
			s.Append(id, s.Of(id), Step{At: int64(i)}, &Content{Fields: []byte("f"), Text: fmt.Append(nil, line, i)})
		}
		expect("after ten events", "8 0 f "+line+"9 extra")
		s.Shed(id, MaxSteps-1, nil, []byte("seal"))
		expect("after shedding", "1 1  seal extra")
		s.Append(id, s.Of(id), Step{}, &Content{Text: []byte("more")})
		expect("after another event", "2 2  more extra")
		s.Clear(id)
		expect("after clearing", "0 0   extra")
	}
}

func TestAWaitCountsFromTheLatestStep(t *testing.T) {
	const minute = int64(time.Minute)
	for name, c := range map[string]struct {
		last Step
		want int
	}{
		"in order":          {Step{At: 61 * minute}, 1},
		"written late":      {Step{At: 59 * minute}, 0},
		"the clock was set": {Step{At: 45 * minute}, 1},
		"of another clock":  {Step{At: 59 * minute, Clock: 1}, 1},
		"that has no time":  {Step{At: math.MinInt64}, 1},
	} {
		s, id := oneKey(ManyKeys)
		s.Replace(id, []Step{{At: 60 * minute}, c.last}, Whole, Content{})
		if got, _ := s.Of(id).Latest(); got != c.want {
			t.Errorf("%s: got step %d, want %d", name, got, c.want)
		}
	}
}
