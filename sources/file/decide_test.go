package file

import (
	"testing"

	"riffle/sources/file/internal/rotation"
)

func TestDecisionsByNameAndTime(t *testing.T) {
	for name, c := range map[string]struct {
		arrival arrival
		fate    fate
		file    candidate
		want    action
	}{
		"the live file at the first start":    {atFirstStart, replaced, candidate{kind: rotation.Live}, readFromEnd},
		"a rotated file at the first start":   {atFirstStart, replaced, candidate{kind: rotation.Usual}, keepAsHistory},
		"rotated during downtime":             {restored, replaced, candidate{kind: rotation.Usual}, readAsNew},
		"finished before the first start":     {restored, replaced, candidate{kind: rotation.Usual, isHistory: true}, keepAsHistory},
		"beside a whole live file":            {followed, unrotated, candidate{kind: rotation.Usual}, keepAsHistory},
		"wanted, beside a whole live file":    {followed, unrotated, candidate{kind: rotation.Usual, isWanted: true}, readAsNew},
		"in the scheme, and nothing rotated":  {followed, unrotated, candidate{kind: rotation.InScheme}, ignoreNeighbour},
		"in the scheme, and the live is gone": {followed, replaced, candidate{kind: rotation.InScheme}, readAsNew},
	} {
		w := &view{files: []*candidate{&c.file}}
		if c.file.kind != rotation.Live {
			w.files = append(w.files, &candidate{kind: rotation.Live})
		}
		a := adopter{finder: &finder{shared: &shared{source: &source{}}, arrival: c.arrival}, view: w, fate: c.fate}
		if got := a.decide(&c.file).action; got != c.want {
			t.Errorf("%s: got the action %d, want %d", name, got, c.want)
		}
	}
}

func TestDecisionsByOrigin(t *testing.T) {
	lost, placed, emptiedOut := &part{}, &part{place: &candidate{}}, &part{record: record{Truncated: true}}
	for name, c := range map[string]struct {
		origin origin
		kind   rotation.Kind
		want   action
	}{
		"a new text":                      {origin{}, rotation.Live, readAsNew},
		"another log's copy":              {origin{relation: copied}, rotation.Live, ignoreCopy},
		"emptied and written back":        {origin{relation: identical, part: emptiedOut}, rotation.Live, resumeWrittenBack},
		"a copy of what was emptied":      {origin{relation: identical, part: emptiedOut}, rotation.Usual, ignoreCopy},
		"a longer version":                {origin{relation: extended, part: placed}, rotation.Live, resumeLonger},
		"edited from one that is gone":    {origin{relation: derived, part: lost}, rotation.Live, resumeEdited},
		"trimmed from one that was saved": {origin{relation: derived, part: placed}, rotation.Live, readAsNew},
	} {
		if got := c.origin.action(c.kind); got != c.want {
			t.Errorf("%s: got the action %d, want %d", name, got, c.want)
		}
	}
}
