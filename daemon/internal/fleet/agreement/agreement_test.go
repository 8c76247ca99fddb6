package agreement

import (
	"fmt"
	"strings"
	"testing"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet"
	"riffle/spec"
)

func TestWhichEditsMembersMustAgreeOn(t *testing.T) {
	of := func(revision int, text string) Agreement {
		s, err := spec.Parse("ab.yaml", []byte("name: ab\nevents: {a: a, b: b}\n"+text))
		if err != nil {
			t.Fatal(err)
		}
		return Of(&config.Config{Specs: []*spec.Spec{s}, Fleet: &config.Fleet{Partitions: 1, Revision: revision}})
	}
	outcome := func(err error) string {
		switch {
		case fleet.IsFatal(err):
			return "exits"
		case fleet.IsBehind(err):
			return "waits"
		default:
			return fmt.Sprint(err)
		}
	}
	stored := of(2, "expect: a b")
	// The outcomes are for an older forwarder, an older worker, a member of the same revision and a newer one.
	for text, want := range map[string]string{
		"expect: a b\ndescription: other": "<nil> <nil> <nil> <nil>",
		"expect: a b\none_log: true":      "<nil> <nil> <nil> <nil>",
		"expect: a b\ntimeout: 7s":        "<nil> waits exits <nil>",
		"expect: a b\nreorder: 1s":        "<nil> waits exits <nil>",
		"expect: b a":                     "waits waits exits <nil>",
	} {
		got := []string{outcome(of(1, text).Check(stored, "riffle", true))}
		for revision := 1; revision <= 3; revision++ {
			got = append(got, outcome(of(revision, text).Check(stored, "riffle", false)))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
