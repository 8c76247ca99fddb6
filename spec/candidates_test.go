package spec

import (
	"fmt"
	"testing"
)

func TestManySpecsWithoutLiteralsAreNotAllPrecomputed(t *testing.T) {
	var all []*Spec
	var in Input
	for i := range 200 {
		all = append(all, parse(t, fmt.Sprintf("key: id\nevents: {began: 'job%03d began (?P<id>[0-9]+)', ok: '^(?P<id>[0-9]+) OK'}\nexpect: began ok", i)))
		in.Lines = append(in.Lines, fmt.Appendf(nil, "job%03d began 7", i))
	}
	matcher := NewMatcher(all...)
	kept := 0
	for _, candidates := range matcher.plan.withOnly {
		kept += len(candidates)
	}
	if kept > maxPrecomputed+len(all) {
		t.Errorf("%d candidates are kept", kept)
	}
	var r Result
	matcher.Match(in, &r)
	for i, m := range r.Specs {
		if len(m.Hits) != 1 || m.Hits[0].Line != int64(i) {
			t.Errorf("spec %d has %d hits", i, len(m.Hits))
		}
	}
}
