package spec

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// show has all that the matcher found for a spec.
func show(m *Matches) string {
	var text strings.Builder
	for _, h := range m.Hits {
		fmt.Fprintf(&text, "%d %q %s %s %d %q %d %+v %v\n", h.Number, h.Key, h.Fields, h.Source, h.Line, h.Text, h.Count, h.stamp, h.Links)
	}
	fmt.Fprint(&text, m.Keyless, m.Malformed, m.BadTime, m.Undated)
	return text.String()
}

func TestRecipesMakeTheSameHits(t *testing.T) {
	const events = `
events:
  opened: 'session opened (?:for (?P<id>\w*) )?(?P<user>[a-z]*)(?: from (?P<address>\S+))?'
  closed: '^session closed (?P<id>\d+)'
  twice: 'session renamed (?P<id>\d+)(?: to (?P<id>\d+))?'
`
	heads := []string{
		"key: id\nexpect: any*",
		"key: [host, id]\nprefix: '^\\S+ (?P<host>\\w*) (?P<level>[A-Z]+) '\nexpect: any*",
		"prefix: '(?:(?P<level>[A-Z]+)|-) '\ntime: {layout: '%Y-%m-%dT%H:%M'}\nexpect: any*",
	}
	parts := [][]string{
		{"2026-03-01T10:00:00Z ", "2026-03-01T10:00:01.5+01:00 ", "10:00:00 ", "- ", ""},
		{"web1 ", " ", ""}, {"INFO ", "- ", ""},
		{"session opened ", "session closed ", "session renamed ", "session "},
		{"for 7 ", "for  ", "12", "1 to 2", ""}, {"ada", "é", ""}, {" from 192.0.2.1", " session closed 3", ""},
	}
	rng := rand.New(rand.NewPCG(1, 1))
	in := Input{Source: "app.log"}
	for range 5000 {
		var line []byte
		for _, choices := range parts {
			line = append(line, choices[rng.IntN(len(choices))]...)
		}
		in.Lines = append(in.Lines, line)
	}
	sourced := in
	sourced.Field = func(line int, name string) ([]byte, bool) { return []byte(name), line%2 == 0 }
	sourced.Time = func(line int) time.Time { return time.Unix(int64(line), 0) }

	for _, head := range heads {
		with, without := parse(t, head+events), parse(t, head+events)
		if with.logged[0].recipe == nil || with.logged[1].recipe == nil || with.logged[2].recipe != nil {
			t.Fatalf("%s: only the first two events should have recipes", head)
		}
		for _, e := range without.logged {
			e.recipe = nil
		}
		for _, in := range []Input{in, sourced} {
			var got, want Result
			NewMatcher(with).Match(in, &got)
			NewMatcher(without).Match(in, &want)
			if len(want.Specs[0].Hits) < 100 || show(&got.Specs[0]) != show(&want.Specs[0]) {
				t.Errorf("%s: %d hits, and without recipes %d that differ", head, len(got.Specs[0].Hits), len(want.Specs[0].Hits))
			}
		}
	}
}
