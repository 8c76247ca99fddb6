package spec

import (
	"fmt"
	"testing"
)

func TestARepeatedLineWithEachMakesAtMostAMillionEvents(t *testing.T) {
	s := parse(t, "key: b\nexpand_repeats: true\nevents: {a: {match: 'lost(?P<b>.*)', each: {b: '\\d+'}}}")
	for _, c := range []struct{ times, events, crowded int }{{250_000, 1_000_000, 0}, {250_001, 750_003, 1}, {1_000_000, 1_000_000, 1}} {
		m := match(s, fmt.Sprintf("app: message repeated %d times: [ lost 1 2 3 4]", c.times))
		events := 0
		for _, hit := range m.Hits {
			events += hit.Count
		}
		if events != c.events || len(m.Hits) > 4 || m.Crowded.Count != c.crowded {
			t.Errorf("%d times: got %d events in %d hits, and %d crowded lines", c.times, events, len(m.Hits), m.Crowded.Count)
		}
	}
}
